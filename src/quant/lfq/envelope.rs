//! Puts a run's features together into the isotope envelopes that an ion could have left.

use std::ops::Range;

use crate::{quant::accepted::Ion, table::features::Feature};

/// The mean step between a peptide's isotope peaks, which hold heavy nitrogen and sulfur beside carbon.
const ISOTOPE_STEP_DA: f64 = 1.0031;
/// A peptide has on average one extra neutron for each so many daltons.
const DALTONS_PER_NEUTRON: f64 = 1850.0;
/// How far an isotope's feature may lie from where the tallest one puts it.
const PARTNER_PPM: f64 = 10.0;
/// An isotope counts towards the intensity if its area is within this factor of what the others predict.
/// A tighter limit would drop sound ones, as the predicted pattern is only that of an average peptide.
const MAX_DISAGREEMENT: f32 = 2.0;
/// An isotope with less of the tallest one's share is too often under the noise, or overlapped, to count.
const MIN_RELATIVE_SHARE: f32 = 0.25;
/// The isotopes that are looked at, from the tallest.
const OFFSETS: [i32; 5] = [0, -2, -1, 1, 2];

/// A run's features, in rising m/z.
pub struct Features(Vec<Feature>);

#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    /// The positions of the features that it explains, that of the tallest isotope first.
    pub members: [Option<u32>; OFFSETS.len()],
    pub time_s: f32,
    pub start_s: f32,
    pub end_s: f32,
    pub width_s: f32,
    pub error_ppm: f32,
    /// The area of the whole envelope, as its strong isotopes predict it.
    pub intensity: f32,
    /// The sine of the angle between the heights of the isotopes and the predicted ones: 0 is a perfect fit.
    pub misfit: f32,
    /// How far the nearest other isotope's apex is from the tallest one's, in widths. None if there is no other.
    pub lag: Option<f32>,
}

impl Features {
    /// A feature that is in two parts counts once.
    pub fn new(mut features: Vec<Feature>) -> Self {
        features.sort_unstable_by(|a, b| {
            a.mz.total_cmp(&b.mz).then(a.time_s.total_cmp(&b.time_s)).then(a.area.total_cmp(&b.area))
        });
        features.dedup();
        Self(features)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The envelopes with an error in this range of ppm, whose tallest isotope's feature is wanted.
    pub fn envelopes(&self, ion: &Ion, errors_ppm: Range<f32>, is_wanted: impl Fn(&Feature) -> bool) -> Vec<Envelope> {
        let neutrons = ion.mz * f64::from(ion.charge) / DALTONS_PER_NEUTRON;
        // The lighter of two that are nearly equal, since it is less often overlapped.
        let tallest = (neutrons - 0.2).max(0.0) as i32;
        let mz = ion.mz + f64::from(tallest) * ISOTOPE_STEP_DA / f64::from(ion.charge);
        let anchors = self.near(mz, errors_ppm.start.into(), errors_ppm.end.into());
        let anchors = anchors.filter(|(_, feature)| feature.faims_cv == ion.faims_cv && is_wanted(feature));
        anchors.map(|(at, _)| self.envelope(at, ion, mz, |offset| poisson(neutrons, tallest + offset))).collect()
    }

    fn near(&self, mz: f64, low_ppm: f64, high_ppm: f64) -> impl Iterator<Item = (usize, &Feature)> {
        let first = self.0.partition_point(|feature| feature.mz < mz * (1.0 + 1e-6 * low_ppm));
        (first..).zip(&self.0[first..]).take_while(move |(_, feature)| feature.mz <= mz * (1.0 + 1e-6 * high_ppm))
    }

    /// `share` gives the predicted share of the isotope at an offset from the anchor.
    fn envelope(&self, at: usize, ion: &Ion, expected_mz: f64, share: impl Fn(i32) -> Option<f32>) -> Envelope {
        let anchor = &self.0[at];
        let lag = |other: &Feature| (other.time_s - anchor.time_s).abs() / anchor.width_s;
        let partner = |offset: i32| {
            let mz = anchor.mz + f64::from(offset) * ISOTOPE_STEP_DA / f64::from(ion.charge);
            let together = self.near(mz, -PARTNER_PPM, PARTNER_PPM).filter(|(_, other)| {
                other.faims_cv == anchor.faims_cv
                    && (other.start_s..=other.end_s).contains(&anchor.time_s)
                    && lag(other) <= 1.0
            });
            together.min_by(|a, b| lag(a.1).total_cmp(&lag(b.1)))
        };
        // Each isotope's predicted share, and its feature with that one's position.
        let isotopes = OFFSETS.map(|offset| match share(offset) {
            Some(share) if offset == 0 => (share, Some((at, anchor))),
            Some(share) => (share, partner(offset)),
            None => (0.0, None),
        });
        let seen = || isotopes.iter().filter_map(|&(share, found)| Some((share, found?.1)));
        let height = |feature: &Feature| (feature.area / feature.width_s) / (anchor.area / anchor.width_s);
        let product: f32 = seen().map(|(share, feature)| share * height(feature)).sum();
        let seen_square: f32 = seen().map(|(_, feature)| height(feature).powi(2)).sum();
        let predicted_square: f32 = isotopes.iter().map(|isotope| isotope.0.powi(2)).sum();

        // Each strong isotope predicts the whole. Another ion can only add to one, so of two the lower is believed.
        let strong = || seen().filter(|isotope| isotope.0 >= MIN_RELATIVE_SHARE * isotopes[0].0);
        let mut wholes = Vec::from_iter(strong().map(|(share, feature)| feature.area / share));
        wholes.sort_by(f32::total_cmp);
        let agrees = |share: f32, feature: &Feature, whole: f32| {
            (1.0 / MAX_DISAGREEMENT..=MAX_DISAGREEMENT).contains(&(feature.area / share / whole))
        };
        let counted = || strong().filter(|&(share, feature)| agrees(share, feature, wholes[(wholes.len() - 1) / 2]));
        let member = |(share, found): (f32, Option<(usize, &Feature)>)| {
            found.filter(|found| agrees(share, found.1, anchor.area / isotopes[0].0)).map(|found| found.0 as u32)
        };
        Envelope {
            members: isotopes.map(member),
            time_s: anchor.time_s,
            start_s: anchor.start_s,
            end_s: anchor.end_s,
            width_s: anchor.width_s,
            error_ppm: (1e6 * (anchor.mz / expected_mz - 1.0)) as f32,
            intensity: counted().map(|it| it.1.area).sum::<f32>() / counted().map(|it| it.0).sum::<f32>(),
            misfit: (1.0 - product * product / (seen_square * predicted_square)).max(0.0).sqrt(),
            lag: seen().skip(1).filter(|it| it.0 > 0.0).map(|it| lag(it.1)).reduce(f32::min),
        }
    }
}

/// The share of the nth isotope. A peak just below the first shows that the envelope is another's, so its place has
/// a share of zero; places further down say nothing.
fn poisson(mean: f64, n: i32) -> Option<f32> {
    let share = || (1..=n).fold((-mean).exp(), |share, k| share * mean / f64::from(k)) as f32;
    (n >= -1).then(|| if n < 0 { 0.0 } else { share() })
}
