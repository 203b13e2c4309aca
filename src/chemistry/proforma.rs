//! Reads a peptide from text: ProForma 2.0, and the notations that people paste from other programs.
//!
//! Whatever does not say exactly which mass lies where is refused, with the reason.

mod tag;

use std::str::FromStr;

use super::{
    mass::{WATER, residue_da},
    modification::{MAX_SHIFT_DA, MIN_RESIDUE_DA},
    peptide::Peptide,
};

/// Longer than any peptide that is fragmented whole.
pub const MAX_RESIDUES: usize = 250;
/// Programs that write a terminus by its whole mass count H at one end and OH at the other.
pub const NTERM_GROUP_DA: f64 = 1.007_825_032;
pub const CTERM_GROUP_DA: f64 = WATER - NTERM_GROUP_DA;

impl FromStr for Peptide {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        parse_ion(text).map(|ion| ion.peptide)
    }
}

/// A peptide and what else its text said: `K.PEPTIDEK.A/2` has flanks and a charge.
#[derive(Debug, PartialEq)]
pub struct Ion {
    pub peptide: Peptide,
    pub charge: Option<u8>,
    /// The residues before and after it; `-` is the end of the protein.
    pub flanks: Option<[u8; 2]>,
}

pub fn parse_ion(text: &str) -> Result<Ion, String> {
    let text = text.trim();
    read_ion(&text.replace(['\u{2212}', '\u{2013}'], "-")).map_err(|why| {
        let shown: String = text.chars().take(80).flat_map(char::escape_debug).collect();
        format!("`{shown}` is no peptide: {why}")
    })
}

/// Whether the peptide keeps the promises of its type, and so can be scored.
pub fn check(peptide: &Peptide) -> Result<(), String> {
    if !(2..=MAX_RESIDUES).contains(&peptide.residues.len()) {
        return Err(format!("it must have from 2 to {MAX_RESIDUES} residues"));
    }
    let last = peptide.residues.len() - 1;
    for (at, (&letter, &shift)) in peptide.residues.iter().zip(&peptide.shifts_da).enumerate() {
        let mass = residue_da(letter).ok_or_else(|| format!("`{}` has no single mass", letter.escape_ascii()))?;
        let ends = if at == 0 { peptide.nterm_da } else { 0.0 } + if at == last { peptide.cterm_da } else { 0.0 };
        if !(shift.abs() <= MAX_SHIFT_DA && ends.abs() <= MAX_SHIFT_DA) {
            return Err(format!("a mass shift must lie within ±{MAX_SHIFT_DA} Da"));
        }
        if mass + shift + ends.min(0.0) < MIN_RESIDUE_DA {
            return Err(format!("a mass shift leaves less than {MIN_RESIDUE_DA} Da of {}", letter as char));
        }
    }
    Ok(())
}

/// Splits `K.PEPTIDE.R` into its flanks and what lies between.
pub fn split_flanks(text: &str) -> (Option<[u8; 2]>, &str) {
    let flank = |byte: u8| byte.is_ascii_alphabetic() || b"-_*".contains(&byte);
    let tidy = |byte: u8| if byte.is_ascii_alphabetic() { byte.to_ascii_uppercase() } else { b'-' };
    match *text.as_bytes() {
        [before, b'.', .., b'.', after] if flank(before) && flank(after) => {
            (Some([tidy(before), tidy(after)]), &text[2..text.len() - 2])
        }
        [b'[', before, b']', b'.', .., b'.', b'[', after, b']'] if flank(before) && flank(after) => {
            (Some([tidy(before), tidy(after)]), &text[4..text.len() - 4])
        }
        _ => (None, text),
    }
}

fn read_ion(text: &str) -> Result<Ion, String> {
    let (text, charge) = match text.rsplit_once('/').map(|(left, right)| (left, right.parse::<i32>())) {
        Some((left, Ok(charge @ 1..=100))) => (left, Some(charge as u8)),
        Some((_, Ok(_))) => return Err("its charge must lie between 1 and 100".into()),
        _ => (text, None),
    };
    let (flanks, text) = split_flanks(text);
    let mut rest = text.trim_matches('_');
    let mut global = Vec::new();
    while let Some(inner) = rest.strip_prefix('<') {
        rest = inner;
        let tag = bracketed(&mut rest)?.ok_or("isotope labels such as <15N> are not supported")?;
        let (sites, after) =
            rest.strip_prefix('@').and_then(|sites| sites.split_once('>')).ok_or("write a rule as <[+57.02]@C>")?;
        global.push((tag::shift_da(tag, None)?, sites));
        rest = after;
    }
    let mut peptide = read_chain(rest)?;
    check(&peptide)?;
    for (shift, sites) in global {
        sites.split(',').try_for_each(|site| apply_rule(&mut peptide, site, shift))?;
    }
    check(&peptide)?;
    Ok(Ion { peptide, charge, flanks })
}

fn read_chain(mut rest: &str) -> Result<Peptide, String> {
    let mut peptide = Peptide::default();
    // `n[43]` and `c[16]` are termini only among capitals: in lower-case text they are residues.
    let capitals = outside_brackets(rest).any(|letter| letter.is_ascii_uppercase());
    rest = rest.strip_prefix(if capitals && rest.starts_with("n[") { 'n' } else { '.' }).unwrap_or(rest);
    peptide.nterm_da = shifts(&mut rest, NTERM_GROUP_DA)?;
    rest = rest.strip_prefix('-').unwrap_or(rest);
    let mut letters = String::new();
    while let Some(letter) = rest.chars().next() {
        let ends = matches!(letter, '-' | '.')
            || (capitals && rest.starts_with("c[") && rest.find(']') == Some(rest.len() - 1));
        rest = &rest[letter.len_utf8()..];
        if ends {
            peptide.cterm_da = shifts(&mut rest, CTERM_GROUP_DA)?;
            if rest.is_empty() {
                break;
            }
        }
        if ends || !letter.is_ascii_alphabetic() {
            return Err(refusal(letter));
        }
        let residue = letter.to_ascii_uppercase() as u8;
        let mass = residue_da(residue).ok_or_else(|| format!("`{letter}` has no single mass"))?;
        letters.push(letter);
        peptide.residues.push(residue);
        peptide.shifts_da.push(shifts(&mut rest, mass)?);
    }
    if letters.bytes().any(|l| l.is_ascii_lowercase()) && letters.bytes().skip(1).any(|l| l.is_ascii_uppercase()) {
        return Err("small letters among capitals mark modifications without saying which; write M[Oxidation]".into());
    }
    Ok(peptide)
}

fn refusal(symbol: char) -> String {
    match symbol {
        '?' | '^' => "a modification of unknown position cannot be scored; put it on a residue".into(),
        '{' => "a labile modification cannot be scored".into(),
        '/' | '+' => "cross-linked and chimeric peptides cannot be scored".into(),
        '*' | '#' | '@' | '~' | '$' => format!("`{symbol}` does not say which modification; write M[+15.9949]"),
        _ => format!("`{}` is no residue", symbol.escape_debug()),
    }
}

/// Takes every modification at the start of the text, for a site of this mass, and adds them up.
fn shifts(rest: &mut &str, site_da: f64) -> Result<f64, String> {
    let mut total = 0.0;
    loop {
        if let Some(tag) = bracketed(rest)? {
            total += tag::shift_da(tag, Some(site_da))?;
        } else if let [b'+' | b'-', b'0'..=b'9', tail @ ..] = rest.as_bytes() {
            let length = 2 + tail.iter().take_while(|&&byte| byte.is_ascii_digit() || byte == b'.').count();
            total += tag::shift_da(&rest[..length], None)?;
            *rest = &rest[length..];
        } else {
            return Ok(total);
        }
    }
}

/// Takes a leading `[..]` or `(..)`, which may hold more of its kind, and gives its inside.
fn bracketed<'a>(rest: &mut &'a str) -> Result<Option<&'a str>, String> {
    let (open, close) = match rest.bytes().next() {
        Some(b'[') => (b'[', b']'),
        Some(b'(') => (b'(', b')'),
        _ => return Ok(None),
    };
    let mut depth = 0;
    let end = rest.bytes().position(|byte| {
        depth += i64::from(byte == open) - i64::from(byte == close);
        depth == 0
    });
    let end = end.ok_or_else(|| format!("a `{}` is never closed", open as char))?;
    let inside = &rest[1..end];
    *rest = &rest[end + 1..];
    let residues = inside.trim_start_matches('?').bytes().all(|byte| byte.is_ascii_uppercase());
    if open == b'(' && residues && (inside.starts_with('?') || rest.starts_with('[')) {
        return Err("a stretch of uncertain order or with an unplaced modification cannot be scored".into());
    }
    Ok(Some(inside))
}

fn outside_brackets(text: &str) -> impl Iterator<Item = u8> {
    let mut depth = 0;
    text.bytes().filter(move |byte| {
        depth += i64::from(b"[(".contains(byte)) - i64::from(b"])".contains(byte));
        depth == 0
    })
}

/// One site of a rule such as `<[TMT6plex]@K,N-term>`.
fn apply_rule(peptide: &mut Peptide, site: &str, shift: f64) -> Result<(), String> {
    let fits =
        |only: &[u8], end: Option<&u8>| only.is_empty() || only.strip_prefix(b":").map(<[u8]>::first) == Some(end);
    match site.trim().to_ascii_uppercase().as_bytes() {
        [b'N', b'-', b'T', b'E', b'R', b'M', only @ ..] => {
            peptide.nterm_da += if fits(only, peptide.residues.first()) { shift } else { 0.0 };
        }
        [b'C', b'-', b'T', b'E', b'R', b'M', only @ ..] => {
            peptide.cterm_da += if fits(only, peptide.residues.last()) { shift } else { 0.0 };
        }
        &[letter @ b'A'..=b'Z'] => {
            let places = peptide.residues.iter().zip(&mut peptide.shifts_da);
            places.filter(|place| *place.0 == letter).for_each(|place| *place.1 += shift);
        }
        _ => return Err("a rule names something that is no residue or terminus".into()),
    }
    Ok(())
}

#[cfg(test)]
mod tests;
