//! SEQUEST's DTA and Micromass's PKL: bare columns of numbers, in which a row for the precursor heads each spectrum.
//!
//! That row is `MH+ charge` in DTA, and `m/z intensity charge` in PKL. Either may hold many spectra.

use super::{Entries, Kind, Text, draft::Draft, fields::MAX_CHARGE, peak_line};
use crate::{
    chemistry::mass::{self, PROTON},
    formats::text::{Lines, excerpt, number},
    spectrum::{Entry, Peak},
};

pub const DTA: Kind = Kind {
    name: "DTA",
    recognises: |head| Format::Dta.recognises(head),
    read: |text, _| Format::Dta.read(text),
    can_be_followed: false,
};
pub const PKL: Kind = Kind {
    name: "PKL",
    recognises: |head| Format::Pkl.recognises(head),
    read: |text, _| Format::Pkl.read(text),
    can_be_followed: false,
};

/// How many rising peaks on each side show that two DTA files were joined with no empty line between.
const RISING_PEAKS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Dta,
    Pkl,
}

impl Format {
    fn recognises(self, head: &str) -> bool {
        let lines = head.lines().map(str::trim).filter(|line| !peak_line::is_blank_or_comment(line));
        let rows: Vec<_> = lines.filter(|line| title(line).is_none()).take(100).map(Row::of).collect();
        let pairs = rows.iter().flatten().filter(|row| row.third.is_none()).count();
        let is_headed = rows.first().copied().flatten().and_then(|row| self.precursor(row)).is_some();
        is_headed && 2 * pairs + 1 >= rows.len()
    }

    fn read(self, text: Text) -> Entries {
        Box::new(Reader { lines: Lines::new(text), blocks: Blocks::new(self), index: 0 })
    }

    /// The m/z and the charge, if the row can head a spectrum.
    fn precursor(self, row: Row) -> Option<(f64, i64)> {
        let charge = match (self, row.third) {
            (Self::Dta, None) => row.second,
            (Self::Pkl, Some(third)) => third,
            _ => return None,
        };
        let mz =
            if self == Self::Dta && charge > 0.0 { mass::mz_of(row.first - PROTON, charge as u8) } else { row.first };
        (charge.fract() == 0.0 && charge.abs() <= MAX_CHARGE as f64).then_some((mz, charge as i64))
    }
}

#[derive(Clone, Copy)]
struct Row {
    first: f64,
    second: f64,
    third: Option<f64>,
    /// The second column has no decimals.
    is_bare: bool,
}

impl Row {
    fn of(line: &str) -> Option<Self> {
        let mut columns = peak_line::columns(line);
        let (first, second) = (number(columns.next()?)?, columns.next()?);
        let third = columns.next().map(|third| third.trim_end_matches('+')).and_then(number);
        let is_short = third.is_none() || columns.next().and_then(number).is_none();
        is_short.then_some(Self { first, second: number(second)?, third, is_bare: !second.contains(['.', ',']) })
    }
}

/// The name in a line such as `=== "run.12.12.2.dta" ===`, which parts the spectra of a `_dta.txt` file.
fn title(line: &str) -> Option<&str> {
    line.starts_with("==").then(|| line.trim_matches(|c: char| c.is_whitespace() || "=\"<>".contains(c)))
}

struct Reader {
    lines: Lines,
    blocks: Blocks,
    index: u64,
}

impl Iterator for Reader {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        let draft = loop {
            let number = self.lines.number() + 1;
            match self.lines.next_line() {
                Ok(Some(line)) => {
                    if let Some(draft) = self.blocks.take(line.trim(), number) {
                        break draft;
                    }
                }
                Ok(None) => break self.blocks.open.take()?,
                Err(error) => self.blocks.open.get_or_insert_default().fail(error),
            }
        };
        self.index += 1;
        Some(draft.finish(self.index - 1))
    }
}

/// Turns lines into drafts.
struct Blocks {
    format: Format,
    open: Option<Draft>,
    title: Option<String>,
    after_gap: bool,
    /// Whether the first DTA charge had no decimals. If so, `243.1 2.0` after an empty line is a peak.
    bare_charges: Option<bool>,
}

impl Blocks {
    fn new(format: Format) -> Self {
        Self { format, open: None, title: None, after_gap: true, bare_charges: None }
    }

    /// Returns the spectrum that this line closes.
    fn take(&mut self, line: &str, number: u64) -> Option<Draft> {
        if line.contains('\0') {
            // Past an empty line the last spectrum is whole, and it is the next that is lost.
            let whole = if std::mem::take(&mut self.after_gap) { self.open.take() } else { None };
            self.open.get_or_insert_default().damage(number, peak_line::ZERO_BYTES);
            return whole;
        }
        if let Some(title) = title(line) {
            (self.title, self.after_gap) = (Some(title.to_owned()), true);
            return self.open.take();
        }
        if peak_line::is_blank_or_comment(line) {
            self.after_gap |= peak_line::is_blank(line);
            return None;
        }
        let row = Row::of(line);
        let after_gap = std::mem::take(&mut self.after_gap);
        let may_head =
            |row: &Row| self.format == Format::Pkl || (after_gap && (row.is_bare || self.bare_charges != Some(true)));
        if let Some(precursor) = row.filter(may_head).and_then(|row| self.format.precursor(row)) {
            self.bare_charges = self.bare_charges.or(row.map(|row| row.is_bare));
            let begun = self.begin(precursor, number);
            return self.open.replace(begun);
        }
        let peak = row.filter(|row| row.third.is_none() || self.format == Format::Dta);
        let peak = peak.map(|row| Peak { mz: row.first, intensity: row.second as f32 });
        // Past a stray empty line the peaks go on rising.
        let goes_on = |draft: &&mut Draft| {
            !after_gap || peak.is_some_and(|peak| draft.peaks.last().is_none_or(|last| last.mz <= peak.mz))
        };
        let Some(draft) = self.open.as_mut().filter(goes_on) else {
            let mut headless = Draft::at_line(number);
            headless.id = self.title.take().unwrap_or_default();
            headless.damage(number, format_args!("{} is not a precursor and its charge", excerpt(line)));
            return self.open.replace(headless);
        };
        match peak {
            Some(peak) => draft.push(peak),
            None => draft.damage(number, format_args!("{} is not an m/z and an intensity", excerpt(line))),
        }
        if self.format == Format::Dta { self.part_joined(number) } else { None }
    }

    fn begin(&mut self, (mz, charge): (f64, i64), line: u64) -> Draft {
        let mut draft = Draft::at_line(line);
        draft.id = self.title.take().unwrap_or_default();
        draft.precursor_mz = Some(mz);
        draft.charges = vec![charge];
        draft
    }

    /// After `cat *.dta` a precursor row looks like a peak, but the m/z values rise up to it and start again after it.
    fn part_joined(&mut self, line: u64) -> Option<Draft> {
        let peaks = &mut self.open.as_mut()?.peaks;
        let (before, rest) = peaks.last_chunk::<{ 2 * RISING_PEAKS + 1 }>()?.split_at(RISING_PEAKS);
        let (row, after) = rest.split_first()?;
        let rises = |peaks: &[Peak]| peaks.is_sorted_by_key(|peak| peak.mz);
        let starts_again = after[0].mz < before[RISING_PEAKS - 1].mz.min(row.mz) && rises(before) && rises(after);
        let row = Row { first: row.mz, second: row.intensity.into(), third: None, is_bare: true };
        let precursor = Format::Dta.precursor(row).filter(|&(_, charge)| starts_again && (1..10).contains(&charge))?;
        let moved = peaks.split_off(peaks.len() - RISING_PEAKS);
        peaks.pop();
        let mut begun = self.begin(precursor, line - RISING_PEAKS as u64);
        begun.peaks = moved;
        self.open.replace(begun)
    }
}
