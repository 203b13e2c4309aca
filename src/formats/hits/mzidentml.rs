//! mzIdentML 1.1 to 1.3: proteins, peptides and the evidence that joins them come first, and results refer to them.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::{
    Hit, Hits, Locator, Query, Text,
    hit::{self, Fault},
    scores,
    tree::{self, Layout, Node},
};
use crate::{
    chemistry::{
        mass::neutral_da,
        modification::{Modification, Position},
        peptide::Peptide,
        unimod,
    },
    formats::text::{excerpt, integer},
};

#[rustfmt::skip]
const LAYOUT: Layout = Layout {
    records: &[
        "analysissoftware", "peptide", "peptideevidence", "spectrumidentificationprotocol",
        "spectrumidentificationresult",
    ],
    headings: &["dbsequence", "spectradata"],
    is_outer: |_| true,
};
const SPECTRUM_TITLE: &str = "MS:1000796";
const SCAN_NUMBERS: [&str; 2] = ["MS:1001115", "MS:1000797"];
const PEPTIDES_COMPARED: &str = "MS:1001030";
const CROSS_LINK_ENDS: [&str; 2] = ["MS:1002509", "MS:1002510"];
const TERMINI: [(&str, Position); 4] = [
    ("MS:1001189", Position::PeptideN),
    ("MS:1001190", Position::PeptideC),
    ("MS:1002057", Position::ProteinN),
    ("MS:1002058", Position::ProteinC),
];

struct Evidence {
    protein: String,
    start: Option<String>,
    flanks: Option<[u8; 2]>,
    is_decoy: bool,
}

/// What results refer to, by id.
#[derive(Default)]
struct Known {
    software: FxHashMap<String, String>,
    accessions: FxHashMap<String, String>,
    sources: FxHashMap<String, String>,
    /// A peptide's fault is reported at each hit that it costs.
    peptides: FxHashMap<String, Result<Peptide, Fault>>,
    evidence: FxHashMap<String, Evidence>,
    fixed: Vec<Modification>,
}

pub fn read(text: Text, hits: &mut Hits) -> Result<()> {
    let mut known = Known::default();
    tree::walk(text, hits, &LAYOUT, |hits, node| {
        if node.name == "spectrumidentificationresult" {
            return known.result(hits, node);
        }
        let learnt = known.learn(hits, node);
        hits.keep(node.line, learnt)?;
        hits.grow(1)
    })?;
    hits.engine.get_or_insert_with(|| "mzIdentML".into());
    Ok(())
}

/// The value of a term that is a child of this element.
fn term<'a>(node: &'a Node, accession: &str) -> Option<&'a str> {
    node.children("cvparam").find(|term| term.is("accession", accession))?.get("value")
}

fn referred<'a, T>(known: &'a FxHashMap<String, T>, node: &Node, attribute: &str) -> Result<&'a T, Fault> {
    let id = node.need(attribute)?;
    known.get(id).ok_or_else(|| format!("{attribute} names {}, which the file does not define", excerpt(id)).into())
}

impl Known {
    fn learn(&mut self, hits: &mut Hits, node: &Node) -> Result<(), Fault> {
        let id = node.need("id")?.to_owned();
        match node.name.as_str() {
            "analysissoftware" => {
                let names = node.children("softwarename");
                let mut terms = names.flat_map(|name| name.children("cvparam").chain(name.children("userparam")));
                let name = terms.next().and_then(|term| term.get("name")).or(node.get("name"));
                self.software.extend(name.map(|name| (id, name.replace('\\', ""))));
            }
            "dbsequence" => drop(self.accessions.insert(id, node.need("accession")?.into())),
            "spectradata" => drop(self.sources.insert(id, node.get("location").unwrap_or_default().into())),
            "peptide" => drop(self.peptides.insert(id, peptide(node))),
            "peptideevidence" => {
                let evidence = Evidence {
                    protein: referred(&self.accessions, node, "dBSequence_ref")?.clone(),
                    start: node.get("start").map(String::from),
                    flanks: node
                        .get("pre")
                        .zip(node.get("post"))
                        .map(|(pre, post)| [hit::flank(pre), hit::flank(post)]),
                    is_decoy: node.is("isDecoy", "true") || node.is("isDecoy", "1"),
                };
                self.evidence.insert(id, evidence);
            }
            _ => {
                let software = node.get("analysisSoftware_ref").and_then(|id| self.software.get(id));
                hits.engine = hits.engine.take().or(software.cloned());
                let declared = node.descendants("searchmodification");
                let fixed = declared.filter(|node| node.is("fixedMod", "true") || node.is("fixedMod", "1"));
                self.fixed = fixed.take(hit::MAX_FIXED_MODS).map(fixed_modification).collect::<Result<_, _>>()?;
            }
        }
        Ok(())
    }

    /// Makes a query for each run of items with one precursor, since a result may hold several.
    fn result(&self, hits: &mut Hits, node: &Node) -> Result<()> {
        let Some(blank) = hits.keep(node.line, self.query(node))? else { return Ok(()) };
        let mut query = blank.clone();
        for item in node.children("spectrumidentificationitem") {
            let Some((hit, precursor_mz)) = hits.keep(item.line, self.hit(item))? else { continue };
            if !query.hits.is_empty() && query.locator.precursor_mz != precursor_mz {
                hits.add(std::mem::replace(&mut query, blank.clone()))?;
            }
            query.locator.precursor_mz = precursor_mz;
            query.qualified = query.qualified.or(term(item, PEPTIDES_COMPARED).and_then(|count| count.parse().ok()));
            query.hits.push(hit);
        }
        hits.add(query)
    }

    fn query(&self, result: &Node) -> Result<Query, Fault> {
        let source = result.get("spectraData_ref").and_then(|id| self.sources.get(id));
        let scan = SCAN_NUMBERS.iter().find_map(|accession| integer(term(result, accession)?));
        let mut locator = Locator { source: source.cloned().unwrap_or_default(), scan, ..Locator::default() };
        locator.add_id(result.need("spectrumID")?);
        term(result, SPECTRUM_TITLE).into_iter().for_each(|title| locator.add_id(title));
        let qualified = term(result, PEPTIDES_COMPARED).map(|count| hit::count("the count of peptides", count));
        Ok(Query { line: result.line, locator, qualified: qualified.transpose()?, ..Query::default() })
    }

    /// The hit and its precursor's m/z.
    fn hit(&self, item: &Node) -> Result<(Hit, Option<f64>), Fault> {
        let charge = hit::charge(item.need("chargeState")?)?;
        let terms = item.children("cvparam").chain(item.children("userparam"));
        let (score, evalue) = scores::pick(terms.filter_map(|term| term.get("name").zip(term.get("value"))));
        let calculated_mz = item.float("calculatedMassToCharge")?.filter(|mz| *mz > 0.0);
        let mut hit = Hit {
            peptide: referred(&self.peptides, item, "peptide_ref")?.clone()?,
            charge,
            score,
            evalue,
            engine_mass_da: calculated_mz.zip(charge).map(|(mz, charge)| neutral_da(mz, charge)),
            ..Hit::default()
        };
        for reference in item.children("peptideevidenceref") {
            let evidence = referred(&self.evidence, reference, "peptideEvidence_ref")?;
            hit.add_protein(&evidence.protein, evidence.start.as_deref());
            hit.flanks = hit.flanks.or(evidence.flanks);
            hit.decoy = Some(evidence.is_decoy && hit.decoy != Some(false));
        }
        hit.restore_fixed(&self.fixed);
        Ok((hit.checked()?, item.float("experimentalMassToCharge")?))
    }
}

fn peptide(node: &Node) -> Result<Peptide, Fault> {
    let letters = node.children("peptidesequence").next().ok_or("the peptide lacks its sequence")?;
    let mut peptide = hit::sequence(&letters.text)?;
    let original = peptide.residues.clone();
    for swap in node.children("substitutionmodification") {
        let at = hit::offset(&peptide, swap.whole("location")?)?;
        peptide.residues[at] = hit::flank(swap.need("replacementResidue")?);
    }
    for modification in node.children("modification") {
        let terms = || modification.children("cvparam");
        if terms().any(|term| CROSS_LINK_ENDS.iter().any(|accession| term.is("accession", accession))) {
            return Err(Fault::unsupported("cross-linked peptides cannot be scored"));
        }
        let named = || terms().find_map(|term| unimod::shift_da(term.get("accession")?));
        let shift_da = modification.float("monoisotopicMassDelta")?.or_else(named);
        let (Some(shift_da), Some(_)) = (shift_da, modification.get("location")) else {
            return Err(Fault::unsupported("a modification without a known mass or place cannot be scored"));
        };
        match modification.whole("location")? {
            0 => peptide.nterm_da += shift_da,
            place if place == peptide.residues.len() as i64 + 1 => peptide.cterm_da += shift_da,
            place => {
                let at = hit::offset(&peptide, place)?;
                // ProteinPilot also lists the modification of a residue that a substitution has taken away.
                let is_on = |letter: u8| modification.get("residues").is_some_and(|on| on.as_bytes() == [letter]);
                if is_on(peptide.residues[at]) || !is_on(original[at]) {
                    peptide.shifts_da[at] += shift_da;
                }
            }
        }
    }
    Ok(peptide)
}

fn fixed_modification(node: &Node) -> Result<Modification, Fault> {
    let has = |accession| node.descendants("cvparam").any(|term| term.is("accession", accession));
    Ok(Modification {
        name: None,
        position: TERMINI.iter().find(|terminus| has(terminus.0)).map_or(Position::Anywhere, |terminus| terminus.1),
        residues: node.get("residues").unwrap_or_default().bytes().filter(u8::is_ascii_uppercase).collect(),
        shift_da: node.float("massDelta")?.unwrap_or(0.0),
    })
}
