//! How each run was searched: modifications, enzyme, tolerances and thresholds.

use std::io::Result;

use super::terms::{self, Term};
use crate::{
    chemistry::{modification::Position, tolerance::Tolerance},
    export::{
        modifications::Declared,
        search::Search,
        xml::{Attributes, Xml},
    },
    fdr::CONFIDENT,
    settings::{Candidates, Cleavage},
};

/// Each run has a protocol of its own, since tolerances may be taken from its spectra.
pub fn write(xml: &mut Xml, search: &Search) -> Result<()> {
    for (run, hits) in search.runs().enumerate() {
        let attributes: &Attributes = &[("id", &format!("protocol_{run}")), ("analysisSoftware_ref", &"allpep")];
        xml.parent("SpectrumIdentificationProtocol", attributes, |xml| {
            xml.parent("SearchType", &[], |xml| Term(1001083, "ms-ms search").write(xml))?;
            xml.parent("AdditionalSearchParams", &[], |xml| {
                Term(1001211, "parent mass type mono").write(xml)?;
                Term(1001256, "fragment mass type mono").write(xml)
            })?;
            if !search.modifications.0.is_empty() {
                let all = |xml: &mut Xml| search.modifications.0.iter().try_for_each(|one| modification(xml, one));
                xml.parent("ModificationParams", &[], all)?;
            }
            if let Some(candidates) = &search.candidates {
                xml.parent("Enzymes", &[], |xml| enzyme(xml, candidates, run))?;
            }
            if let Some(tolerances) = search.stamp.tolerances.get(&hits[0].source) {
                tolerance(xml, "FragmentTolerance", tolerances.fragment_tolerance)?;
                tolerance(xml, "ParentTolerance", tolerances.precursor_tolerance)?;
            }
            xml.parent("Threshold", &[], |xml| Term(1002260, "PSM:FDR threshold").with(xml, CONFIDENT))
        })?;
    }
    xml.parent("ProteinDetectionProtocol", &[("id", &"parsimony"), ("analysisSoftware_ref", &"allpep")], |xml| {
        xml.parent("Threshold", &[], |xml| Term(1001447, "prot:FDR threshold").with(xml, CONFIDENT))
    })
}

fn modification(xml: &mut Xml, declared: &Declared) -> Result<()> {
    let rule = &declared.rule;
    let letters: Vec<String> = rule.residues.iter().map(|&letter| char::from(letter).into()).collect();
    let residues = if letters.is_empty() { ".".into() } else { letters.join(" ") };
    let specificity = match rule.position {
        Position::Anywhere => None,
        Position::PeptideN => Some(Term(1001189, "modification specificity peptide N-term")),
        Position::PeptideC => Some(Term(1001190, "modification specificity peptide C-term")),
        Position::ProteinN => Some(Term(1002057, "modification specificity protein N-term")),
        Position::ProteinC => Some(Term(1002058, "modification specificity protein C-term")),
    };
    let attributes: &Attributes =
        &[("fixedMod", &declared.is_fixed), ("massDelta", &rule.shift_da), ("residues", &residues)];
    xml.parent("SearchModification", attributes, |xml| {
        specificity.iter().try_for_each(|term| xml.parent("SpecificityRules", &[], |xml| term.write(xml)))?;
        terms::modification(xml, declared)
    })
}

fn enzyme(xml: &mut Xml, candidates: &Candidates, run: usize) -> Result<()> {
    let attributes: &Attributes = &[
        ("id", &format!("enzyme_{run}")),
        ("semiSpecific", &(candidates.cleavage == Cleavage::Semi)),
        ("missedCleavages", &candidates.missed_cleavages),
    ];
    xml.parent("Enzyme", attributes, |xml| {
        xml.parent("EnzymeName", &[], |xml| match terms::enzyme(candidates.enzyme.name) {
            Some(term) => term.write(xml),
            None => xml.leaf("userParam", &[("name", &candidates.enzyme)]),
        })
    })
}

fn tolerance(xml: &mut Xml, element: &str, tolerance: Tolerance) -> Result<()> {
    let (width, unit) = match tolerance {
        Tolerance::Ppm(ppm) => (ppm, terms::PPM),
        Tolerance::Da(da) => (da, terms::DALTON),
    };
    xml.parent(element, &[], |xml| {
        Term(1001412, "search tolerance plus value").measured(xml, width, unit)?;
        Term(1001413, "search tolerance minus value").measured(xml, width, unit)
    })
}
