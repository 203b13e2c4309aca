//! A spectrum while it is being read, and the checks and limits that every format shares.

use std::fmt::Display;

use super::{
    centroid::{self, Shape},
    fields::{self, MAX_CHARGE},
};
use crate::{
    formats::text::excerpt,
    spectrum::{Entry, Peak, Peaks, Reason, Skipped, Spectrum},
};

/// Centroided spectra have some hundreds of peaks, and the densest some ten thousand.
pub const MAX_PEAKS: usize = 500_000;
/// Far above any peptide.
const MAX_PRECURSOR_DA: f64 = 100_000.0;
const MAX_ID_BYTES: usize = 4096;

#[derive(Default)]
pub struct Draft {
    /// Where the spectrum starts.
    pub line: u64,
    pub id: String,
    pub scan: Option<i64>,
    pub retention_time_s: Option<f64>,
    /// `None` is taken as 2.
    pub ms_level: Option<i64>,
    pub precursor_mz: Option<f64>,
    /// As written: 0 is unknown, and below it are negative ions.
    pub charges: Vec<i64>,
    pub negative_mode: bool,
    pub shape: Shape,
    pub peaks: Vec<Peak>,
    /// The first thing that was wrong, with its place.
    fault: Option<(Reason, String)>,
}

impl Draft {
    pub fn at_line(line: u64) -> Self {
        Self { line, ..Self::default() }
    }

    pub fn damage(&mut self, line: u64, cause: impl Display) {
        self.fail(format_args!("line {line}: {cause}"));
    }

    /// As `damage`, for an error that names its own place.
    pub fn fail(&mut self, place_and_cause: impl Display) {
        if !self.is_damaged() {
            self.fault = Some((Reason::Damaged, place_and_cause.to_string()));
        }
    }

    /// The input ended or failed here. That matters more than any earlier fault, which may only be its symptom.
    pub fn cut(&mut self, place_and_cause: impl Display) {
        self.fault = Some((Reason::Damaged, place_and_cause.to_string()));
    }

    /// Marks a spectrum that is sound but cannot be searched.
    pub fn refuse(&mut self, cause: impl Display) {
        self.fault.get_or_insert_with(|| (Reason::Unsupported, format!("line {}: {cause}", self.line)));
    }

    pub fn is_damaged(&self) -> bool {
        matches!(self.fault, Some((Reason::Damaged, _)))
    }

    pub fn is_ms2(&self) -> bool {
        self.ms_level.is_none_or(|level| level == 2)
    }

    /// Whether the peaks are still worth decoding.
    pub fn wants_peaks(&self) -> bool {
        self.fault.is_none() && self.is_ms2()
    }

    pub fn push(&mut self, peak: Peak) {
        if self.peaks.len() < MAX_PEAKS {
            self.peaks.push(peak);
        } else if self.fault.is_none() {
            self.refuse(too_many_peaks());
        }
    }

    /// Adds the charges that `text` names, or marks the draft as damaged.
    pub fn add_charges(&mut self, text: &str) {
        match fields::charges(text) {
            Some(charges) => fields::add_distinct(&mut self.charges, charges),
            None => self.damage(self.line, format_args!("{} is not a charge", excerpt(text))),
        }
    }

    pub fn finish(mut self, index: u64) -> Entry {
        self.id.truncate(self.id.floor_char_boundary(MAX_ID_BYTES));
        match self.check() {
            Ok((precursor_mz, charges, peaks)) => Entry::Spectrum(Spectrum {
                index,
                scan: self.scan.or_else(|| fields::scan_in(&self.id)),
                id: if self.id.is_empty() { format!("index={index}") } else { self.id },
                retention_time_s: self.retention_time_s.filter(|time| time.is_finite()),
                precursor_mz,
                charges,
                peaks,
                acquisition: Default::default(),
                survey: None,
            }),
            Err((reason, detail)) => Entry::Skipped(Skipped { index, id: self.id, reason, detail }),
        }
    }

    fn check(&mut self) -> Result<(f64, Vec<u8>, Peaks), (Reason, String)> {
        let line = self.line;
        let skip = |reason, cause: &str| (reason, format!("line {line}: {cause}"));
        if let Some(fault) = self.fault.take() {
            return Err(fault);
        }
        if let Some(level) = self.ms_level.filter(|_| !self.is_ms2()) {
            return Err(skip(Reason::NotMs2, &format!("MS level {level}")));
        }
        let precursor_mz = match self.precursor_mz {
            Some(mz) if mz > 0.0 && mz.is_finite() => mz,
            // Instruments do record empty scans, and nothing is lost with them.
            _ if self.peaks.is_empty() => return Err(skip(Reason::TooFewPeaks, "no peaks and no precursor")),
            Some(mz) => return Err(skip(Reason::Damaged, &format!("the precursor m/z is {mz}"))),
            None => return Err(skip(Reason::Damaged, "the spectrum has no precursor m/z")),
        };
        if self.negative_mode || self.charges.iter().any(|&charge| charge < 0) {
            return Err(skip(Reason::Unsupported, "negative ions cannot be searched"));
        }
        self.charges.retain(|&charge| charge != 0);
        self.charges.sort_unstable();
        self.charges.dedup();
        let highest = self.charges.last().copied().unwrap_or(1);
        if highest > MAX_CHARGE {
            return Err(skip(Reason::Unsupported, &format!("charge {highest} is above the limit of {MAX_CHARGE}")));
        }
        if precursor_mz * highest as f64 > MAX_PRECURSOR_DA {
            return Err(skip(
                Reason::Unsupported,
                &format!("the precursor is above the limit of {MAX_PRECURSOR_DA} Da"),
            ));
        }
        let is_finite = |point: &Peak| point.mz.is_finite() && point.intensity.is_finite();
        if centroid::is_profile(&self.peaks, self.shape) && self.peaks.iter().all(is_finite) {
            self.peaks = centroid::pick(std::mem::take(&mut self.peaks));
        }
        if self.peaks.len() > MAX_PEAKS {
            return Err(skip(Reason::Unsupported, &too_many_peaks()));
        }
        let peaks = Peaks::new(std::mem::take(&mut self.peaks)).map_err(|cause| skip(Reason::Damaged, &cause))?;
        Ok((precursor_mz, self.charges.iter().map(|&charge| charge as u8).collect(), peaks))
    }
}

fn too_many_peaks() -> String {
    format!("more peaks than the limit of {MAX_PEAKS}")
}
