//! MS2 (McDonald et al. 2004): an `S` line for each scan, then `I`, `Z` and `D` lines, then its peaks.

use super::{Kind, draft::Draft, method, peak_line};
use crate::{
    chemistry::mass::{self, PROTON},
    formats::text::{Lines, excerpt, integer, number},
    spectrum::Entry,
};

pub const KIND: Kind = Kind {
    name: "MS2",
    recognises,
    read: |text, _| Box::new(Reader { lines: Lines::new(text), open: None, index: 0 }),
    can_be_followed: false,
};

/// `Z` masses are often rounded to two decimals, or reckoned with hydrogen in place of a proton.
const SAME_PRECURSOR_DA: f64 = 0.02;
/// A corrected precursor stays inside the isolation window.
const MAX_CORRECTION_DA: f64 = 5.0;

fn recognises(head: &str) -> bool {
    let mut lines = head.lines().map(str::trim).filter(|line| !peak_line::is_blank_or_comment(line)).filter_map(marked);
    // SEQUEST's .sqt also has H and S lines, but ten columns in the latter.
    let is_scan = |rest| {
        let columns: Vec<_> = peak_line::columns(rest).collect();
        (3..8).contains(&columns.len()) && columns[..3].iter().all(|column| number(column).is_some())
    };
    lines.find(|(mark, _)| *mark == 'S').is_some_and(|(_, rest)| is_scan(rest))
}

/// The letter that a line is marked with, as a capital, and the rest of it.
fn marked(line: &str) -> Option<(char, &str)> {
    let mut letters = line.trim_start_matches('"').chars();
    let mark = letters.next().filter(char::is_ascii_alphabetic)?;
    let rest = letters.as_str().trim_start_matches(|c: char| c.is_whitespace() || "\",;".contains(c));
    (rest.is_empty() || rest.len() < letters.as_str().len()).then_some((mark.to_ascii_uppercase(), rest))
}

struct Reader {
    lines: Lines,
    open: Option<Scan>,
    index: u64,
}

impl Reader {
    fn next_scan(&mut self) -> Option<Scan> {
        loop {
            if let Some(scan) = &mut self.open {
                peak_line::take_plain(&mut self.lines, &mut scan.draft);
            }
            let number = self.lines.number() + 1;
            let line = match self.lines.next_line() {
                Ok(Some(line)) => line.trim(),
                Ok(None) => return self.open.take(),
                Err(error) => {
                    self.open.get_or_insert_default().draft.fail(error);
                    continue;
                }
            };
            if line.contains('\0') {
                self.open.get_or_insert_default().draft.damage(number, peak_line::ZERO_BYTES);
                continue;
            }
            let begun = match (marked(line), &mut self.open) {
                _ if peak_line::is_blank_or_comment(line) => continue,
                (Some(('H' | 'D', _)), _) => continue,
                (Some(('S', rest)), _) => Scan::begin(rest, number),
                (Some(('I' | 'Z', _)), Some(scan)) if !scan.draft.peaks.is_empty() => Scan::headless(number),
                (Some(('I', rest)), Some(scan)) => {
                    scan.take_information(rest);
                    continue;
                }
                (Some(('Z', rest)), Some(scan)) => {
                    scan.take_charge(rest, number);
                    continue;
                }
                (_, Some(scan)) => {
                    peak_line::add(line, number, &mut scan.draft);
                    continue;
                }
                (_, None) if peak_line::starts_with_number(line) => Scan::headless(number),
                (_, None) => continue,
            };
            if let Some(closed) = self.open.replace(begun) {
                return Some(closed);
            }
        }
    }
}

impl Iterator for Reader {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        let scan = self.next_scan()?;
        self.index += 1;
        Some(scan.draft.finish(self.index - 1))
    }
}

#[derive(Default)]
struct Scan {
    draft: Draft,
    /// How exactly the `S` line gives the precursor.
    decimals: usize,
}

impl Scan {
    /// `S  first scan  last scan  precursor m/z`
    fn begin(rest: &str, line: u64) -> Self {
        let mut draft = Draft::at_line(line);
        let mut columns = peak_line::columns(rest);
        draft.scan = columns.next().and_then(integer);
        draft.id = draft.scan.map(|scan| format!("scan={scan}")).unwrap_or_default();
        let mz = columns.nth(1).unwrap_or_default();
        draft.precursor_mz = number(mz);
        if draft.precursor_mz.is_none() {
            draft.damage(line, format_args!("the S line {} has no precursor m/z", excerpt(rest)));
        }
        Self { draft, decimals: decimals(mz) }
    }

    fn headless(line: u64) -> Self {
        let mut draft = Draft::at_line(line);
        draft.damage(line, "the S line is missing above this line");
        Self { draft, decimals: 0 }
    }

    fn take_information(&mut self, rest: &str) {
        let mut columns = peak_line::columns(rest);
        let key = columns.next().unwrap_or_default();
        let (draft, value) = (&mut self.draft, columns.next().unwrap_or_default());
        match &*key.to_ascii_lowercase() {
            "rtime" | "rettime" => draft.retention_time_s = number(value).map(|minutes| minutes * 60.0),
            "activationtype" => draft.acquisition.activation = method::activation(value),
            "instrumenttype" => draft.acquisition.analyser = method::analyser(value),
            "precursorscan" => integer(value).into_iter().for_each(|scan| draft.add_parent(&format!("scan={scan}"))),
            "ionmobility" | "1/k0" => draft.acquisition.ion_mobility = number(value),
            _ => {}
        }
    }

    /// `Z  charge  MH+`. Converters that find the monoisotopic mass put it here, and leave the isolated m/z in `S`.
    fn take_charge(&mut self, rest: &str, line: u64) {
        let draft = &mut self.draft;
        let mut columns = peak_line::columns(rest);
        let Some(charge) = columns.next().and_then(integer) else {
            return draft.damage(line, format_args!("the Z line {} has no charge", excerpt(rest)));
        };
        let mass = columns.next().unwrap_or_default();
        let implied_mz =
            number(mass).zip(u8::try_from(charge).ok()).map(|(da, charge)| mass::mz_of(da - PROTON, charge));
        if let Some((implied_mz, stated_mz)) = implied_mz.zip(draft.precursor_mz).filter(|(mz, _)| mz.is_finite()) {
            let apart_da = (implied_mz - stated_mz).abs();
            let is_other = apart_da > SAME_PRECURSOR_DA && (apart_da < MAX_CORRECTION_DA || stated_mz == 0.0);
            let is_finer = apart_da <= SAME_PRECURSOR_DA && self.decimals < 4 && decimals(mass) > self.decimals;
            if draft.charges.is_empty() && (is_other || is_finer) {
                draft.precursor_mz = Some(implied_mz);
            } else if is_other {
                draft.add_precursor(implied_mz, Some(charge));
            }
        }
        super::fields::add_distinct(&mut draft.charges, Some(charge));
    }
}

fn decimals(number: &str) -> usize {
    number.rsplit_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len())
}
