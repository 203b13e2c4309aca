//! What is in force for one run, whether it was given or taken from its spectra.

use serde::{Deserialize, Serialize};

use super::{Candidates, Settings};
use crate::{
    chemistry::{enzyme::Enzyme, modification::Modification, tolerance::Tolerance},
    drift::Drift,
    spectrum::Analyser,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tolerances {
    pub precursor_tolerance: Tolerance,
    pub isotope_errors: Vec<i8>,
    pub fragment_tolerance: Tolerance,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Choice {
    #[serde(flatten)]
    pub tolerances: Tolerances,
    /// For spectra from an analyser of the other resolution, high or unit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub second_fragment_tolerance: Option<Tolerance>,
    /// Where the run was asked for it, and had matches enough to answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chemistry: Option<Chemistry>,
    /// The errors at the run's start, from which recalibration sets out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drift: Option<Drift>,
    /// A sentence on each thing that was taken from the spectra.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reasons: Vec<String>,
}

/// What was done to the sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Chemistry {
    pub enzyme: Enzyme,
    pub fixed_mods: Vec<Modification>,
}

impl Choice {
    /// Whether spectra from this analyser take the second tolerance.
    pub fn is_second(&self, analyser: Option<Analyser>) -> bool {
        let differs = |analyser| (analyser == Analyser::IonTrap) != self.fragment_tolerance.is_unit_resolution();
        self.second_fragment_tolerance.is_some() && analyser.is_some_and(differs)
    }

    /// The fragment tolerance of a row with this value in its column `analyser`.
    pub fn fragment_for(&self, analyser: Option<&str>) -> Tolerance {
        let analyser = Analyser::ALL.into_iter().find(|known| Some(known.name()) == analyser);
        self.second_fragment_tolerance.filter(|_| self.is_second(analyser)).unwrap_or(self.fragment_tolerance)
    }
}

impl From<Tolerances> for Choice {
    fn from(tolerances: Tolerances) -> Self {
        Self { tolerances, second_fragment_tolerance: None, chemistry: None, drift: None, reasons: Vec::new() }
    }
}

impl std::ops::Deref for Choice {
    type Target = Tolerances;

    fn deref(&self) -> &Tolerances {
        &self.tolerances
    }
}

impl Chemistry {
    /// As the flags that would ask for it.
    pub fn flags(&self) -> String {
        let fixed = String::from_iter(self.fixed_mods.iter().map(|fixed| format!(" --fixed-mod {fixed}")));
        format!("--enzyme {}{}", self.enzyme, if fixed.is_empty() { " --fixed-mod none" } else { &fixed })
    }
}

impl Candidates {
    pub fn chemistry(&self) -> Chemistry {
        Chemistry { enzyme: self.enzyme, fixed_mods: self.fixed_mods.clone() }
    }
}

impl Settings {
    /// These settings with a run's own chemistry, if it has any, and so with none left to find.
    pub fn with(&self, chemistry: Option<&Chemistry>) -> Self {
        let mut settings = self.clone();
        if let Some(Chemistry { enzyme, fixed_mods }) = chemistry.cloned() {
            (settings.candidates.enzyme, settings.candidates.fixed_mods) = (enzyme, fixed_mods);
            settings.setup.find.clear();
        }
        settings
    }
}
