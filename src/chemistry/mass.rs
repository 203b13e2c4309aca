//! Monoisotopic masses in daltons, and how common each residue is.

pub const PROTON: f64 = 1.007_276_466_6;
const HYDROGEN: f64 = 1.007_825_032_07;
const NITROGEN: f64 = 14.003_074_004_8;
const OXYGEN: f64 = 15.994_914_619_56;
const SULFUR: f64 = 31.972_071;
const SELENIUM: f64 = 79.916_521_3;

pub const WATER: f64 = formula(0, 2, 0, 1);
pub const AMMONIA: f64 = formula(0, 3, 1, 0);
pub const CARBON_MONOXIDE: f64 = formula(1, 0, 0, 1);
/// Carbon-13 less carbon-12: the spacing of a peptide's isotope peaks.
pub const ISOTOPE: f64 = 1.003_354_837_8;
/// What a peptide weighs, on average, for each unit of its nominal mass.
pub const NOMINAL_UNIT: f64 = 1.000_5;

/// The twenty standard residues with their frequency per 1000 (Robinson and Robinson, 1991).
#[rustfmt::skip]
pub const ROBINSON: [(u8, f64); 20] = [
    (b'A', 78.05), (b'C', 19.25), (b'D', 53.64), (b'E', 62.95), (b'F', 38.56), (b'G', 73.77), (b'H', 21.99),
    (b'I', 51.42), (b'K', 57.44), (b'L', 90.19), (b'M', 22.43), (b'N', 44.87), (b'P', 52.03), (b'Q', 42.64),
    (b'R', 51.29), (b'S', 71.20), (b'T', 58.41), (b'V', 64.41), (b'W', 13.30), (b'Y', 32.16),
];

const fn formula(carbon: u8, hydrogen: u8, nitrogen: u8, oxygen: u8) -> f64 {
    carbon as f64 * 12.0 + hydrogen as f64 * HYDROGEN + nitrogen as f64 * NITROGEN + oxygen as f64 * OXYGEN
}

/// The mass of an upper-case residue. B, X and Z stand for residues of different masses, and have none.
pub const fn residue_da(letter: u8) -> Option<f64> {
    Some(match letter {
        b'A' => formula(3, 5, 1, 1),
        b'C' => formula(3, 5, 1, 1) + SULFUR,
        b'D' => formula(4, 5, 1, 3),
        b'E' => formula(5, 7, 1, 3),
        b'F' => formula(9, 9, 1, 1),
        b'G' => formula(2, 3, 1, 1),
        b'H' => formula(6, 7, 3, 1),
        b'I' | b'J' | b'L' => formula(6, 11, 1, 1),
        b'K' => formula(6, 12, 2, 1),
        b'M' => formula(5, 9, 1, 1) + SULFUR,
        b'N' => formula(4, 6, 2, 2),
        b'O' => formula(12, 19, 3, 2),
        b'P' => formula(5, 7, 1, 1),
        b'Q' => formula(5, 8, 2, 2),
        b'R' => formula(6, 12, 4, 1),
        b'S' => formula(3, 5, 1, 2),
        b'T' => formula(4, 7, 1, 2),
        b'U' => formula(3, 5, 1, 1) + SELENIUM,
        b'V' => formula(5, 9, 1, 1),
        b'W' => formula(11, 10, 2, 1),
        b'Y' => formula(9, 9, 1, 2),
        _ => return None,
    })
}

/// The letter as a mass spectrometer sees it: I and J (I or L) are L.
pub const fn fold_leucine(letter: u8) -> u8 {
    if letter == b'I' || letter == b'J' { b'L' } else { letter }
}

pub fn neutral_da(mz: f64, charge: u8) -> f64 {
    (mz - PROTON) * f64::from(charge)
}

pub fn mz_of(neutral_da: f64, charge: u8) -> f64 {
    neutral_da / f64::from(charge) + PROTON
}
