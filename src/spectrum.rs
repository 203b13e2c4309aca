//! What a reader hands to the pipeline: spectra, and accounts of those that cannot be searched.

/// One centroided peak.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Peak {
    pub mz: f64,
    pub intensity: f32,
}

/// Peaks in rising m/z, all finite and above zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Peaks(Vec<Peak>);

impl Peaks {
    /// Sorts the peaks and drops those at zero. The error says which value no instrument could have measured.
    pub fn new(mut peaks: Vec<Peak>) -> Result<Self, String> {
        if let Some(bad) = peaks.iter().find(|p| !p.mz.is_finite() || !p.intensity.is_finite() || p.mz < 0.0) {
            return Err(format!("a peak has m/z {} and intensity {}", bad.mz, bad.intensity));
        }
        peaks.retain(|peak| peak.mz > 0.0 && peak.intensity > 0.0);
        if !peaks.is_sorted_by(|a, b| a.mz < b.mz) {
            peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz).then(a.intensity.total_cmp(&b.intensity)));
        }
        Ok(Self(peaks))
    }
}

impl std::ops::Deref for Peaks {
    type Target = [Peak];

    fn deref(&self) -> &[Peak] {
        &self.0
    }
}

/// A fragment (MS2) spectrum.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spectrum {
    /// Position in the file, from 0. Spectra of other MS levels and damaged ones count too.
    pub index: u64,
    /// Native id or title.
    pub id: String,
    pub scan: Option<i64>,
    pub retention_time_s: Option<f64>,
    /// Finite and above zero.
    pub precursor_mz: f64,
    /// The charges that the file allows, rising and above zero. Empty when it names none.
    pub charges: Vec<u8>,
    pub peaks: Peaks,
    pub acquisition: Acquisition,
    /// The survey scan's peaks in and around the isolation window. The pipeline adds them, where it has that scan.
    pub survey: Option<Peaks>,
    /// The errors that are still in its m/z, and in those of its survey. The pipeline adds them, where it recalibrates.
    pub drift: Option<crate::drift::Drift>,
}

/// A survey (MS1) or MS3 scan. It is never searched.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scan {
    pub index: u64,
    pub id: String,
    pub level: u8,
    pub retention_time_s: Option<f64>,
    pub peaks: Peaks,
    pub acquisition: Acquisition,
    /// The `detail` of its row in the skipped table, which is the same whether or not its peaks were asked for.
    pub detail: String,
}

/// The scans that a reader decodes beside MS2. The others are skipped without a look at their peaks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Levels {
    pub ms1: bool,
    pub ms3: bool,
}

/// How a scan was taken, as far as its file says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Acquisition {
    pub activation: Option<Activation>,
    pub analyser: Option<Analyser>,
    /// The lowest and highest m/z that were isolated.
    pub isolation: Option<(f64, f64)>,
    /// Every precursor that the file lists, the selected one first.
    pub precursors: Vec<Precursor>,
    /// 1/K0, in V·s/cm².
    pub ion_mobility: Option<f64>,
    pub faims_cv: Option<f64>,
    /// The ids of the scans that its precursors were picked from.
    pub parents: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precursor {
    pub mz: f64,
    pub charge: Option<u8>,
}

/// What broke the peptide. ECD counts as ETD, and so does ETD with the gentle collisions of a trap after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Activation {
    #[default]
    Hcd,
    Cid,
    Etd,
    Ethcd,
}

impl Activation {
    pub const ALL: [Self; 4] = [Self::Hcd, Self::Cid, Self::Etd, Self::Ethcd];

    /// The value in the `activation` column.
    pub fn name(self) -> &'static str {
        ["HCD", "CID", "ETD", "EThcD"][self as usize]
    }
}

impl std::str::FromStr for Activation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = if text.trim().eq_ignore_ascii_case("ecd") { "etd" } else { text.trim() };
        let found = Self::ALL.into_iter().find(|activation| activation.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| format!("`{text}` is none of HCD, CID, ETD, ECD, EThcD"))
    }
}

impl std::fmt::Display for Activation {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

crate::chemistry::serde_as_text!(Activation);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Analyser {
    /// Or any other of unit resolution.
    IonTrap,
    /// An Orbitrap or an ion cyclotron.
    Fourier,
    TimeOfFlight,
}

impl Analyser {
    pub const ALL: [Self; 3] = [Self::IonTrap, Self::Fourier, Self::TimeOfFlight];

    /// The value in the `analyser` column.
    pub fn name(self) -> &'static str {
        ["ITMS", "FTMS", "TOF"][self as usize]
    }
}

impl Scan {
    pub fn skipped(self) -> Skipped {
        Skipped { index: self.index, id: self.id, reason: Reason::NotMs2, detail: self.detail }
    }
}

impl Spectrum {
    pub fn skipped(&self, reason: Reason, detail: String) -> Skipped {
        Skipped { index: self.index, id: self.id.clone(), reason, detail }
    }
}

/// Why a spectrum gave no row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reason {
    /// A survey scan, an MS3 scan or anything else but MS2.
    NotMs2,
    TooFewPeaks,
    NoCandidates,
    /// Sound, but past a stated limit or of a kind that cannot be searched, such as negative ions.
    Unsupported,
    /// The input could not be read here.
    Damaged,
}

impl Reason {
    /// The value in the `reason` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotMs2 => "not_ms2",
            Self::TooFewPeaks => "too_few_peaks",
            Self::NoCandidates => "no_candidates",
            Self::Unsupported => "unsupported",
            Self::Damaged => "damaged",
        }
    }
}

/// A spectrum, or a stretch of a file, that gave no row.
#[derive(Clone, Debug, PartialEq)]
pub struct Skipped {
    pub index: u64,
    /// Native id or title; empty when it could not be read.
    pub id: String,
    pub reason: Reason,
    /// The place and the cause, such as `line 41: PEPMASS is missing`. The file is named by whoever reports it.
    pub detail: String,
}

impl Skipped {
    /// How a damaged entry is reported, after its file's name.
    pub fn damage(&self) -> String {
        format!("spectrum {} is damaged: {}", self.index, self.detail)
    }
}

/// What stands at one position of a spectrum file.
#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    Spectrum(Spectrum),
    /// Only where `Levels` asks for it.
    Scan(Scan),
    Skipped(Skipped),
}

impl Entry {
    pub fn index(&self) -> u64 {
        match self {
            Self::Spectrum(spectrum) => spectrum.index,
            Self::Scan(scan) => scan.index,
            Self::Skipped(skipped) => skipped.index,
        }
    }
}
