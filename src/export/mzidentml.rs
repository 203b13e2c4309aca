//! mzIdentML 1.2: sequences, then for each run its protocol and its matches, then protein groups.

mod protocol;
mod sequences;
mod terms;

use std::{
    io::{Result, Write},
    path::Path,
};

use self::{
    sequences::Sequences,
    terms::{Term, VOCABULARIES},
};
use super::{
    search::{Group, Hit, Search},
    xml::{Attributes, Xml, now, number},
};
use crate::{chemistry::mass::mz_of, fdr::CONFIDENT, results::uri};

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
                xml.parent("SoftwareName", &[], |xml| {
                    Term(1000799, "custom unreleased software tool").with(xml, "allpep")
                })
            })
        })?;
        xml.parent("SequenceCollection", &[], |xml| sequences.write(xml, search))?;
        xml.parent("AnalysisCollection", &[], |xml| analyses(xml, search))?;
        xml.parent("AnalysisProtocolCollection", &[], |xml| protocol::write(xml, search))?;
        xml.parent("DataCollection", &[], |xml| {
            xml.parent("Inputs", &[], |xml| inputs(xml, search))?;
            xml.parent("AnalysisData", &[], |xml| {
                let mut rows = 0..;
                for (run, hits) in search.runs().enumerate() {
                    xml.parent("SpectrumIdentificationList", &[("id", &format!("list_{run}"))], |xml| {
                        hits.iter()
                            .zip(&mut rows)
                            .try_for_each(|(hit, row)| result(xml, search, &sequences, (run, row, hit)))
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
    xml.parent("SearchDatabase", &[("id", &"database"), ("location", &uri::encode(&fasta[0]))], |xml| {
        xml.parent("FileFormat", &[], |xml| Term(1001348, "FASTA format").write(xml))?;
        xml.parent("DatabaseName", &[], |xml| xml.leaf("userParam", &[("name", &fasta.join(", "))]))
    })?;
    for (run, hits) in search.runs().enumerate() {
        let (format, ids) = file_format(&hits[0].source);
        let attributes: &Attributes =
            &[("id", &format!("run_{run}")), ("name", &hits[0].run), ("location", &uri::encode(&hits[0].source))];
        xml.parent("SpectraData", attributes, |xml| {
            xml.parent("FileFormat", &[], |xml| format.write(xml))?;
            xml.parent("SpectrumIDFormat", &[], |xml| ids.write(xml))
        })?;
    }
    Ok(())
}

const BY_NATIVE_ID: Term = Term(1001530, "mzML unique identifier");
const BY_SCAN: Term = Term(1000776, "scan number only nativeID format");
const BY_POSITION: Term = Term(1000774, "multiple peak list nativeID format");

/// The format of a spectrum file, by its name, and how its spectra are referred to.
fn file_format(source: &str) -> (Term, Term) {
    let source = source.to_ascii_lowercase();
    match Path::new(source.trim_end_matches(".gz")).extension().and_then(|extension| extension.to_str()) {
        Some("mzml") => (Term(1000584, "mzML format"), BY_NATIVE_ID),
        Some("mzxml") => (Term(1000566, "ISB mzXML format"), BY_SCAN),
        Some("mzdata") => (Term(1000564, "PSI mzData format"), BY_POSITION),
        Some("mgf") => (Term(1001062, "Mascot MGF format"), BY_POSITION),
        Some("ms2") => (Term(1001466, "MS2 format"), BY_POSITION),
        Some("dta") => (Term(1000613, "DTA format"), BY_POSITION),
        Some("pkl") => (Term(1000565, "Micromass PKL format"), BY_POSITION),
        _ => (Term(1000560, "mass spectrometer file format"), BY_POSITION),
    }
}

fn result(xml: &mut Xml, search: &Search, sequences: &Sequences, (run, row, hit): (usize, usize, &Hit)) -> Result<()> {
    let spectrum = match file_format(&hit.source).1 {
        BY_NATIVE_ID => hit.spectrum_id.clone(),
        BY_SCAN => format!("scan={}", hit.scan_or_position()),
        _ => format!("index={}", hit.spectrum_index),
    };
    let attributes: &Attributes =
        &[("id", &format!("result_{row}")), ("spectrumID", &spectrum), ("spectraData_ref", &format!("run_{run}"))];
    xml.parent("SpectrumIdentificationResult", attributes, |xml| {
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
            search.scores(hit).chain([("score", hit.score)]).try_for_each(|(name, value)| score(xml, name, value))
        })?;
        Term(1000796, "spectrum title").with(xml, &hit.spectrum_id)?;
        hit.scan.iter().try_for_each(|scan| Term(1003057, "scan number").with(xml, scan))?;
        let start_time = Term(1000016, "scan start time");
        hit.retention_time_s.iter().try_for_each(|&time_s| start_time.measured(xml, time_s, terms::SECOND))
    })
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
