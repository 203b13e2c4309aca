//! How each run was searched: modifications, enzyme, tolerances and thresholds.

use std::io::Result;

use super::terms::{self, Term};
use crate::{
    chemistry::{enzyme::Enzyme, modification::Position, tolerance::Tolerance},
    export::{
        modifications::Declared,
        search::{Protocol, Search},
        xml::{Attributes, Xml},
    },
    fdr::CONFIDENT,
    settings::{Candidates, Cleavage},
};

/// Each run has a protocol of its own, since tolerances may be taken from its spectra.
pub fn write(xml: &mut Xml, search: &Search) -> Result<()> {
    let has_sites = search.hits.iter().any(|hit| hit.sites.is_some());
    for (run, hits) in search.runs().enumerate() {
        let Protocol { candidates, modifications } = search.protocol(&hits[0]);
        let attributes: &Attributes = &[("id", &format!("protocol_{run}")), ("analysisSoftware_ref", &"allpep")];
        xml.parent("SpectrumIdentificationProtocol", attributes, |xml| {
            xml.parent("SearchType", &[], |xml| Term(1001083, "ms-ms search").write(xml))?;
            xml.parent("AdditionalSearchParams", &[], |xml| {
                Term(1001211, "parent mass type mono").write(xml)?;
                Term(1001256, "fragment mass type mono").write(xml)?;
                if has_sites { Term(1002491, "modification localization scoring").write(xml) } else { Ok(()) }
            })?;
            if !modifications.0.is_empty() {
                let all = |xml: &mut Xml| {
                    (1..)
                        .zip(&modifications.0)
                        .try_for_each(|(index, one)| modification(xml, one, has_sites.then_some(index)))
                };
                xml.parent("ModificationParams", &[], all)?;
            }
            if let Some(candidates) = candidates {
                let mut parts = candidates.enzyme.parts().enumerate();
                xml.parent("Enzymes", &[("independent", &false)], |xml| {
                    parts.try_for_each(|(at, part)| enzyme(xml, candidates, part, &format!("enzyme_{run}_{at}")))
                })?;
            }
            if let Some(tolerances) = search.stamp.tolerances.get(&hits[0].source) {
                tolerance(xml, "FragmentTolerance", tolerances.fragment_tolerance)?;
                tolerance(xml, "ParentTolerance", tolerances.precursor_tolerance)?;
            }
            xml.parent("Threshold", &[], |xml| {
                Term(1002260, "PSM:FDR threshold").with(xml, CONFIDENT)?;
                if has_sites { Term(1002380, "false localization rate").with(xml, CONFIDENT) } else { Ok(()) }
            })
        })?;
    }
    xml.parent("ProteinDetectionProtocol", &[("id", &"parsimony"), ("analysisSoftware_ref", &"allpep")], |xml| {
        xml.parent("Threshold", &[], |xml| Term(1001447, "prot:FDR threshold").with(xml, CONFIDENT))
    })
}

/// One element for each residue, since one mass may have another name on each.
fn modification(xml: &mut Xml, declared: &Declared, index: Option<usize>) -> Result<()> {
    let rule = &declared.rule;
    let specificity = match rule.position {
        Position::Anywhere => None,
        Position::PeptideN => Some(Term(1001189, "modification specificity peptide N-term")),
        Position::PeptideC => Some(Term(1001190, "modification specificity peptide C-term")),
        Position::ProteinN => Some(Term(1002057, "modification specificity protein N-term")),
        Position::ProteinC => Some(Term(1002058, "modification specificity protein C-term")),
    };
    declared.letters().try_for_each(|letter| {
        let residues = letter.map_or('.', char::from);
        let attributes: &Attributes =
            &[("fixedMod", &declared.is_fixed), ("massDelta", &rule.shift_da), ("residues", &residues)];
        xml.parent("SearchModification", attributes, |xml| {
            specificity.iter().try_for_each(|term| xml.parent("SpecificityRules", &[], |xml| term.write(xml)))?;
            terms::modification(xml, declared.unimod(letter))?;
            index.iter().try_for_each(|index| Term(1002504, "modification index").with(xml, index))
        })
    })
}

fn enzyme(xml: &mut Xml, candidates: &Candidates, enzyme: Enzyme, id: &str) -> Result<()> {
    let attributes: &Attributes = &[
        ("id", &id),
        ("name", &enzyme),
        ("semiSpecific", &(candidates.cleavage == Cleavage::Semi)),
        ("missedCleavages", &candidates.missed_cleavages),
    ];
    let pattern = |look: &str, letters: &[u8]| match letters {
        [] => String::new(),
        _ => format!("(?{look}[{}])", String::from_utf8_lossy(letters)),
    };
    let after = pattern("<=", enzyme.after) + &pattern("!", enzyme.unless_before);
    let sites = Vec::from_iter([after, pattern("=", enzyme.before)].into_iter().filter(|side| !side.is_empty()));
    xml.parent("Enzyme", attributes, |xml| {
        if !sites.is_empty() {
            xml.text("SiteRegexp", &sites.join("|"))?;
        }
        xml.parent("EnzymeName", &[], |xml| match terms::enzyme(enzyme.name) {
            Some(term) => term.write(xml),
            None => xml.leaf("userParam", &[("name", &enzyme)]),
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
