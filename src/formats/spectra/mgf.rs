//! Mascot generic format: `KEY=value` lines and peaks between `BEGIN IONS` and `END IONS`.

mod keys;

use self::keys::{is_key, not_a_charge, set, uncommented};
use super::{Kind, Text, draft::Draft, fields, peak_line};
use crate::{
    formats::text::{Lines, number},
    spectrum::{Entry, Levels},
};

pub const KIND: Kind =
    Kind { name: "MGF", recognises, read: |text, levels| Box::new(Reader::new(text, levels)), can_be_followed: true };

const BEGIN: &str = "BEGIN IONS";
const END: &str = "END IONS";

fn recognises(head: &str) -> bool {
    head.lines().any(|line| after(BEGIN, line).is_some())
}

/// What follows `keyword` at the start of a line, in any letter case and with any spaces.
fn after<'a>(keyword: &str, line: &'a str) -> Option<&'a str> {
    keyword.split(' ').try_fold(line, |rest, word| {
        let (start, rest) = rest.trim_start().split_at_checked(word.len())?;
        start.eq_ignore_ascii_case(word).then_some(rest)
    })
}

struct Reader {
    lines: Lines,
    blocks: Blocks,
    levels: Levels,
    index: u64,
    /// Spectra of one file are of like size, which saves growing each list of peaks.
    last_peak_count: usize,
}

impl Reader {
    fn new(text: Text, levels: Levels) -> Self {
        Self { lines: Lines::new(text), blocks: Blocks::default(), levels, index: 0, last_peak_count: 0 }
    }

    fn next_draft(&mut self) -> Option<Draft> {
        loop {
            if let Some(draft) = self.blocks.queued.take() {
                return Some(draft);
            }
            if let Some(draft) = &mut self.blocks.open {
                if draft.peaks.capacity() == 0 {
                    draft.peaks.reserve(self.last_peak_count.min(1024));
                }
                peak_line::take_plain(&mut self.lines, draft);
            }
            let number = self.lines.number() + u64::from(self.lines.was_complete());
            // A writer may stop after END IONS and write its line end only with the next spectrum.
            let is_end = |start: &[u8]| start.trim_ascii_start().eq_ignore_ascii_case(END.as_bytes());
            match self.lines.next_bytes(is_end) {
                Ok(Some(line)) => {
                    if let Some(draft) = self.blocks.take(String::from_utf8_lossy(line).trim(), number) {
                        return Some(draft);
                    }
                }
                Ok(None) => return self.blocks.end(self.lines.number(), self.lines.was_complete()),
                Err(error) => self.blocks.open.get_or_insert_default().fail(error),
            }
        }
    }
}

impl Iterator for Reader {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        let mut draft = self.next_draft()?;
        draft.levels = self.levels;
        self.last_peak_count = draft.peaks.len();
        self.index += 1;
        Some(draft.finish(self.index - 1))
    }
}

/// Turns lines into drafts.
#[derive(Default)]
struct Blocks {
    open: Option<Draft>,
    /// For blocks that name no charge.
    default_charges: Vec<i64>,
    /// A CHARGE outside a block. It becomes the default only if a block follows: it may be of one that lost its start.
    pending_charges: Option<Vec<i64>>,
    /// The last line was the first letters of BEGIN IONS.
    half_begun: bool,
    /// Numbers above the first block are the masses of a peptide fingerprint, which Mascot searches with the spectra.
    past_header: bool,
    last_end_line: u64,
    /// A second block that the last line closed.
    queued: Option<Draft>,
}

impl Blocks {
    /// Returns the block that this line closes.
    fn take(&mut self, line: &str, number: u64) -> Option<Draft> {
        self.half_begun = false;
        if let Some(rest) = std::iter::successors(after(END, line), |rest| after(END, rest)).last() {
            let is_repeat = std::mem::replace(&mut self.last_end_line, number) == number;
            let closed = self.open.take().or_else(|| (!is_repeat).then(|| self.headless(number)));
            let closed = closed.map(|draft| self.close(draft));
            // Files joined with `cat` may lack a line end here.
            self.queued = self.take(rest.trim(), number);
            return closed;
        }
        if let Some((_, rest)) = line.rsplit_once('\0') {
            self.open.get_or_insert_with(|| Draft::at_line(number)).damage(number, peak_line::ZERO_BYTES);
            return self.take(rest.trim(), number);
        }
        if peak_line::is_blank_or_comment(line) {
            return None;
        }
        // The keyword ends a line where a file that was cut short has another joined to it.
        let tail = line.get(line.len().saturating_sub(BEGIN.len())..).filter(|_| !line.contains('='));
        if after(BEGIN, line).is_some() || tail.is_some_and(|tail| tail.eq_ignore_ascii_case(BEGIN)) {
            if let Some(charges) = self.pending_charges.take() {
                self.default_charges = charges;
            }
            self.past_header = true;
            let mut unclosed = self.open.replace(Draft::at_line(number))?;
            unclosed.damage(number, "a spectrum begins before the last one's END IONS");
            return Some(unclosed);
        }
        match (&mut self.open, line.split_once('=').filter(|(key, _)| is_key(key))) {
            (Some(draft), Some((key, value))) => set(draft, key.trim(), value.trim(), number),
            (Some(draft), None) => peak_line::add(line, number, draft),
            (None, parameter) => self.take_outside(line, parameter, number),
        }
        None
    }

    /// Search settings and free text between blocks are passed over, but no part of a spectrum is.
    fn take_outside(&mut self, line: &str, parameter: Option<(&str, &str)>, number: u64) {
        let value_of =
            |name| parameter.filter(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value);
        if let Some(value) = value_of("CHARGE") {
            self.pending_charges = fields::charges(uncommented(value));
            if self.pending_charges.is_none() {
                self.open.insert(Draft::at_line(number)).damage(number, not_a_charge(value));
            }
        } else if value_of("PEPMASS").is_some()
            || (self.past_header && peak_line::columns(line).take(2).filter_map(self::number).count() == 2)
        {
            self.open = Some(self.headless(number));
        } else {
            self.half_begun = BEGIN.get(..line.len()).is_some_and(|start| start.eq_ignore_ascii_case(line));
        }
    }

    fn headless(&mut self, number: u64) -> Draft {
        self.pending_charges = None;
        let mut draft = Draft::at_line(number);
        draft.damage(number, "BEGIN IONS is missing above this line");
        draft
    }

    fn close(&self, mut draft: Draft) -> Draft {
        if draft.charges.is_empty() {
            draft.charges.clone_from(&self.default_charges);
        }
        if draft.precursor_mz.is_none() && draft.is_ms2() && !draft.peaks.is_empty() {
            draft.damage(draft.line, "PEPMASS is missing");
        }
        draft
    }

    /// The block that the end of the text cuts short.
    fn end(&mut self, number: u64, had_line_end: bool) -> Option<Draft> {
        let half_begun = std::mem::take(&mut self.half_begun);
        let mut draft = self.open.take().or_else(|| half_begun.then(Draft::default))?;
        let cause = format_args!("line {number}: the file is cut short before END IONS");
        // A last line without its end is likely half a line, and whatever was wrong with it follows from the cut.
        if had_line_end || draft.line == 0 || draft.line == number {
            draft.fail(cause)
        } else {
            draft.cut(cause)
        }
        Some(draft)
    }
}
