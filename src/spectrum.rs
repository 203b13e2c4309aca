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
    Skipped(Skipped),
}

impl Entry {
    pub fn index(&self) -> u64 {
        match self {
            Self::Spectrum(spectrum) => spectrum.index,
            Self::Skipped(skipped) => skipped.index,
        }
    }
}
