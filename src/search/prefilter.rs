//! Makes the table by which candidates are first looked at, where they are too many to score in full.

use super::{Engine, Filtered};
use crate::{
    candidates::Prefilter,
    chemistry::{mass::PROTON, modification::Position, tolerance::Tolerance},
    scoring::{ion::series, keep_strongest},
    settings::{Cleavage, Settings},
};

/// The peaks that the prefilter is made of. At unit resolution more would cover too much of it.
const PREFILTER_PEAKS: usize = 100;

/// With variable modifications on so many kinds of residue, most candidates are modified forms.
const MANY_SITES: usize = 3;

/// Whether the settings make many times the candidates of a plain search. At unit resolution a few fragments tell too
/// little, and `keep_evalue` asks for what any scorer likes.
pub fn is_wanted(settings: &Settings, fragment_tolerance: Tolerance) -> bool {
    let candidates = &settings.candidates;
    let anywhere = candidates.variable_mods.iter().filter(|one| one.position == Position::Anywhere);
    let has_many_forms = candidates.max_mods > 1 && anywhere.map(|one| one.residues.len()).sum::<usize>() >= MANY_SITES;
    let is_large = !candidates.enzyme.is_specific() || candidates.cleavage == Cleavage::Semi || has_many_forms;
    is_large && !fragment_tolerance.is_unit_resolution() && settings.combiner.keep_evalue == 0.0
}

impl Engine {
    /// The stronger a peak, and the rarer its like by chance, the more it weighs. Prefixes are seen less.
    pub(super) fn prefilter(&self, filtered: &Filtered, kept: usize) -> Prefilter {
        let (mut prefilter, mut peaks) = (Prefilter::new(kept, true), filtered.peaks.clone());
        keep_strongest(&mut peaks, PREFILTER_PEAKS);
        peaks.sort_by(|a, b| b.intensity.total_cmp(&a.intensity));
        for (rank, peak) in peaks.iter().enumerate() {
            let reach_da = 0.7 * self.tolerances.fragment_tolerance.da_at(peak.mz);
            let weight = 100.0 + 25.0 * (PREFILTER_PEAKS as f64 / (rank + 1) as f64).ln();
            for (_, ion) in series(filtered.spectrum.acquisition.activation.unwrap_or_default()) {
                let weight = weight * [0.7, 1.0][ion.side];
                prefilter.add(ion.side, peak.mz - PROTON - ion.offset_da, reach_da, weight as u8);
            }
        }
        prefilter
    }
}
