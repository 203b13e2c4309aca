//! Numbers as people and locales write them.

/// A finite number, with a decimal point or a decimal comma.
///
/// A single comma is always the decimal one. Digits may be grouped only where that leaves no doubt: `1,234.5`,
/// `1.234,5`, `1,234,567` and `1'234`.
pub fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let value = fast_float2::parse(text).ok().or_else(|| fast_float2::parse(plain_form(text)?).ok());
    value.filter(|value: &f64| value.is_finite())
}

/// A whole number, also when a spreadsheet has written it as `2.0` or `2,00`.
pub fn integer(text: &str) -> Option<i64> {
    const EXACT_BELOW: f64 = (1u64 << 53) as f64;
    let text = text.trim();
    // `2,000` may as well be two thousand.
    let could_be_grouped = text.len() >= 5 && matches!(text.as_bytes()[text.len() - 4], b',' | b'.');
    let whole = |value: &f64| value.fract() == 0.0 && value.abs() < EXACT_BELOW && !could_be_grouped;
    text.parse().ok().or_else(|| number(text).filter(whole).map(|value| value as i64))
}

fn plain_form(text: &str) -> Option<String> {
    let text = text.replace('\u{2212}', "-");
    let decimal = text.rfind([',', '.']).filter(|&at| !text[..at].contains(&text[at..=at]));
    let (whole, fraction) = decimal.map_or((&text[..], ""), |at| (&text[..at], &text[at + 1..]));
    let mut groups = whole.split([',', '.', '\'', '\u{2019}', '\u{a0}', '\u{202f}']);
    let mut plain = groups.next()?.to_owned();
    let leading_digits = plain.trim_start_matches(['+', '-']).len();
    for group in groups {
        if group.len() != 3 || !(1..=3).contains(&leading_digits) {
            return None;
        }
        plain.push_str(group);
    }
    if decimal.is_some() {
        plain.push('.');
        plain.push_str(fraction);
    }
    Some(plain)
}
