//! Which of an engine's many numbers are its main score and its E-value, by their names in pepXML and mzIdentML.

use crate::formats::text::number;

/// The most telling first.
const SCORES: [&str; 12] = [
    "xcorr",
    "hyperscore",
    "ionscore",
    "rawscore",
    "raw",
    "mvh",
    "amandascore",
    "peptidescore",
    "score",
    "combinedscore",
    "mqscore",
    "dot",
];
/// Per spectrum, over the whole database. MS-GF+'s `SpecEValue` is per peptide, and so is not one.
const EVALUES: [&str; 4] = ["expect", "expectationvalue", "evalue", "combinedevalue"];

/// The score and the E-value among named values. A name may start with its engine, as in `Comet:xcorr`.
pub fn pick<'a>(values: impl Iterator<Item = (&'a str, &'a str)>) -> (Option<f64>, Option<f64>) {
    let plain = |name: &str| {
        let letters = name.rsplit(':').next().unwrap_or(name).chars().filter(char::is_ascii_alphanumeric);
        letters.map(|letter| letter.to_ascii_lowercase()).collect::<String>()
    };
    let values: Vec<_> = values.map(|(name, value)| (plain(name), value)).collect();
    let first = |names: &[&str]| names.iter().find_map(|name| number(values.iter().find(|value| value.0 == *name)?.1));
    (first(&SCORES), first(&EVALUES))
}
