//! Common modifications by their Unimod name and accession.

/// Name, accession and monoisotopic mass shift.
pub const COMMON: &[(&str, u32, f64)] = &[
    ("Acetyl", 1, 42.010565),
    ("Carbamidomethyl", 4, 57.021464),
    ("Deamidated", 7, 0.984016),
    ("Phospho", 21, 79.966331),
    ("Oxidation", 35, 15.994915),
    ("TMT6plex", 737, 229.162932),
];

/// The mass shift of a name, in any letter case.
pub fn shift_da(name: &str) -> Option<f64> {
    COMMON.iter().find(|entry| entry.0.eq_ignore_ascii_case(name.trim())).map(|entry| entry.2)
}
