//! Numbered lines of bounded length.

use std::io::{self, BufRead};

/// Far above a title, a table row, or the longest known protein on one line.
pub const MAX_LINE_BYTES: usize = 16 << 20;

/// Reads decoded text line by line, and asks its source for more only when no whole line is left.
pub struct Lines<R = Box<dyn BufRead + Send>> {
    source: R,
    buffer: Vec<u8>,
    /// Where the line last returned starts in `buffer`, and where the next one does.
    last: usize,
    next: usize,
    number: u64,
    /// The line last returned had its `\n`.
    complete: bool,
    /// The rest of a line that was too long has yet to be passed.
    overlong: bool,
    ended: bool,
}

impl<R: BufRead> Lines<R> {
    pub fn new(source: R) -> Self {
        Self { source, buffer: Vec::new(), last: 0, next: 0, number: 0, complete: true, overlong: false, ended: false }
    }

    /// The number of the line last returned or refused, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Whether the line last returned had a line end. One without may have been cut short.
    pub fn was_complete(&self) -> bool {
        self.complete
    }

    /// The next line without its line end. Errors name the line. After one for a line that is too long, reading goes
    /// on with the line that follows; after any other, the text has ended.
    pub fn next_line(&mut self) -> io::Result<Option<&str>> {
        let number = self.number + u64::from(self.complete);
        let Some(line) = self.next_bytes(|_| false)? else { return Ok(None) };
        let not_text = |_| io::Error::new(io::ErrorKind::InvalidData, format!("line {number}: not UTF-8"));
        std::str::from_utf8(line).map(Some).map_err(not_text)
    }

    /// As `next_line`, but does not wait for the end of a line whose start `suffices`. Any rest of that line comes
    /// next, under the same number.
    pub fn next_bytes(&mut self, suffices: impl Fn(&[u8]) -> bool) -> io::Result<Option<&[u8]>> {
        let mut searched = 0;
        let (length, complete) = loop {
            let rest = &self.buffer[self.next..];
            match memchr::memchr(b'\n', &rest[searched..]) {
                Some(at) if self.overlong => (self.next, self.overlong) = (self.next + at + 1, false),
                Some(at) => break (searched + at, true),
                None if self.ended && (rest.is_empty() || self.overlong) => return Ok(None),
                None if self.overlong => {
                    self.next = self.buffer.len();
                    self.refill()?;
                }
                None if self.ended || rest.len() > MAX_LINE_BYTES || suffices(rest) => break (rest.len(), false),
                None => {
                    searched = rest.len();
                    self.refill()?;
                }
            }
        };
        self.number += u64::from(self.complete);
        (self.last, self.next, self.complete) = (self.next, self.next + length + usize::from(complete), complete);
        if length > MAX_LINE_BYTES {
            (self.overlong, self.complete) = (!complete, true);
            let cause = format!("line {}: longer than the limit of {} MiB", self.number, MAX_LINE_BYTES >> 20);
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        Ok(Some(&self.buffer[self.last..self.last + length]))
    }

    /// Makes the line that was just returned come again.
    pub fn put_back(&mut self) {
        (self.next, self.number, self.complete) = (self.last, self.number.saturating_sub(1), true);
    }

    /// The fast path for many short lines: shows `take` the text at hand, from the start of the next line, for as long
    /// as it returns the length of one whole line, `\n` included.
    pub fn take_while(&mut self, mut take: impl FnMut(&[u8]) -> Option<usize>) {
        if self.complete && !self.overlong {
            while let Some(length) = take(&self.buffer[self.next..]) {
                self.next += length;
                self.number += 1;
            }
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.next);
        (self.last, self.next) = (0, 0);
        match self.source.fill_buf() {
            Ok(chunk) => {
                let length = chunk.len();
                self.buffer.extend_from_slice(chunk);
                self.source.consume(length);
                self.ended = length == 0;
                Ok(())
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(()),
            Err(error) => {
                self.buffer.clear();
                self.ended = true;
                Err(io::Error::new(error.kind(), format!("line {}: {error}", self.number + u64::from(self.complete))))
            }
        }
    }
}
