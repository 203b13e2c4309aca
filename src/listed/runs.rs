//! Deals the hits of one file out to the runs whose spectra they name, and accounts for those that name none.

use std::{collections::BTreeMap, sync::Arc};

use super::{Context, Listed};
use crate::{
    candidates::Generator,
    chemistry::modification::{Modification, Position, fixed_once},
    formats::{
        hits::{Hits, Query, locate::Place},
        text::excerpt,
    },
    settings::Candidates,
};

/// A shift counts as fixed when it is on this share of at least this many sites.
const FIXED_SHARE: f64 = 0.95;
const FIXED_SITES: usize = 20;
const SAME_SHIFT_DA: f64 = 0.05;

pub struct Dealt {
    /// One for each run.
    pub generators: Vec<Listed>,
    /// For each query that names no spectrum of any run: how many hits it has, and what it says of its spectrum.
    pub unmatched: Vec<(usize, String)>,
}

/// `places` has the spectrum of each query, in one of `runs` runs.
pub fn deal(
    mut hits: Hits,
    places: &[Option<Place>],
    runs: usize,
    settings: &Candidates,
    database: Option<Arc<dyn Generator>>,
) -> Dealt {
    // An engine's hits come with the fixed modifications of its own search.
    if hits.engine.is_none() {
        let listed = hits.queries.iter_mut().flat_map(|query| &mut query.hits).chain(&mut hits.unassigned);
        let fixed = fixed_once(&settings.fixed_mods);
        listed.for_each(|hit| hit.fix(&fixed));
    }
    let context = Arc::new(Context::new(&mut hits, settings, database));
    let (mut dealt, mut unmatched) = (vec![Vec::new(); runs], Vec::new());
    for (query, place) in hits.queries.into_iter().zip(places) {
        match place {
            Some((run, index)) => dealt[*run].push((*index, query)),
            None if query.hits.is_empty() => {}
            None => unmatched.push((query.hits.len(), sought(&query))),
        }
    }
    Dealt { generators: dealt.into_iter().map(|queries| Listed::new(context.clone(), queries)).collect(), unmatched }
}

/// As in ``line 9: scan 5, m/z 500.2500, of `run` ``.
fn sought(Query { line, locator, .. }: &Query) -> String {
    let known = [
        locator.ids.first().map(excerpt),
        locator.index.map(|index| format!("index {index}")),
        locator.scan.map(|scan| format!("scan {scan}")),
        locator.precursor_mz.map(|mz| format!("m/z {mz:.4}")),
        locator
            .source
            .rsplit(['/', '\\'])
            .next()
            .filter(|name| !name.is_empty())
            .map(|name| format!("of {}", excerpt(name))),
    ];
    format!("line {line}: {}", Vec::from_iter(known.into_iter().flatten()).join(", "))
}

/// The modifications that nearly all fitting sites of the hits carry, but the settings lack. The possible peptides
/// that P-values are taken from would then be unlike the hits.
pub fn undeclared_mods(hits: &Hits, settings: &Candidates) -> Vec<Modification> {
    // The N-terminus is the site without a letter.
    let mut shifts: BTreeMap<Option<u8>, Vec<f64>> = BTreeMap::new();
    for peptide in hits.all().map(|hit| &hit.peptide) {
        let sites = peptide.residues.iter().map(|&letter| Some(letter)).zip(peptide.shifts_da.iter().copied());
        sites.chain([(None, peptide.nterm_da)]).for_each(|(site, da)| shifts.entry(site).or_default().push(da));
    }
    let undeclared = |(site, mut shifts): (Option<u8>, Vec<f64>)| {
        let middle = shifts.len() / 2;
        let shift_da = (*shifts.select_nth_unstable_by(middle, f64::total_cmp).1 * 1e4).round() / 1e4;
        let is_same = |da: f64| (da - shift_da).abs() <= SAME_SHIFT_DA;
        let share = shifts.iter().filter(|&&da| is_same(da)).count() as f64 / shifts.len() as f64;
        let position = if site.is_some() { Position::Anywhere } else { Position::PeptideN };
        let is_declared = settings.fixed_mods.iter().chain(&settings.variable_mods).any(|declared| {
            declared.position == position
                && site.is_none_or(|letter| declared.fits(letter))
                && is_same(declared.shift_da)
        });
        let is_fixed = shifts.len() >= FIXED_SITES && share >= FIXED_SHARE && !is_same(0.0);
        (is_fixed && !is_declared).then(|| Modification::new(position, site.into_iter().collect(), shift_da))
    };
    shifts.into_iter().filter_map(undeclared).collect()
}
