//! From the placed modifications of matches to the sites of proteins, each once and with an error rate.

use std::{collections::BTreeMap, path::Path};

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::{
    columns::{PEPTIDE, PROBABILITIES},
    confident::{self, Row},
    rulebook::Rulebook,
};
use crate::chemistry::peptide::Peptide;

/// A match counts towards a site's amount from this probability on: the field's "class I".
const SURE: f64 = 0.75;

/// One modification on one residue or terminus of a protein.
#[derive(Clone, Debug, Default)]
pub struct Site {
    /// Of the proteins of its best match, the one with the most confident matches.
    pub protein: String,
    pub position: Option<i32>,
    /// All of them, each with the position in it.
    pub proteins: Vec<(String, Option<i32>)>,
    pub residue: u8,
    pub terminus: Option<&'static str>,
    pub modification: String,
    pub shift_da: f64,
    pub is_decoy: bool,
    /// That the modification is here, if the peptide is right.
    pub probability: f64,
    /// That the peptide is wrong.
    pub pep: f64,
    pub q_value: f64,
    pub best_peptide: String,
    pub spectra: usize,
    /// The peptides, as they were searched, of which most matches surely have it; each with the number of those.
    pub carriers: BTreeMap<String, usize>,
}

/// The matches of one set of isomers.
#[derive(Default)]
struct Seen {
    /// By the peptide as it was searched.
    spectra: BTreeMap<String, usize>,
    places: BTreeMap<Place, Site>,
}

/// A sequence with the masses of its variable modifications, rising: what is the same in all its placements.
type Isomers = (String, Vec<i64>);
/// A slot, and the mass in it.
type Place = (u8, i64);

fn steps(da: f64) -> i64 {
    (da * 1e3).round() as i64
}

/// In order of protein and position.
pub fn sites(folder: &Path, rules: &Rulebook) -> Result<Vec<Site>> {
    let mut matches: FxHashMap<String, u32> = FxHashMap::default();
    let mut placed: BTreeMap<Isomers, Seen> = BTreeMap::new();
    confident::for_each(folder, |row| {
        for (protein, _) in row.proteins() {
            match matches.get_mut(protein) {
                Some(count) => *count += 1,
                None => drop(matches.insert(protein.into(), 1)),
            }
        }
        add(&row, rules, &mut placed);
    })?;
    let mut sites: BTreeMap<_, Site> = BTreeMap::new();
    for ((sequence, _), Seen { spectra, places }) in placed {
        for ((slot, mass), mut site) in places {
            site.probability = among_rivals(site.probability, site.spectra, spectra.values().sum());
            site.carriers.retain(|peptide, sure| 2 * *sure > spectra[peptide]);
            let leading = site.proteins.iter().rev().max_by_key(|protein| matches.get(&protein.0));
            (site.protein, site.position) = leading.cloned().unwrap_or_default();
            let unknown = site.position.is_none().then(|| (sequence.clone(), slot));
            let key = (site.protein.clone(), site.position, unknown, site.terminus, mass, site.residue);
            if let Some(mut other) = sites.remove(&key) {
                if other.error() <= site.error() {
                    std::mem::swap(&mut site, &mut other);
                }
                site.spectra += other.spectra;
                site.carriers.append(&mut other.carriers);
            }
            sites.insert(key, site);
        }
    }
    let mut sites = Vec::from_iter(sites.into_values());
    set_q_values(&mut sites);
    Ok(sites)
}

fn add(row: &Row, rules: &Rulebook, placed: &mut BTreeMap<Isomers, Seen>) -> Option<()> {
    let (text, probabilities, searched) = (row.text(PEPTIDE)?, row.numbers(PROBABILITIES)?, row.text("peptide")?);
    let (peptide, rules) = (text.parse::<Peptide>().ok()?, rules.of(row.text("source")?));
    let (layout, length) = (rules.lay_out(&peptide)?, peptide.residues.len());
    let marks = layout.marks.iter().map(|mark| (mark.slot, layout.carried[usize::from(mark.kind)].da));
    let mut masses = Vec::from_iter(marks.clone().map(|mark| steps(mark.1)));
    masses.sort_unstable();
    let Seen { spectra, places } = placed.entry((peptide.sequence(), masses)).or_default();
    *spectra.entry(searched.into()).or_default() += 1;
    for ((slot, shift_da), &probability) in marks.zip(probabilities) {
        let at = usize::from(slot).clamp(1, length) - 1;
        let site = places.entry((slot, steps(shift_da))).or_insert_with(|| Site {
            proteins: row.proteins().map(|(name, start)| (name.into(), start.map(|start| start + at as i32))).collect(),
            residue: peptide.residues[at],
            terminus: (slot == 0).then_some("N").or((usize::from(slot) > length).then_some("C")),
            modification: rules.name(&peptide.residues, slot.into(), shift_da),
            shift_da,
            is_decoy: row.is_decoy(),
            pep: 1.0,
            ..Site::default()
        });
        if probability > site.probability {
            (site.probability, site.best_peptide) = (probability, text.into());
        }
        site.pep = site.pep.min(row.number("pep").unwrap_or(1.0));
        site.spectra += 1;
        *site.carriers.entry(searched.into()).or_default() += usize::from(probability >= SURE);
    }
    Some(())
}

/// Among many spectra of one peptide, a few will put its modification wrongly and with confidence. So the odds of an
/// error rise as the site's share of the spectra falls. They never fall, since repeated spectra share their errors. The
/// third power keeps the rate true if a tenth of the peptides have a second site; a lower one finds more of those.
fn among_rivals(probability: f64, own_spectra: usize, all_spectra: usize) -> f64 {
    let rivals = (all_spectra as f64 / own_spectra as f64).powi(3);
    probability / (probability + (1.0 - probability) * rivals)
}

impl Site {
    fn error(&self) -> f64 {
        1.0 - self.probability * (1.0 - self.pep)
    }
}

/// A site is false if its peptide is, which the decoys count, or if the modification is elsewhere on it. Each
/// modification has its own rate, so that one which is always sure cannot carry another.
fn set_q_values(sites: &mut [Site]) {
    let mut order = Vec::from_iter(sites.iter_mut());
    order.sort_by(|a, b| steps(a.shift_da).cmp(&steps(b.shift_da)).then(a.error().total_cmp(&b.error())));
    for alike in order.chunk_by_mut(|a, b| steps(a.shift_da) == steps(b.shift_da)) {
        let (mut wrong, mut targets) = (0.0, 0.0);
        for tie in alike.chunk_by_mut(|a, b| a.error() == b.error()) {
            wrong += tie.iter().map(|site| if site.is_decoy { 1.0 } else { 1.0 - site.probability }).sum::<f64>();
            targets += tie.iter().filter(|site| !site.is_decoy).count() as f64;
            tie.iter_mut().for_each(|site| site.q_value = wrong / targets);
        }
        let mut lowest = 1.0;
        for site in alike.iter_mut().rev() {
            lowest = site.q_value.min(lowest);
            site.q_value = lowest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sites_rate_counts_misplacements_and_decoys_of_its_own_modification() {
        let site = |shift_da, probability, is_decoy| Site { shift_da, probability, is_decoy, ..Site::default() };
        let mut sites =
            [(80.0, 0.5, false), (80.0, 1.0, false), (16.0, 1.0, false), (80.0, 0.9, false), (80.0, 0.7, true)]
                .map(|(shift_da, probability, is_decoy)| site(shift_da, probability, is_decoy));
        set_q_values(&mut sites);
        for (site, expected) in sites.iter().zip([1.6 / 3.0, 0.0, 0.0, 0.1 / 2.0, 1.6 / 3.0]) {
            assert!((site.q_value - expected).abs() < 1e-12, "{site:?}");
        }
    }

    /// Each peptide has two sites, of which a tenth use both, and many spectra whose probabilities are true one by one.
    #[test]
    fn the_rate_of_sites_holds_where_peptides_are_seen_many_times() {
        let (mut random, mut sites) = (fastrand::Rng::with_seed(1), Vec::new());
        for _ in 0..4000 {
            let (spectra, mut seen, mut is_real) = (random.usize(1..30), [(0, 0.0f64); 2], [false; 2]);
            let second_share = if random.f64() < 0.1 { random.f64() / 2.0 } else { 0.0 };
            for _ in 0..spectra {
                let (is_second, error) = (random.f64() < second_share, 0.5 * random.f64().powi(4));
                is_real[usize::from(is_second)] = true;
                let (count, best) = &mut seen[usize::from(is_second != (random.f64() < error))];
                (*count, *best) = (*count + 1, best.max(1.0 - error));
            }
            for ((count, best), is_real) in seen.into_iter().zip(is_real).filter(|site| site.0.0 > 0) {
                let probability = among_rivals(best, count, spectra);
                sites.push(Site { position: is_real.then_some(1), probability, ..Site::default() });
            }
        }
        set_q_values(&mut sites);
        for level in [0.01, 0.05] {
            let taken = Vec::from_iter(sites.iter().filter(|site| site.q_value <= level));
            let wrong = taken.iter().filter(|site| site.position.is_none()).count() as f64 / taken.len() as f64;
            assert!(taken.len() > 4000 && wrong < 1.4 * level, "{wrong} of {} at {level}", taken.len());
        }
    }
}
