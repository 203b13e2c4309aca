//! Terms of the controlled vocabularies, by which mzIdentML names everything.

use std::{fmt::Display, io::Result};

use crate::{
    chemistry::unimod::Entry,
    export::xml::{Attributes, Xml},
};

/// Id, name and address.
pub const VOCABULARIES: [(&str, &str, &str); 3] = [
    ("PSI-MS", "PSI-MS", "https://purl.obolibrary.org/obo/ms/psi-ms.obo"),
    ("UNIMOD", "UNIMOD", "https://www.unimod.org/obo/unimod.obo"),
    ("UO", "Unit Ontology", "https://purl.obolibrary.org/obo/uo.obo"),
];

/// Accession and name in the unit ontology, or in PSI-MS.
pub type Unit = (&'static str, &'static str);
pub const SECOND: Unit = ("UO:0000010", "second");
pub const PPM: Unit = ("UO:0000169", "parts per million");
pub const DALTON: Unit = ("UO:0000221", "dalton");
pub const VOLT: Unit = ("UO:0000218", "volt");
pub const INVERSE_MOBILITY: Unit = ("MS:1002814", "volt-second per square centimeter");

/// Accession and name in PSI-MS.
#[derive(Clone, Copy, PartialEq)]
pub struct Term(pub u32, pub &'static str);

impl Term {
    pub fn write(self, xml: &mut Xml) -> Result<()> {
        self.param(xml, &[])
    }

    pub fn with(self, xml: &mut Xml, value: impl Display) -> Result<()> {
        self.param(xml, &[("value", &value)])
    }

    pub fn measured(self, xml: &mut Xml, value: f64, unit: Unit) -> Result<()> {
        let vocabulary = if unit.0.starts_with("MS:") { "PSI-MS" } else { "UO" };
        self.param(
            xml,
            &[("value", &value), ("unitCvRef", &vocabulary), ("unitAccession", &unit.0), ("unitName", &unit.1)],
        )
    }

    fn param(self, xml: &mut Xml, rest: &Attributes) -> Result<()> {
        let term: &Attributes = &[("cvRef", &"PSI-MS"), ("accession", &format!("MS:{}", self.0)), ("name", &self.1)];
        xml.leaf("cvParam", &[term, rest].concat())
    }
}

pub fn modification(xml: &mut Xml, entry: Option<&Entry>) -> Result<()> {
    let Some(Entry { name, accession, .. }) = entry else { return Term(1001460, "unknown modification").write(xml) };
    xml.leaf("cvParam", &[("cvRef", &"UNIMOD"), ("accession", &format!("UNIMOD:{accession}")), ("name", &name)])
}

/// None unless a term states the very rule that we cut by. PepsinA's cuts before proline, and Lys-N's after lysine.
pub fn enzyme(name: &str) -> Option<Term> {
    Some(match name {
        "trypsin" => Term(1001251, "Trypsin"),
        "trypsin/p" => Term(1001313, "Trypsin/P"),
        "lys-c" => Term(1001309, "Lys-C"),
        "lys-c/p" => Term(1001310, "Lys-C/P"),
        "lysarginase" => Term(1002708, "LysargiNase"),
        "arg-c" => Term(1001303, "Arg-C"),
        "asp-n" => Term(1001304, "Asp-N"),
        "glu-c" => Term(1001314, "V8-DE"),
        "chymotrypsin" => Term(1001306, "Chymotrypsin"),
        "elastase" => Term(1001915, "leukocyte elastase"),
        "cnbr" => Term(1001307, "CNBr"),
        "no-cleavage" => Term(1001955, "no cleavage"),
        "none" => Term(1001956, "unspecific cleavage"),
        _ => return None,
    })
}
