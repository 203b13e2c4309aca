//! A spectrum while it is being read, and the checks and limits that every format shares.

use std::fmt::Display;

use super::{
    centroid::{self, Shape},
    fields::{self, MAX_CHARGE},
};
use crate::{
    formats::text::excerpt,
    spectrum::{Acquisition, Activation, Entry, Levels, Peak, Peaks, Precursor, Reason, Scan, Skipped, Spectrum},
};

/// Centroided spectra have some hundreds of peaks, and the densest some ten thousand.
pub const MAX_PEAKS: usize = 500_000;
/// Far above any peptide.
const MAX_PRECURSOR_DA: f64 = 100_000.0;
const MAX_ID_BYTES: usize = 4096;
/// Further precursors and parents are passed over. SPS isolates 20.
const MAX_LISTED: usize = 64;
/// In V·s/cm². Peptides lie between 0.6 and 1.6; a number far outside is a drift time or a cross section.
const INVERSE_MOBILITIES: std::ops::Range<f64> = 0.1..4.0;

/// Why a draft gives no spectrum, and the place and cause.
type Fault = (Reason, String);

#[derive(Default)]
pub struct Draft {
    /// Where the spectrum starts.
    pub line: u64,
    /// What `line` counts, in a format that has no lines.
    pub place: Option<&'static str>,
    pub levels: Levels,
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
    /// Its `precursors` are those after the selected one, until it is finished.
    pub acquisition: Acquisition,
    pub filter_activation: Option<Activation>,
    /// The first thing that was wrong, with its place.
    fault: Option<Fault>,
}

impl Draft {
    pub fn at_line(line: u64) -> Self {
        Self { line, ..Self::default() }
    }

    pub fn damage(&mut self, line: u64, cause: impl Display) {
        self.fail(format_args!("{} {line}: {cause}", self.place.unwrap_or("line")));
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
        if self.fault.is_none() {
            self.fault = Some((Reason::Unsupported, self.placed(cause)));
        }
    }

    fn placed(&self, cause: impl Display) -> String {
        format!("{} {}: {cause}", self.place.unwrap_or("line"), self.line)
    }

    pub fn is_damaged(&self) -> bool {
        matches!(self.fault, Some((Reason::Damaged, _)))
    }

    pub fn is_ms2(&self) -> bool {
        self.ms_level.is_none_or(|level| level == 2)
    }

    /// Whether the peaks are still worth decoding.
    pub fn wants_peaks(&self) -> bool {
        self.fault.is_none() && (self.is_ms2() || self.is_wanted_scan())
    }

    fn is_wanted_scan(&self) -> bool {
        let is_asked = self.ms_level == Some(1) && self.levels.ms1 || self.ms_level == Some(3) && self.levels.ms3;
        is_asked && !self.negative_mode
    }

    /// Lists a precursor after the selected one.
    pub fn add_precursor(&mut self, mz: f64, charge: Option<i64>) {
        let charge = charge.filter(|charge| (1..=MAX_CHARGE).contains(charge)).map(|charge| charge as u8);
        if mz > 0.0 && mz < MAX_PRECURSOR_DA && self.acquisition.precursors.len() < MAX_LISTED {
            self.acquisition.precursors.push(Precursor { mz, charge });
        }
    }

    pub fn add_parent(&mut self, id: &str) {
        let (id, parents) = (&id[..id.floor_char_boundary(MAX_ID_BYTES)], &mut self.acquisition.parents);
        if !id.is_empty() && parents.len() < MAX_LISTED && !parents.iter().any(|parent| parent == id) {
            parents.push(id.to_owned());
        }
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
        let entry = match self.fault.take() {
            Some(fault) => Err(fault),
            None if self.is_ms2() => self.spectrum(index).map(Entry::Spectrum),
            None => self.other_scan(index).map(Entry::Scan),
        };
        entry.unwrap_or_else(|(reason, detail)| Entry::Skipped(Skipped { index, id: self.id, reason, detail }))
    }

    fn spectrum(&mut self, index: u64) -> Result<Spectrum, Fault> {
        let (precursor_mz, charges) = self.precursor()?;
        Ok(Spectrum {
            index,
            peaks: self.centroids()?,
            scan: self.scan.or_else(|| fields::scan_in(&self.id)),
            id: if self.id.is_empty() { format!("index={index}") } else { std::mem::take(&mut self.id) },
            retention_time_s: self.retention_time_s.filter(|time| time.is_finite()),
            precursor_mz,
            charges,
            acquisition: self.checked_acquisition(),
            survey: None,
            drift: None,
        })
    }

    fn other_scan(&mut self, index: u64) -> Result<Scan, Fault> {
        let level = self.ms_level.unwrap_or_default();
        let detail = self.placed(format_args!("MS level {level}"));
        if !self.is_wanted_scan() {
            return Err((Reason::NotMs2, detail));
        }
        Ok(Scan {
            index,
            peaks: self.centroids()?,
            id: std::mem::take(&mut self.id),
            level: level as u8,
            retention_time_s: self.retention_time_s.filter(|time| time.is_finite()),
            acquisition: self.checked_acquisition(),
            detail,
        })
    }

    /// A value that cannot be right is unknown: none of them is worth a spectrum.
    fn checked_acquisition(&mut self) -> Acquisition {
        let mut all = std::mem::take(&mut self.acquisition);
        all.activation = self.filter_activation.or(all.activation);
        all.isolation.take_if(|&mut (low, high)| !(0.0 < low && low < high && high < MAX_PRECURSOR_DA));
        all.ion_mobility.take_if(|mobility| !INVERSE_MOBILITIES.contains(mobility));
        all.faims_cv.take_if(|volts| !volts.is_finite());
        if let Some(mz) = self.precursor_mz.filter(|&mz| mz > 0.0 && mz.is_finite()) {
            let charge = if let [only @ 1..=MAX_CHARGE] = self.charges[..] { Some(only as u8) } else { None };
            all.precursors.retain(|other| *other != Precursor { mz, charge });
            all.precursors.insert(0, Precursor { mz, charge });
        }
        all
    }

    fn precursor(&mut self) -> Result<(f64, Vec<u8>), Fault> {
        self.charges.retain(|&charge| charge != 0);
        self.charges.sort_unstable();
        self.charges.dedup();
        let skip = |reason, cause: &str| (reason, self.placed(cause));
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
        Ok((precursor_mz, self.charges.iter().map(|&charge| charge as u8).collect()))
    }

    fn centroids(&mut self) -> Result<Peaks, Fault> {
        let is_finite = |point: &Peak| point.mz.is_finite() && point.intensity.is_finite();
        if centroid::is_profile(&self.peaks, self.shape) && self.peaks.iter().all(is_finite) {
            self.peaks = centroid::pick(std::mem::take(&mut self.peaks));
        }
        if self.peaks.len() > MAX_PEAKS {
            return Err((Reason::Unsupported, self.placed(too_many_peaks())));
        }
        Peaks::new(std::mem::take(&mut self.peaks)).map_err(|cause| (Reason::Damaged, self.placed(cause)))
    }
}

fn too_many_peaks() -> String {
    format!("more peaks than the limit of {MAX_PEAKS}")
}
