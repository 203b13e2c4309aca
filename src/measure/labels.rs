//! The isobaric labels: their reporter ions, their kits, and how a spectrum shows them.

use crate::{settings::QuantMethod, spectrum::Peak};

/// What a reporter gains from one heavy atom.
pub const CARBON_13_DA: f64 = crate::chemistry::mass::ISOTOPE;
pub const NITROGEN_15_DA: f64 = 0.997_034_893;
pub const DEUTERIUM_DA: f64 = 1.006_276_746;

/// The reporter of TMT 126, C8H16N+. Every other one is this with heavy atoms.
const TMT_126_MZ: f64 = 126.127_726;
/// Takes in the N and C forms of a reporter and a TOF's error. Any wider would reach arginine's ions at 115.087 and
/// 129.114.
pub const WIDE_DA: f64 = 0.01;
/// Three reporters hardly ever come by chance. More would miss kits of which few channels are in use.
const MIN_REPORTERS_SHOWN: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reagent {
    Tmt,
    TmtPro,
    Itraq4,
    Itraq8,
}

impl Reagent {
    pub const ALL: [Self; 4] = [Self::Tmt, Self::TmtPro, Self::Itraq4, Self::Itraq8];

    /// What it adds to a lysine or an N-terminus.
    pub fn mass_da(self) -> f64 {
        [229.162_932, 304.207_146, 144.102_063, 304.205_360][self as usize]
    }

    pub fn name(self) -> &'static str {
        ["TMT", "TMTpro", "iTRAQ 4-plex", "iTRAQ 8-plex"][self as usize]
    }

    pub fn is_tmt(self) -> bool {
        matches!(self, Self::Tmt | Self::TmtPro)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    pub name: String,
    pub mz: f64,
}

/// A set of channels that is sold together.
#[derive(Clone, Debug, PartialEq)]
pub struct Kit {
    pub method: QuantMethod,
    pub reagent: Reagent,
    /// In rising m/z.
    pub channels: Vec<Channel>,
}

impl Kit {
    /// Each maker's kits, smallest first.
    pub fn all() -> impl Iterator<Item = Self> {
        use QuantMethod::*;
        [Tmt6, Tmt10, Tmt11, Tmt16, Tmt18, Tmt32, Tmt35, Itraq4, Itraq8].into_iter().filter_map(Self::of)
    }

    pub fn of(method: QuantMethod) -> Option<Self> {
        let itraq = |mzs: &[f64]| Vec::from_iter(mzs.iter().map(|&mz| Channel { name: format!("{mz:.0}"), mz }));
        let (reagent, mut channels) = match method {
            QuantMethod::None | QuantMethod::Auto | QuantMethod::Lfq => return None,
            QuantMethod::Tmt6 => {
                let unlettered = |at: usize| Channel { name: (126 + at / 2 + at % 2).to_string(), ..tmt(at, false) };
                (Reagent::Tmt, [0, 1, 4, 5, 8, 9].map(unlettered).to_vec())
            }
            QuantMethod::Tmt10 => (Reagent::Tmt, tmts(10, 0)),
            QuantMethod::Tmt11 => (Reagent::Tmt, tmts(11, 0)),
            QuantMethod::Tmt16 => (Reagent::TmtPro, tmts(16, 0)),
            QuantMethod::Tmt18 => (Reagent::TmtPro, tmts(18, 0)),
            QuantMethod::Tmt32 => (Reagent::TmtPro, tmts(16, 16)),
            QuantMethod::Tmt35 => (Reagent::TmtPro, tmts(18, 17)),
            QuantMethod::Itraq4 => (Reagent::Itraq4, itraq(&ITRAQ_MZ[1..5])),
            QuantMethod::Itraq8 => (Reagent::Itraq8, itraq(&ITRAQ_MZ)),
        };
        channels.sort_by(|a, b| a.mz.total_cmp(&b.mz));
        Some(Self { method, reagent, channels })
    }

    /// Whether its channels are a whole dalton apart, so that an ion trap can tell them.
    pub fn is_unit_spaced(&self) -> bool {
        self.least_gap_da() > 0.5
    }

    pub fn least_gap_da(&self) -> f64 {
        self.channels.windows(2).map(|pair| pair[1].mz - pair[0].mz).fold(f64::INFINITY, f64::min)
    }
}

const ITRAQ_MZ: [f64; 8] = [113.1073, 114.1107, 115.1077, 116.1111, 117.1144, 118.1115, 119.1148, 121.1215];

/// The nth of 126, 127N, 127C, 128N, ..., or its deuterated twin.
fn tmt(at: usize, is_deuterated: bool) -> Channel {
    let (carbons, nitrogens, deuterons) = (at / 2, at % 2, usize::from(is_deuterated));
    let letter = if at == 0 { "" } else { ["C", "N"][nitrogens] };
    Channel {
        name: format!("{}{letter}{}", 126 + carbons + nitrogens + deuterons, "D".repeat(deuterons)),
        mz: TMT_126_MZ
            + carbons as f64 * CARBON_13_DA
            + nitrogens as f64 * NITROGEN_15_DA
            + deuterons as f64 * DEUTERIUM_DA,
    }
}

fn tmts(plain: usize, deuterated: usize) -> Vec<Channel> {
    (0..plain).map(|at| tmt(at, false)).chain((0..deuterated).map(|at| tmt(at, true))).collect()
}

/// The peaks, of some in rising m/z, that lie in this range.
pub fn between(peaks: &[Peak], low_mz: f64, high_mz: f64) -> &[Peak] {
    let rest = &peaks[peaks.partition_point(|peak| peak.mz < low_mz)..];
    &rest[..rest.partition_point(|peak| peak.mz <= high_mz)]
}

/// The label whose reporters are among the peaks of a high-resolution spectrum.
///
/// TMT and TMTpro share the reporters up to 131, so a TMTpro plex that uses no others reads as TMT unless the whole
/// label shows too.
pub fn shown(peaks: &[Peak]) -> Option<Reagent> {
    let height = |mz: f64, width_da: f64| -> f32 {
        between(peaks, mz - width_da, mz + width_da).iter().map(|peak| peak.intensity).fold(0.0, f32::max)
    };
    // One window for each nominal mass, halfway between its N and C forms.
    let tmt: [f32; 10] = std::array::from_fn(|n| height(TMT_126_MZ - 0.002 + n as f64 * CARBON_13_DA, WIDE_DA));
    let itraq = ITRAQ_MZ.map(|mz| height(mz, WIDE_DA));
    let count = |heights: &[f32]| heights.iter().filter(|&&height| height > 0.0).count();
    let sum = |heights: &[f32]| heights.iter().sum::<f32>();
    if count(&tmt).max(count(&itraq)) < MIN_REPORTERS_SHOWN {
        return None;
    }
    // An impurity is under a tenth of the channel beside it.
    let is_beyond = |outer: f32, inner: f32| outer > 0.1 * inner;
    Some(if count(&tmt) >= count(&itraq) {
        let [plain, pro] = [Reagent::Tmt, Reagent::TmtPro]
            .map(|reagent| height(reagent.mass_da() + crate::chemistry::mass::PROTON, WIDE_DA));
        if is_beyond(sum(&tmt[6..]), sum(&tmt[..6])) || pro > plain { Reagent::TmtPro } else { Reagent::Tmt }
    } else if is_beyond(sum(&itraq) - sum(&itraq[1..5]), sum(&itraq[1..5])) {
        Reagent::Itraq8
    } else {
        Reagent::Itraq4
    })
}

/// Counts a run's spectra, to tell whether it is labelled.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    spectra: u64,
    labelled: u64,
    is_settled: bool,
}

impl Tally {
    pub fn add(&mut self, peaks: &[Peak]) {
        self.spectra += 1;
        self.labelled += u64::from(shown(peaks).is_some());
        self.is_settled |= self.labelled >= 500 && 2 * self.labelled >= self.spectra;
    }

    /// Whether the run counts as labelled whatever its later spectra show.
    pub fn is_settled(&self) -> bool {
        self.is_settled
    }

    /// A tenth is enough, since with MS3 only half of the scans can show reporters, and many are of no peptide.
    pub fn is_labelled(&self) -> bool {
        self.is_settled || (self.labelled > 0 && 10 * self.labelled >= self.spectra)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn peaks(mzs: impl IntoIterator<Item = f64>) -> Vec<Peak> {
        mzs.into_iter().map(|mz| Peak { mz, intensity: 100.0 }).collect()
    }

    #[test]
    fn reporters_have_the_masses_that_the_maker_states() {
        let kit = Kit::of(QuantMethod::Tmt35).unwrap();
        let stated = [
            ("126", 126.127726),
            ("127N", 127.124761),
            ("127C", 127.131081),
            ("127D", 127.134003),
            ("128ND", 128.131038),
            ("131C", 131.144500),
            ("134C", 134.154565),
            ("135N", 135.151600),
            ("135CD", 135.160846),
        ];
        for (name, mz) in stated {
            let ours = kit.channels.iter().find(|channel| channel.name == name).unwrap().mz;
            assert!((ours - mz).abs() < 1e-5, "{name}: {ours}");
        }
        assert_eq!(Vec::from_iter(Kit::all().map(|kit| kit.channels.len())), [6, 10, 11, 16, 18, 32, 35, 4, 8]);
        let six = Kit::of(QuantMethod::Tmt6).unwrap().channels;
        assert!(six.iter().all(|channel| channel.name == format!("{:.0}", channel.mz)));
    }

    #[test]
    fn each_kit_shows_its_reagent_and_immonium_ions_show_none() {
        for kit in Kit::all() {
            assert_eq!(shown(&peaks(kit.channels.iter().map(|channel| channel.mz))), Some(kit.reagent));
        }
        assert_eq!(shown(&peaks([112.087, 115.087, 116.071, 120.081, 129.102, 129.114, 130.086, 130.098])), None);
    }
}
