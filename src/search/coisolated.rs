//! The other peptides in the isolation window: what is left of a spectrum is searched again, once for each.
//!
//! The candidates are those of the survey scan's envelopes, a small and likely class, and those of every other mass in
//! the window, a large and unlikely one.

use super::{Combined, Engine, Filtered, MAX_PRECURSOR_DA, combine::Combiner, ions, nulls::Nulls, without_candidates};
use crate::{
    candidates::{Candidate, Class, Count, Found, Query},
    chemistry::{
        mass::{AMMONIA, CARBON_MONOXIDE, ISOTOPE, WATER, mz_of, neutral_da},
        tolerance::Tolerance,
    },
    settings::Tolerances,
    spectrum::{Peaks, Skipped, Spectrum},
    survey::{self, envelopes::Envelope},
    table::row::{self, Match},
};

/// A fourth further peptide is hardly ever found, and each round costs as much as the first.
const MAX_FURTHER: usize = 3;
/// The strongest envelopes are searched. More would add chance ones, and raise the E-values of the rest.
const MAX_ENVELOPES: usize = 8;
/// The charges that are tried with no envelope. Each costs time in proportion to it.
const WINDOW_CHARGES: [u8; 2] = [2, 3];
/// So many unmodified peptides of an envelope, and of the window under one charge, are scored in full. Later rounds
/// choose among the same ones.
const PREFILTERED: usize = 48;
/// With no enzyme each envelope costs as much as the selected precursor, and the window a hundred times as much. Then
/// only so many envelopes are searched.
const UNSPECIFIC_ENVELOPES: usize = 2;
/// A match this good takes its peaks with it, and the search goes on. If it is wrong it takes a few of another's.
const EXPLAINING_EVALUE: f64 = 0.1;
/// A further precursor gets rows up to this E-value. Rescoring saves next to none that are worse.
const REPORTED_EVALUE: f64 = 1.0;
/// Its best rows, for rescoring to choose from.
const REPORTED_ROWS: usize = 3;

impl Engine {
    /// Adds the rows of further precursors. A spectrum that has none of any precursor is skipped.
    pub fn coisolate(&self, mut combined: Combined) -> Result<Combined, Skipped> {
        if self.settings.precursors.coisolated.is_on() {
            self.suited_to(&combined.spectrum).add_further(&mut combined);
        }
        if combined.matches.is_empty() { Err(without_candidates(&combined.spectrum)) } else { Ok(combined) }
    }

    fn add_further(&self, combined: &mut Combined) {
        let mut left = Spectrum { id: String::new(), survey: None, ..combined.spectrum.clone() };
        let first = combined.matches.first().filter(|first| first.evalue() <= EXPLAINING_EVALUE);
        first.inspect(|first| self.remove_ions(&mut left, first));
        let most = if self.settings.candidates.enzyme.is_specific() { MAX_ENVELOPES } else { UNSPECIFIC_ENVELOPES };
        let envelopes = &combined.envelopes[..combined.envelopes.len().min(most)];
        if left.peaks.len() < self.settings.filter.min_peaks.max(1) {
            return;
        }
        let highest = envelopes.iter().map(|envelope| envelope.charge).fold(WINDOW_CHARGES[1], u8::max);
        let mut filtered = self.filter.peaks_of(left, highest);
        let mut found = self.further_candidates(&filtered, envelopes);
        if first.is_none() {
            // With every peak still there, the selected precursor's candidates would only fail again.
            let (mz, charges) = (filtered.spectrum.precursor_mz, &combined.charges);
            found.candidates.retain(|other| !charges.contains(&other.charge) || !self.fits(mz, other));
        }
        for round in 0..MAX_FURTHER {
            if round > 0 {
                filtered = self.filter.peaks_of(filtered.spectrum, highest);
            }
            let mut rows = self.best_of(&mut filtered, &found);
            // The same peptide again, under another charge, isotope or placement, is no further one.
            let taken = combined.matches.chunk_by(|a, b| a.precursor.number == b.precursor.number).map(|rows| &rows[0]);
            let taken = Vec::from_iter(taken.map(|row| row.peptide.residues.clone()));
            let Some(best) = rows.first().cloned() else { return };
            if !taken.contains(&best.peptide.residues) {
                let number = combined.matches.last().map_or(0, |last| last.precursor.number + 1);
                rows.iter_mut().for_each(|row| self.name_precursor(row, number, envelopes));
                combined.matches.append(&mut rows);
            }
            if best.evalue() > EXPLAINING_EVALUE {
                return;
            }
            self.remove_ions(&mut filtered.spectrum, &best);
        }
    }

    fn best_of(&self, filtered: &mut Filtered, found: &Found) -> Vec<Match> {
        if filtered.peaks.is_empty() {
            return Vec::new();
        }
        found.candidates.iter().for_each(|candidate| self.filter.add_charge(filtered, candidate.charge));
        let (sums, rows) = (self.sums(filtered, &found.candidates), REPORTED_ROWS.min(self.settings.combiner.top));
        Combiner::new(self, filtered, found, &sums, Nulls::of_own_masses()).winners(REPORTED_EVALUE, rows)
    }

    fn name_precursor(&self, row: &mut Match, number: u8, envelopes: &[Envelope]) {
        row.precursor.number = number;
        if row.precursor.found != row::Found::Window {
            let distance = |envelope: &&Envelope| (envelope.mz - mz_of(row.peptide.mass_da(), row.charge)).abs();
            let own = envelopes.iter().filter(|envelope| envelope.charge == row.charge);
            let own = own.min_by(|a, b| distance(a).total_cmp(&distance(b)));
            (row.precursor.found, row.precursor.mz) = (row::Found::Envelope, own.map(|envelope| envelope.mz));
        }
    }

    /// The plain peptides of the envelopes and of the whole window that are worth scoring, by charge.
    fn further_candidates(&self, filtered: &Filtered, envelopes: &[Envelope]) -> Found {
        let (mut prefilter, tolerance) = (self.prefilter(filtered, PREFILTERED), self.tolerances.precursor_tolerance);
        let mut all = Found { candidates: Vec::new(), count: Count::Unknown, pruned: Default::default() };
        let (low, high) = survey::window(&filtered.spectrum);
        let of_window =
            WINDOW_CHARGES.into_iter().filter(|_| self.settings.candidates.enzyme.is_specific()).map(|charge| {
                // A peptide whose second isotope was isolated counts too.
                let low = low - ISOTOPE / f64::from(charge);
                ((low + high) / 2.0, charge, Tolerance::Da((high - low) / 2.0 * f64::from(charge)), Class::Unseen)
            });
        let of_envelopes = envelopes.iter().map(|envelope| (envelope.mz, envelope.charge, tolerance, Class::Plain));
        for (at, (mz, charge, precursor_tolerance, class)) in of_envelopes.chain(of_window).enumerate() {
            let spectrum = &Spectrum { precursor_mz: mz, ..Spectrum::default() };
            let tolerances = &Tolerances { precursor_tolerance, isotope_errors: vec![0], ..self.tolerances.clone() };
            let query = Query { spectrum, charges: &[charge], tolerances };
            prefilter.with_modified = class == Class::Plain;
            // A limit that the selected precursor kept within costs only this further one.
            let found =
                (neutral_da(mz, charge) <= MAX_PRECURSOR_DA).then(|| self.plain.prefiltered(&query, &prefilter));
            let Some(Ok(found)) = found else { continue };
            let is_new = |candidate: &Candidate| {
                let is_near = |mz| candidate.error_da(mz).abs() <= tolerance.da_at(candidate.mass_da);
                !envelopes.iter().take(at).any(|earlier| earlier.charge == charge && is_near(earlier.mz))
            };
            let new =
                found.candidates.into_iter().filter(|candidate| candidate.class == Class::Plain && is_new(candidate));
            all.candidates.extend(new.map(|candidate| Candidate { class, ..candidate }));
            all.pruned[class as usize]
                .iter_mut()
                .zip(found.pruned[Class::Plain as usize])
                .for_each(|(all, more)| *all += more);
            all.count = found.count;
        }
        all.candidates.sort_by_key(|candidate| candidate.charge);
        all
    }

    /// Whether the first search had this candidate, if it tried its charge.
    fn fits(&self, precursor_mz: f64, candidate: &Candidate) -> bool {
        let reach_da = self.tolerances.precursor_tolerance.da_at(candidate.mass_da);
        let mut errors = self.tolerances.isotope_errors.iter();
        errors.any(|&isotope_error| Candidate { isotope_error, ..*candidate }.error_da(precursor_mz).abs() <= reach_da)
    }

    /// Takes out a peptide's ions with their isotopes and losses, so that no near copy of it can live on them.
    fn remove_ions(&self, spectrum: &mut Spectrum, hit: &Match) {
        let tolerance = self.tolerances.fragment_tolerance;
        // At unit resolution the rarer ions would take a large part of all peaks by chance.
        let offsets_da = [0.0, ISOTOPE, 2.0 * ISOTOPE, -WATER, -AMMONIA, -CARBON_MONOXIDE];
        let offsets_da = &offsets_da[..if tolerance.is_unit_resolution() { 2 } else { offsets_da.len() }];
        let highest =
            if tolerance.is_unit_resolution() { self.settings.scorer.fragment_charge(hit.charge) } else { hit.charge };
        let activation = spectrum.acquisition.activation.unwrap_or_default();
        let mut is_taken = vec![false; spectrum.peaks.len()];
        // Ions of one residue are shared by most peptides of a digest, and stay.
        for neutral_da in ions::neutral_masses(&hit.peptide, activation, 2) {
            for (offset_da, charge) in offsets_da.iter().flat_map(|offset| (1..=highest).map(move |z| (offset, z))) {
                let mz = mz_of(neutral_da + offset_da, charge);
                let from = spectrum.peaks.partition_point(|peak| peak.mz < mz - tolerance.da_at(mz));
                let count =
                    spectrum.peaks[from..].iter().take_while(|peak| peak.mz <= mz + tolerance.da_at(mz)).count();
                is_taken[from..from + count].fill(true);
            }
        }
        let left = spectrum.peaks.iter().zip(is_taken).filter(|(_, is_taken)| !is_taken).map(|(peak, _)| *peak);
        spectrum.peaks = Peaks::new(left.collect()).unwrap_or_default();
    }
}
