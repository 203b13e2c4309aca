//! From matches to peptides: each modified peptide stands on its best match, selected or co-isolated.

use std::borrow::Cow;

use anyhow::Result;
use arrow_array::{Array, Int32Array, StringArray};
use rustc_hash::FxHashMap;

use super::{
    Confidence,
    classes::{Class, Kind},
};
use crate::results::gathered::Gathered;

/// What is kept of a peptide's best match. NaN and empty text stand for null.
pub struct Best {
    pub peptide: String,
    pub sequence: String,
    pub proteins: Vec<String>,
    /// In each protein, from 1; 0 where unknown.
    pub starts: Vec<i32>,
    pub is_decoy: bool,
    pub score: f64,
    kind: Kind,
    pub source: String,
    pub run: String,
    pub spectrum_index: i64,
    pub charge: i32,
    pub evalue: f64,
    pub shift_da: f64,
    pub variant: String,
    /// The peptide's confident matches.
    pub spectra: i64,
    /// Settles ties.
    arrival: usize,
}

/// The peptides so far: the targets, and the decoys.
#[derive(Default)]
pub struct Tally {
    sides: [FxHashMap<String, Best>; 2],
    matches: usize,
}

/// Best first.
pub struct Peptides {
    pub best: Vec<Best>,
    pub confidence: Confidence,
}

impl Tally {
    /// `classes` and `confidence` have an entry for each of the matches.
    pub fn add(&mut self, matches: &Gathered, classes: &[Class], confidence: &Confidence) -> Result<()> {
        let (text, number) = (|name| matches.texts(name), |name| matches.numbers(name));
        let (peptides, sequences, variants) = (text("peptide")?, text("sequence")?, text("variant")?);
        let (sources, runs, indices) = (text("source")?, text("run")?, number("spectrum_index")?);
        let (charges, evalues) = (number("charge")?, number("combined_evalue")?);
        let (masses_da, shifts_da) = (number("peptide_mass")?, number("shift_da")?);
        let proteins = matches.lists::<StringArray>("proteins")?;
        let starts = matches.lists::<Int32Array>("protein_starts")?;
        for (row, &Class { kind, .. }) in classes.iter().enumerate() {
            let (score, is_decoy) = (confidence.scores[row], confidence.is_decoy[row]);
            // An unexplained mass differs a little from one spectrum to the next, and its place is often unsure.
            let name: Cow<str> = match kind {
                Kind::Shifted => format!("{} {:.1}", sequences[row], masses_da[row]).into(),
                _ => peptides[row].into(),
            };
            let side = &mut self.sides[usize::from(is_decoy)];
            let mut spectra = i64::from(confidence.passes(row));
            if let Some(known) = side.get_mut(&*name) {
                known.spectra += spectra;
                spectra = known.spectra;
                if known.score >= score {
                    continue;
                }
            }
            let ((names, places), (numbers, stretch)) = (proteins[row].clone(), starts[row].clone());
            let best = Best {
                peptide: peptides[row].into(),
                sequence: sequences[row].into(),
                proteins: places.map(|at| names.value(at).into()).collect(),
                starts: stretch.map(|at| if numbers.is_valid(at) { numbers.value(at) } else { 0 }).collect(),
                is_decoy,
                score,
                kind,
                source: sources[row].into(),
                run: runs[row].into(),
                spectrum_index: indices[row] as i64,
                charge: charges[row] as i32,
                evalue: evalues[row],
                shift_da: shifts_da[row],
                variant: variants[row].into(),
                spectra,
                arrival: self.matches + row,
            };
            side.insert(name.into(), best);
        }
        self.matches += classes.len();
        Ok(())
    }

    /// Plain, variant and shifted peptides each have an FDR of their own.
    pub fn finish(self, has_decoys: bool) -> Peptides {
        let mut best: Vec<Best> = self.sides.into_iter().flat_map(|side| side.into_values()).collect();
        best.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then(a.arrival.cmp(&b.arrival)));
        let classes = Vec::from_iter(best.iter().map(|best| Class { kind: best.kind, ..Class::default() }));
        let (scores, is_decoy) = best.iter().map(|best| (best.score, best.is_decoy)).unzip();
        Peptides { best, confidence: Confidence::by_class(&classes, scores, is_decoy, has_decoys) }
    }
}
