//! What spectra show without a search: reporter ions, and peaks that lie a residue apart.

use crate::{
    chemistry::mass::{ROBINSON, residue_da},
    measure::labels::{self, Reagent},
    scoring::keep_strongest,
    spectrum::Spectrum,
};

/// The peaks between which gaps are counted. With more, chance gaps would outnumber the true ones.
const STRONGEST_PEAKS: usize = 40;
const EXACT_DA: f64 = 0.01;
const NOMINAL_DA: f64 = 0.4;
/// A label is taken for the sample's if this share of the spectra shows its reporters. Carry-over shows in fewer.
const LABELLED_SHARE: f64 = 0.2;

/// The gaps between a spectrum's strongest peaks that are as wide as a residue.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gaps {
    /// Within the error of an accurate analyser.
    pub exact: u32,
    /// Within that of an ion trap.
    pub nominal: u32,
}

impl Gaps {
    pub fn of(spectrum: &Spectrum) -> Self {
        let (mut peaks, mut gaps) = (spectrum.peaks.to_vec(), Self::default());
        keep_strongest(&mut peaks, STRONGEST_PEAKS);
        let residues_da = ROBINSON.map(|(letter, _)| residue_da(letter).unwrap_or(0.0));
        for (at, low) in peaks.iter().enumerate() {
            for gap_da in peaks[at..].iter().map(|high| high.mz - low.mz).take_while(|&gap_da| gap_da < 190.0) {
                let off_da = residues_da.iter().map(|residue_da| (gap_da - residue_da).abs()).fold(f64::MAX, f64::min);
                gaps.exact += u32::from(off_da <= EXACT_DA);
                gaps.nominal += u32::from(off_da <= NOMINAL_DA);
            }
        }
        gaps
    }
}

/// Whether the fragments are of high resolution. An ion trap's gaps are exact only by chance, one time in twenty.
pub fn are_accurate(gaps: &[Gaps]) -> bool {
    gaps.iter().map(|gaps| gaps.exact).sum::<u32>() * 7 > gaps.iter().map(|gaps| gaps.nominal).sum()
}

/// Whether one spectrum in twenty, or more, has as many such gaps as a short peptide gives.
pub fn are_of_peptides(gaps: &[Gaps]) -> bool {
    let are_accurate = are_accurate(gaps);
    20 * gaps.iter().filter(|gaps| if are_accurate { gaps.exact >= 5 } else { gaps.nominal >= 25 }).count()
        >= gaps.len()
}

/// The positions of the spectra that look most like those of peptides, rising.
pub fn likeliest(gaps: &[Gaps], count: usize) -> Vec<usize> {
    let (mut order, are_accurate) = (Vec::from_iter(0..gaps.len()), are_accurate(gaps));
    order.sort_by_key(|&at| std::cmp::Reverse(if are_accurate { gaps[at].exact } else { gaps[at].nominal }));
    order.truncate(count);
    order.sort_unstable();
    order
}

/// The label whose reporters most of these spectra show, and in how many, if that is enough.
pub fn label<'a>(spectra: impl ExactSizeIterator<Item = &'a Spectrum>) -> Option<(Reagent, usize)> {
    let (total, shown) = (spectra.len(), Vec::from_iter(spectra.filter_map(|spectrum| labels::shown(&spectrum.peaks))));
    let counts = Reagent::ALL.map(|reagent| (reagent, shown.iter().filter(|&&other| other == reagent).count()));
    counts
        .into_iter()
        .max_by_key(|count| count.1)
        .filter(|count| count.1 > 0 && count.1 as f64 >= LABELLED_SHARE * total as f64)
}

/// Whether reporters would show if there were any.
pub fn could_show_reporters<'a>(spectra: impl ExactSizeIterator<Item = &'a Spectrum>, gaps: &[Gaps]) -> bool {
    let total = spectra.len();
    let low_enough = spectra.filter(|spectrum| spectrum.peaks.first().is_some_and(|first| first.mz < 132.0));
    are_accurate(gaps) && 2 * low_enough.count() > total
}
