//! The distinct proteins and peptides of the matches, and the *evidence* that ties one to the other.

use std::io::Result;

use rustc_hash::FxHashMap;

use super::terms::{self, Term};
use crate::{
    chemistry::mass::residue_da,
    export::{
        modifications::unshifted,
        search::{Search, Substitution},
        xml::{Attributes, Xml, optional},
    },
    matched::Hit,
};

/// A peptide in a protein, with that protein's place among the peptide's.
type Held = (usize, usize);

pub struct Sequences<'a> {
    hits: &'a [Hit],
    /// For each distinct peptide, its rows. The first speaks for them all.
    peptides: Vec<Vec<usize>>,
    /// For each row, its place in `peptides`.
    peptide_of_row: Vec<usize>,
    /// For each accession: its number, and the peptides that it holds.
    proteins: FxHashMap<&'a str, (usize, Vec<Held>)>,
}

impl<'a> Sequences<'a> {
    pub fn new(search: &'a Search) -> Self {
        let (peptides, peptide_of_row, proteins) = Default::default();
        let mut all = Self { hits: &search.hits, peptides, peptide_of_row, proteins };
        let mut known = FxHashMap::default();
        for (row, hit) in search.hits.iter().enumerate() {
            // Another engine's files may give one peptide different proteins from hit to hit.
            let peptide = *known
                .entry((hit.peptide.to_string(), &hit.proteins, &hit.variant, search.protocol_number(hit)))
                .or_insert(all.peptides.len());
            if peptide == all.peptides.len() {
                all.peptides.push(Vec::new());
                for (place, (accession, _)) in hit.proteins.iter().enumerate() {
                    let number = all.proteins.len();
                    all.proteins.entry(accession).or_insert((number, Vec::new())).1.push((peptide, place));
                }
            }
            all.peptides[peptide].push(row);
            all.peptide_of_row.push(peptide);
        }
        all
    }

    pub fn write(&self, xml: &mut Xml, search: &Search) -> Result<()> {
        let mut proteins: Vec<_> = self.proteins.iter().map(|(accession, protein)| (protein.0, accession)).collect();
        proteins.sort_unstable();
        for (number, accession) in proteins {
            let id = format!("protein_{number}");
            xml.leaf("DBSequence", &[("id", &id), ("accession", accession), ("searchDatabase_ref", &"database")])?;
        }
        for rows in &self.peptides {
            xml.parent("Peptide", &[("id", &self.peptide_id(rows[0]))], |xml| {
                peptide(xml, search, &self.hits[rows[0]])
            })?;
        }
        self.peptides.iter().try_for_each(|rows| self.evidence(xml, rows[0]))
    }

    pub fn peptide_id(&self, row: usize) -> String {
        format!("peptide_{}", self.peptide_of_row[row])
    }

    pub fn refer_to_evidence(&self, xml: &mut Xml, row: usize) -> Result<()> {
        let mut ids = (0..self.hits[row].proteins.len()).map(|place| evidence_id(self.peptide_of_row[row], place));
        ids.try_for_each(|id| xml.leaf("PeptideEvidenceRef", &[("peptideEvidence_ref", &id)]))
    }

    /// A member of a protein group, with every match that supports it.
    pub fn hypothesis(&self, xml: &mut Xml, id: &str, accession: &str, passes: bool) -> Result<()> {
        let (number, peptides) = self.proteins.get(accession).ok_or_else(|| {
            std::io::Error::other(format!("no match has the protein {accession}: run `allpep summarize` again"))
        })?;
        let attributes: &Attributes =
            &[("id", &id), ("dBSequence_ref", &format!("protein_{number}")), ("passThreshold", &passes)];
        xml.parent("ProteinDetectionHypothesis", attributes, |xml| {
            for &(peptide, place) in peptides {
                xml.parent("PeptideHypothesis", &[("peptideEvidence_ref", &evidence_id(peptide, place))], |xml| {
                    self.peptides[peptide].iter().map(|row| format!("match_{row}")).try_for_each(|id| {
                        xml.leaf("SpectrumIdentificationItemRef", &[("spectrumIdentificationItem_ref", &id)])
                    })
                })?;
            }
            Term(1002401, "leading protein").write(xml)
        })
    }

    fn evidence(&self, xml: &mut Xml, row: usize) -> Result<()> {
        let hit = &self.hits[row];
        for (place, (accession, start)) in hit.proteins.iter().enumerate() {
            // The tables have the flanks in the first protein only.
            let [pre, post] = hit.flanks.map(|flank| optional((place == 0 && flank != 'X').then_some(flank)));
            let attributes: &Attributes = &[
                ("id", &evidence_id(self.peptide_of_row[row], place)),
                ("peptide_ref", &self.peptide_id(row)),
                ("dBSequence_ref", &format!("protein_{}", self.proteins[accession.as_str()].0)),
                ("start", &optional(*start)),
                ("end", &optional(start.map(|start| i64::from(start) + hit.peptide.residues.len() as i64 - 1))),
                ("pre", &pre),
                ("post", &post),
                ("isDecoy", &hit.is_decoy),
            ];
            xml.leaf("PeptideEvidence", attributes)?;
        }
        Ok(())
    }
}

fn evidence_id(peptide: usize, place: usize) -> String {
    format!("evidence_{peptide}_{place}")
}

fn peptide(xml: &mut Xml, search: &Search, hit: &Hit) -> Result<()> {
    let (peptide, substitutions) = (unshifted(hit), Substitution::all(hit));
    // The format wants the protein's own residues here.
    let mut residues = peptide.residues.clone();
    substitutions.iter().for_each(|one| residues[one.position - 1] = one.original);
    xml.text("PeptideSequence", &String::from_utf8_lossy(&residues))?;
    let mut modification = |site: usize, shift_da: f64, entry, index: Option<usize>| {
        let residue = optional(site.checked_sub(1).and_then(|at| peptide.residues.get(at)).copied().map(char::from));
        let attributes: &Attributes =
            &[("location", &site), ("residues", &residue), ("monoisotopicMassDelta", &shift_da)];
        xml.parent("Modification", attributes, |xml| {
            terms::modification(xml, entry)?;
            index.iter().try_for_each(|index| Term(1002504, "modification index").with(xml, index))
        })
    };
    let modifications = &search.protocol(hit).modifications;
    for (site, parts) in modifications.of(&peptide) {
        for part in parts {
            let index = (hit.sites.is_some() && !part.is_fixed).then(|| modifications.index(part));
            modification(site, part.rule.shift_da, part.unimod_at(&peptide, site), index)?;
        }
    }
    if let Some((shift_da, Some(site))) = hit.shift {
        modification(site, shift_da, None, None)?;
    }
    substitutions.into_iter().try_for_each(|Substitution { position, original, replacement }| {
        let gain_da = residue_da(replacement).zip(residue_da(original)).map(|(new, old)| format!("{:.6}", new - old));
        let attributes: &Attributes = &[
            ("originalResidue", &char::from(original)),
            ("replacementResidue", &char::from(replacement)),
            ("location", &position),
            ("monoisotopicMassDelta", &optional(gain_da)),
        ];
        xml.leaf("SubstitutionModification", attributes)
    })
}
