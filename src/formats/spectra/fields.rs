//! Charges, times and scan numbers, in the notations that converters use.

use crate::formats::text::{integer, number};

pub const MAX_CHARGE: i64 = 100;

/// Every charge in text such as `2`, `+2`, `2.0`, `3-` or `1+, 2+ and 3+`. Text that says "unknown" has none.
pub fn charges(text: &str) -> Option<Vec<i64>> {
    const FILLERS: [&str; 11] = ["", "+", "and", "or", "?", "na", "n/a", "nan", "none", "null", "unknown"];
    let is_filler = |word: &str| FILLERS.iter().any(|filler| filler.eq_ignore_ascii_case(word));
    let words = text.split(|c: char| c.is_whitespace() || ",;&\"".contains(c)).filter(|word| !is_filler(word));
    let words = words.flat_map(|word| word.split(['/', '+'])).filter(|word| !is_filler(word));
    let charge = |word: &str| match word.strip_suffix('-') {
        Some(size) => integer(size)?.checked_neg(),
        None => integer(word).or_else(|| number(word).filter(|value| value.fract() == 0.0).map(|value| value as i64)),
    };
    words.map(charge).collect()
}

/// Adds a charge that is not yet there. A damaged file may list any number of them, and the list stays short.
pub fn add_distinct(charges: &mut Vec<i64>, more: impl IntoIterator<Item = i64>) {
    for charge in more {
        // More than this many distinct charges cannot all be searchable, so the spectrum is refused anyway.
        if charges.len() <= MAX_CHARGE as usize + 1 && !charges.contains(&charge) {
            charges.push(charge);
        }
    }
}

/// The first number of a single time, a range (`600-612`) or a list (`600.5,612.1`), as summed scans have them.
pub fn first_time(text: &str) -> Option<f64> {
    let first = || text.split(['-', ' ']).next();
    number(text)
        .or_else(|| number(first()?))
        .or_else(|| number(first()?.split(',').next()?))
        .or_else(|| duration_s(text))
}

/// An XML duration such as `PT1M30.5S`.
pub fn duration_s(text: &str) -> Option<f64> {
    let mut rest = text.trim().strip_prefix('P')?;
    let mut seconds = 0.0;
    for (unit, unit_s) in [('D', 86_400.0), ('H', 3600.0), ('M', 60.0), ('S', 1.0)] {
        if let Some((count, after)) = rest.split_once(unit) {
            seconds += number(count.trim_start_matches('T'))? * unit_s;
            rest = after;
        }
    }
    rest.is_empty().then_some(seconds)
}

/// The whole number that `text` starts with, as in `12`, `12-15` or `12,14`.
pub fn leading_integer(text: &str) -> Option<i64> {
    text.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

/// The scan number in a native id or title: `scan=12`, `scanId=12`, `Scan 12`, or SEQUEST's `run.12.12.2`.
pub fn scan_in(id: &str) -> Option<i64> {
    let lower = id.to_ascii_lowercase();
    let labelled = lower.match_indices("scan").find_map(|(at, word)| {
        let rest = &lower[at + word.len()..];
        let rest = ["id", " number", "number", "s"].iter().find_map(|tail| rest.strip_prefix(tail)).unwrap_or(rest);
        let is_own_word = !lower[..at].ends_with(char::is_alphanumeric);
        leading_integer(rest.strip_prefix(['=', ':', ' ']).filter(|_| is_own_word)?.trim_start())
    });
    labelled.or_else(|| {
        let name = lower.split(" file:").next()?;
        let mut parts = name.strip_suffix(".dta").unwrap_or(name).rsplit('.');
        let (charge, last, first) = (parts.next()?, parts.next()?.parse::<i64>().ok()?, parts.next()?.parse().ok()?);
        let is_charge = charge.len() <= 2 && charge.bytes().all(|byte| byte.is_ascii_digit());
        // Sciex's `Locus:1.1.1.942.2` has the same shape, but counts cycles and experiments.
        (is_charge && first <= last && parts.next().is_some() && !name.starts_with("locus:")).then_some(first)
    })
}
