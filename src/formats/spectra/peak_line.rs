//! The `m/z intensity` lines of the text formats, which are nearly all of their bytes.

use super::draft::Draft;
use crate::{
    formats::text::{Lines, excerpt, number, starts_with_lost_cell},
    spectrum::Peak,
};

/// What a copy that broke off leaves in a file whose size was set beforehand.
pub const ZERO_BYTES: &str = "zero bytes stand in place of text";

/// Takes every plainly written peak line that is at hand. Any other line is left for `add`.
pub fn take_plain(lines: &mut Lines, draft: &mut Draft) {
    lines.take_while(|text| {
        let (peak, length) = plain(text)?;
        draft.push(peak);
        Some(length)
    });
}

/// The peak on the first line of `text`, and that line's length.
#[inline]
fn plain(text: &[u8]) -> Option<(Peak, usize)> {
    let (mz, mut at) = decimal(text)?;
    if !matches!(text.get(at)?, b' ' | b'\t') {
        return None;
    }
    at += 1;
    let (intensity, length) = decimal(&text[at..])?;
    at += length;
    match text.get(at)? {
        b'\n' => {}
        // A charge or a short label may follow. Anything longer could hide the BEGIN IONS of a file joined on.
        b' ' | b'\t' => {
            at += text[at..].iter().take(11).take_while(|&&byte| byte != 0).position(|&byte| byte == b'\n')?
        }
        _ => return None,
    }
    Some((Peak { mz, intensity: intensity as f32 }, at + 1))
}

#[inline]
fn decimal(text: &[u8]) -> Option<(f64, usize)> {
    text.first().filter(|byte| byte.is_ascii_digit())?;
    fast_float2::parse_partial(text).ok().filter(|(value, _): &(f64, _)| value.is_finite())
}

/// Adds the peak of a line in any notation, or marks the draft as damaged.
pub fn add(line: &str, line_number: u64, draft: &mut Draft) {
    let mut values = columns(line).map(number);
    match (values.next().flatten(), values.next().flatten()) {
        (Some(mz), Some(intensity)) => draft.push(Peak { mz, intensity: intensity as f32 }),
        _ => draft.damage(line_number, format_args!("{} is not an m/z and an intensity", excerpt(line))),
    }
}

/// The columns of a line of numbers, up to any comment. A comma parts them only where it cannot be a decimal comma.
pub fn columns(line: &str) -> impl Iterator<Item = &str> {
    let line = line.split('#').next().unwrap_or_default().trim();
    // Where something else parts the columns, a no-break space groups digits.
    let has_plain_gap = line.contains([' ', '\t', ';']);
    let is_gap = move |c: char| c == ';' || c.is_whitespace() && !(has_plain_gap && matches!(c, '\u{a0}' | '\u{202f}'));
    let is_csv = !line.contains(is_gap) && line.contains('.');
    let columns = line.split(move |c| is_gap(c) || c == '"' || (is_csv && c == ','));
    columns.map(|column| column.trim().trim_matches(',')).filter(|column| !column.is_empty())
}

/// Whether a trimmed line is empty, or a comment in any of the styles that Mascot allows.
pub fn is_blank_or_comment(line: &str) -> bool {
    is_blank(line) || line.starts_with(['#', ';', '!', '/']) && !starts_with_lost_cell(line)
}

/// Whether a line is empty, or an empty row of a spreadsheet.
pub fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '"'))
}

/// Whether a line is meant as numbers, be they sound or not.
pub fn starts_with_number(line: &str) -> bool {
    columns(line).next().and_then(number).is_some()
}
