//! mzIdentML 1.2: sequences, then for each run its protocol and its matches, then protein groups.

mod protocol;
mod sequences;
mod terms;

use std::{
    io::{Result, Write},
    ops::Range,
    path::Path,
};

use self::{
    sequences::Sequences,
    terms::{Term, VOCABULARIES},
};
use super::{
    modifications::unshifted,
    search::{Group, Search, extras},
    xml::{Attributes, Xml, now, number},
};
use crate::{chemistry::mass::mz_of, fdr::CONFIDENT, matched::Hit};

pub fn write(output: &mut dyn Write, search: &Search) -> Result<()> {
    let sequences = Sequences::new(search);
    let attributes: &Attributes = &[
        ("xmlns", &"http://psidev.info/psi/pi/mzIdentML/1.2"),
        ("id", &"allpep_search"),
        ("version", &"1.2.0"),
        ("creationDate", &now()),
    ];
    Xml::new(output)?.parent("MzIdentML", attributes, |xml| {
        xml.parent("cvList", &[], |xml| {
            VOCABULARIES
                .iter()
                .try_for_each(|(id, name, uri)| xml.leaf("cv", &[("id", id), ("fullName", name), ("uri", uri)]))
        })?;
        xml.parent("AnalysisSoftwareList", &[], |xml| {
            let attributes: &Attributes =
                &[("id", &"allpep"), ("name", &"allpep"), ("version", &env!("CARGO_PKG_VERSION"))];
            xml.parent("AnalysisSoftware", attributes, |xml| {
                // The vocabulary has no term for allpep, and the format wants this one or one under it.
                xml.parent("SoftwareName", &[], |xml| Term(1001456, "analysis software").with(xml, "allpep"))
            })
        })?;
        xml.parent("SequenceCollection", &[], |xml| sequences.write(xml, search))?;
        xml.parent("AnalysisCollection", &[], |xml| analyses(xml, search))?;
        xml.parent("AnalysisProtocolCollection", &[], |xml| protocol::write(xml, search))?;
        xml.parent("DataCollection", &[], |xml| {
            xml.parent("Inputs", &[], |xml| inputs(xml, search))?;
            xml.parent("AnalysisData", &[], |xml| {
                let mut next_row = 0;
                for (run, hits) in search.runs().enumerate() {
                    xml.parent("SpectrumIdentificationList", &[("id", &format!("list_{run}"))], |xml| {
                        hits.chunk_by(|a, b| a.spectrum_index == b.spectrum_index).try_for_each(|hits| {
                            next_row += hits.len();
                            result(xml, search, &sequences, run, next_row - hits.len()..next_row)
                        })
                    })?;
                }
                xml.parent("ProteinDetectionList", &[("id", &"groups")], |xml| groups(xml, search, &sequences))
            })
        })
    })
}

fn analyses(xml: &mut Xml, search: &Search) -> Result<()> {
    let runs = 0..search.runs().count();
    for run in runs.clone() {
        let attributes: &Attributes = &[
            ("id", &format!("search_{run}")),
            ("spectrumIdentificationProtocol_ref", &format!("protocol_{run}")),
            ("spectrumIdentificationList_ref", &format!("list_{run}")),
        ];
        xml.parent("SpectrumIdentification", attributes, |xml| {
            xml.leaf("InputSpectra", &[("spectraData_ref", &format!("run_{run}"))])?;
            xml.leaf("SearchDatabaseRef", &[("searchDatabase_ref", &"database")])
        })?;
    }
    let attributes: &Attributes = &[
        ("id", &"inference"),
        ("proteinDetectionProtocol_ref", &"parsimony"),
        ("proteinDetectionList_ref", &"groups"),
    ];
    xml.parent("ProteinDetection", attributes, |xml| {
        runs.map(|run| format!("list_{run}"))
            .try_for_each(|list| xml.leaf("InputSpectrumIdentifications", &[("spectrumIdentificationList_ref", &list)]))
    })
}

/// The tables do not say which of several FASTA files a protein is from, so they stand as one database.
fn inputs(xml: &mut Xml, search: &Search) -> Result<()> {
    let fasta = if search.stamp.fasta.is_empty() { &["unknown".into()][..] } else { &search.stamp.fasta };
    xml.parent("SearchDatabase", &[("id", &"database"), ("location", &location(&fasta[0]))], |xml| {
        xml.parent("FileFormat", &[], |xml| Term(1001348, "FASTA format").write(xml))?;
        xml.parent("DatabaseName", &[], |xml| xml.leaf("userParam", &[("name", &fasta.join(", "))]))
    })?;
    for (run, hits) in search.runs().enumerate() {
        let (format, ids) = file_format(&hits[0].source);
        let attributes: &Attributes =
            &[("id", &format!("run_{run}")), ("name", &hits[0].run), ("location", &location(&hits[0].source))];
        xml.parent("SpectraData", attributes, |xml| {
            xml.parent("FileFormat", &[], |xml| format.write(xml))?;
            xml.parent("SpectrumIDFormat", &[], |xml| ids.write(xml))
        })?;
    }
    Ok(())
}

/// Readers such as Skyline take a location for a path, and decode nothing. So only what no URI may hold is encoded.
fn location(path: &str) -> String {
    let encode = |letter: char| if "%#[]".contains(letter) { format!("%{:02X}", letter as u8) } else { letter.into() };
    path.chars().map(encode).collect()
}

const BY_THERMO_ID: Term = Term(1000768, "Thermo nativeID format");
const BY_NATIVE_ID: Term = Term(1001530, "mzML unique identifier");
const BY_SCAN: Term = Term(1000776, "scan number only nativeID format");
const BY_POSITION: Term = Term(1000774, "multiple peak list nativeID format");

/// The format of a spectrum file, by its name, and how its spectra are referred to.
fn file_format(source: &str) -> (Term, Term) {
    let source = source.to_ascii_lowercase();
    match Path::new(source.trim_end_matches(".gz")).extension().and_then(|extension| extension.to_str()) {
        Some("mzml") => (Term(1000584, "mzML format"), BY_NATIVE_ID),
        Some("raw") => (Term(1000563, "Thermo RAW format"), BY_THERMO_ID),
        Some("d") => (Term(1002817, "Bruker TDF format"), BY_POSITION),
        Some("mzxml") => (Term(1000566, "ISB mzXML format"), BY_SCAN),
        Some("mzdata") => (Term(1000564, "PSI mzData format"), BY_POSITION),
        Some("mgf") => (Term(1001062, "Mascot MGF format"), BY_POSITION),
        Some("ms2") => (Term(1001466, "MS2 format"), BY_POSITION),
        Some("dta") => (Term(1000613, "DTA format"), BY_POSITION),
        Some("pkl") => (Term(1000565, "Micromass PKL format"), BY_POSITION),
        _ => (Term(1000560, "mass spectrometer file format"), BY_POSITION),
    }
}

/// One spectrum, with the match of each of its precursors.
fn result(xml: &mut Xml, search: &Search, sequences: &Sequences, run: usize, rows: Range<usize>) -> Result<()> {
    let hit = &search.hits[rows.start];
    let spectrum = match file_format(&hit.source).1 {
        BY_NATIVE_ID | BY_THERMO_ID => hit.spectrum_id.clone(),
        BY_SCAN => format!("scan={}", hit.scan_or_position()),
        _ => format!("index={}", hit.spectrum_index),
    };
    let id = format!("result_{}", rows.start);
    let attributes: &Attributes = &[("id", &id), ("spectrumID", &spectrum), ("spectraData_ref", &format!("run_{run}"))];
    xml.parent("SpectrumIdentificationResult", attributes, |xml| {
        rows.into_iter().try_for_each(|row| item(xml, search, sequences, row))?;
        Term(1000796, "spectrum title").with(xml, &hit.spectrum_id)?;
        hit.scan.iter().try_for_each(|scan| Term(1003057, "scan number").with(xml, scan))?;
        let measures = [
            (Term(1000016, "scan start time"), hit.retention_time_s, terms::SECOND),
            (Term(1002815, "inverse reduced ion mobility"), hit.ion_mobility, terms::INVERSE_MOBILITY),
            (Term(1001581, "FAIMS compensation voltage"), hit.faims_cv, terms::VOLT),
        ];
        measures
            .into_iter()
            .try_for_each(|(term, value, unit)| value.map_or(Ok(()), |value| term.measured(xml, value, unit)))
    })
}

/// Peptides that were isolated together do not compete, so each has rank 1.
fn item(xml: &mut Xml, search: &Search, sequences: &Sequences, row: usize) -> Result<()> {
    let hit = &search.hits[row];
    let attributes: &Attributes = &[
        ("id", &format!("match_{row}")),
        ("rank", &1),
        ("chargeState", &hit.charge),
        ("experimentalMassToCharge", &hit.precursor_mz),
        ("calculatedMassToCharge", &mz_of(hit.peptide_mass_da, hit.charge)),
        ("peptide_ref", &sequences.peptide_id(row)),
        ("passThreshold", &(hit.q_value <= CONFIDENT)),
    ];
    xml.parent("SpectrumIdentificationItem", attributes, |xml| {
        sequences.refer_to_evidence(xml, row)?;
        Term(1002354, "PSM-level q-value").with(xml, number(hit.q_value))?;
        Term(1002351, "PSM-level local FDR").with(xml, number(hit.pep))?;
        hit.evalue.iter().try_for_each(|&evalue| Term(1002353, "PSM-level e-value").with(xml, number(evalue)))?;
        Term(1001153, "search engine specific score").with(xml, number(hit.score))?;
        sites(xml, search, hit)?;
        let scores = search.scores(hit).chain([("score", hit.score)]).chain(extras(hit));
        scores.into_iter().try_for_each(|(name, value)| score(xml, name, value))?;
        hit.variant
            .iter()
            .try_for_each(|variant| xml.leaf("userParam", &[("name", &"allpep:variant"), ("value", variant)]))
    })
}

/// The format's text for each variable modification: its index in the protocol, a score, its site, and if it passes.
fn sites(xml: &mut Xml, search: &Search, hit: &Hit) -> Result<()> {
    let Some((sites, q_value)) = hit.sites.as_ref().and_then(|sites| Some((sites, sites.q_value?))) else {
        return Ok(());
    };
    let modifications = &search.protocol(hit).modifications;
    let placed = modifications.of(&unshifted(hit));
    let variable = placed
        .iter()
        .flat_map(|(site, parts)| parts.iter().filter(|part| !part.is_fixed).map(move |part| (site, part)));
    let variable = Vec::from_iter(variable);
    for (at, &(site, part)) in variable.iter().enumerate() {
        let text = |score: f64| format!("{}:{score:.6}:{site}:{}", modifications.index(part), q_value <= CONFIDENT);
        Term(1002507, "modification rescoring:false localization rate").with(xml, text(q_value))?;
        if sites.each.len() == variable.len() {
            Term(1001968, "PTM localization PSM-level statistic").with(xml, text(sites.each[at]))?;
        }
    }
    Ok(())
}

/// A score that the vocabulary has no term for.
fn score(xml: &mut Xml, name: &str, value: f64) -> Result<()> {
    xml.leaf("userParam", &[("name", &format!("allpep:{name}")), ("value", &number(value)), ("type", &"xsd:double")])
}

fn groups(xml: &mut Xml, search: &Search, sequences: &Sequences) -> Result<()> {
    let passes = |group: &Group| group.q_value <= CONFIDENT && !group.is_decoy;
    for (at, group) in search.groups.iter().enumerate() {
        xml.parent("ProteinAmbiguityGroup", &[("id", &format!("group_{at}"))], |xml| {
            for (member, protein) in group.proteins.iter().enumerate() {
                sequences.hypothesis(xml, &format!("group_{at}_{member}"), protein, passes(group))?;
            }
            Term(1002415, "protein group passes threshold").with(xml, passes(group))?;
            Term(1002373, "protein group-level q-value").with(xml, number(group.q_value))?;
            score(xml, "score", group.score)
        })?;
    }
    Term(1002404, "count of identified proteins").with(xml, search.groups.iter().filter(|group| passes(group)).count())
}
