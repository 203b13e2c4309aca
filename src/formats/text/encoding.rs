//! Turns bytes into UTF-8 with `\n` line ends, one read at a time.

use std::io::{self, BufRead, Read};

const CHUNK_BYTES: usize = 64 << 10;
const BYTE_ORDER_MARK: char = '\u{feff}';
/// Ctrl-Z, which `copy a+b` leaves at the end of a file.
const DOS_END_OF_FILE: u8 = 0x1a;

#[derive(Clone, Copy)]
enum Encoding {
    /// UTF-8 wherever it is valid, and Windows-1252 for each byte that is not.
    Narrow,
    /// UTF-16 or UTF-32, by the width of a unit.
    Wide { unit_bytes: usize, big_endian: bool },
}

impl Encoding {
    /// Without a byte-order mark, wide text shows by the zero bytes of its first letters.
    fn of(head: &[u8]) -> Self {
        match head {
            [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => Self::Wide { unit_bytes: 4, big_endian: false },
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => Self::Wide { unit_bytes: 4, big_endian: true },
            [0xff, 0xfe, ..] | [1..=255, 0, ..] => Self::Wide { unit_bytes: 2, big_endian: false },
            [0xfe, 0xff, ..] | [0, 1..=255, ..] => Self::Wide { unit_bytes: 2, big_endian: true },
            _ => Self::Narrow,
        }
    }
}

pub struct Decoder<R> {
    source: R,
    encoding: Encoding,
    raw: Box<[u8]>,
    /// Bytes at the start of `raw` that are only part of a character.
    held: usize,
    text: Text,
    consumed: usize,
    ended: bool,
}

impl<R: Read> Decoder<R> {
    /// `head` is a copy of the first bytes of `source`.
    pub fn new(source: R, head: &[u8]) -> Self {
        let raw = vec![0; CHUNK_BYTES].into();
        Self { source, encoding: Encoding::of(head), raw, held: 0, text: Text::default(), consumed: 0, ended: false }
    }

    fn decode_chunk(&mut self) -> io::Result<()> {
        self.text.bytes.clear();
        self.consumed = 0;
        let read = match self.source.read(&mut self.raw[self.held..]) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            read => read?,
        };
        self.ended = read == 0;
        let raw = &self.raw[..self.held + read];
        let used = match self.encoding {
            Encoding::Narrow => self.text.push_narrow(raw, self.ended),
            Encoding::Wide { unit_bytes, big_endian } => self.text.push_wide(raw, unit_bytes, big_endian),
        };
        self.held = raw.len() - used;
        self.raw.copy_within(used..used + self.held, 0);
        if self.ended && self.held > 0 {
            self.text.push_char(char::REPLACEMENT_CHARACTER);
        }
        Ok(())
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.text.bytes.len() && !self.ended {
            self.decode_chunk()?;
        }
        Ok(&self.text.bytes[self.consumed..])
    }

    fn consume(&mut self, amount: usize) {
        self.consumed = (self.consumed + amount).min(self.text.bytes.len());
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// Decoded text, and what must be remembered between chunks to mend its line ends.
#[derive(Default)]
struct Text {
    bytes: Vec<u8>,
    /// Carriage returns since the last other byte. The first has been given as `\n`. The rest are empty lines,
    /// unless a `\n` follows: a file converted for Windows twice ends its lines with CR CR LF.
    returns: usize,
}

impl Text {
    /// Returns how many bytes were whole characters.
    fn push_narrow(&mut self, raw: &[u8], ended: bool) -> usize {
        if raw.is_ascii() {
            self.push_utf8(raw);
            return raw.len();
        }
        let mut used = 0;
        for chunk in raw.utf8_chunks() {
            // Files joined with `cat` have marks in the middle too.
            chunk.valid().split(BYTE_ORDER_MARK).for_each(|part| self.push_utf8(part.as_bytes()));
            used += chunk.valid().len();
            if !ended && used + chunk.invalid().len() == raw.len() {
                break;
            }
            self.push_utf8(encoding_rs::WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0.as_bytes());
            used += chunk.invalid().len();
        }
        used
    }

    /// Returns how many bytes were whole characters.
    fn push_wide(&mut self, raw: &[u8], unit_bytes: usize, big_endian: bool) -> usize {
        let shift_in = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
        let value =
            |unit: &[u8]| if big_endian { unit.iter().fold(0, shift_in) } else { unit.iter().rfold(0, shift_in) };
        let mut units = raw.chunks_exact(unit_bytes).map(value).peekable();
        let mut used = 0;
        while let Some(mut code) = units.next() {
            if (0xd800..0xdc00).contains(&code) {
                if units.peek().is_none() {
                    break;
                }
                if let Some(low) = units.next_if(|low| (0xdc00..0xe000).contains(low)) {
                    code = 0x10000 + ((code - 0xd800) << 10) + (low - 0xdc00);
                    used += unit_bytes;
                }
            }
            self.push_char(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER));
            used += unit_bytes;
        }
        used
    }

    fn push_char(&mut self, letter: char) {
        if letter != BYTE_ORDER_MARK {
            self.push_utf8(letter.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }

    fn push_utf8(&mut self, text: &[u8]) {
        let mut start = 0;
        for at in memchr::memchr2_iter(b'\r', DOS_END_OF_FILE, text) {
            self.push_plain(&text[start..at]);
            start = at + 1;
            if text[at] == b'\r' {
                // Past a few, further empty lines say nothing, and are not worth memory.
                self.returns = (self.returns + 1).min(CHUNK_BYTES);
                if self.returns == 1 {
                    self.bytes.push(b'\n');
                }
            }
        }
        self.push_plain(&text[start..]);
    }

    fn push_plain(&mut self, mut text: &[u8]) {
        if self.returns > 0 && !text.is_empty() {
            match text.strip_prefix(b"\n") {
                Some(rest) => text = rest,
                None => self.bytes.resize(self.bytes.len() + self.returns - 1, b'\n'),
            }
            self.returns = 0;
        }
        self.bytes.extend_from_slice(text);
    }
}
