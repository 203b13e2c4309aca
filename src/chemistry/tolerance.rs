//! How far a measured mass may lie from the calculated one.

use std::{fmt, str::FromStr};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tolerance {
    Ppm(f64),
    Da(f64),
}

impl Tolerance {
    /// The distance allowed to either side of this mass or m/z.
    pub fn da_at(self, mass: f64) -> f64 {
        match self {
            Self::Ppm(ppm) => mass * ppm * 1e-6,
            Self::Da(da) => da,
        }
    }

    /// Whether fragments this uncertain tell no more than their nominal mass.
    pub fn is_unit_resolution(self) -> bool {
        self.da_at(1000.0) >= 0.2
    }
}

impl FromStr for Tolerance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let width = |unit| {
            let value: f64 = lower.strip_suffix(unit)?.trim().replace(',', ".").parse().ok()?;
            (value.is_finite() && value > 0.0).then_some(value)
        };
        (width("ppm").map(Self::Ppm).or_else(|| width("da").map(Self::Da)))
            .ok_or_else(|| format!("`{text}` is no tolerance: give a number above 0 and a unit, as in 20ppm or 0.5Da"))
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Ppm(ppm) => write!(f, "{ppm}ppm"),
            Self::Da(da) => write!(f, "{da}Da"),
        }
    }
}

super::serde_as_text!(Tolerance);
