//! Cuts XML into tags, and finds its feet again after damage.
//!
//! A conforming parser must stop at the first error, and would lose the rest of a run. Here every `<` starts afresh,
//! which is sound because XML allows none inside a tag. No entity is declared, fetched or expanded but the five
//! predefined ones and character references.

use std::{
    borrow::Cow,
    io::{self, BufRead},
};

use quick_xml::events::attributes::Attributes;

use crate::formats::{
    spectra::{Text, peak_line::ZERO_BYTES},
    text::excerpt,
};

const MAX_TAG_BYTES: usize = 1 << 20;
/// The base64 of the largest array that is allowed, with room for line ends.
pub const MAX_TEXT_BYTES: usize = 96 << 20;

pub enum Token<'a> {
    Open(Tag<'a>),
    Close(&'a str),
    /// What is wrong with the markup that was just passed.
    Flaw(String),
    /// A `>` in text: legal in prose, and elsewhere all that is left of a tag.
    StrayBracket,
    /// A comment, a declaration or a CDATA section.
    Other,
    End,
}

pub struct Tag<'a> {
    /// Without a namespace prefix.
    pub name: &'a str,
    pub closes_itself: bool,
    pub attributes: &'a str,
}

impl<'a> Tag<'a> {
    /// An attribute's value, trimmed. An unknown entity stays as it is written.
    pub fn get(&self, name: &str) -> Option<Cow<'a, str>> {
        let mut attributes = Attributes::new(self.attributes, 0);
        let found = attributes.with_checks(false).flatten().find(|attribute| attribute.key.0 == name)?;
        let Cow::Borrowed(raw) = found.value else { return Some(found.value) };
        Some(quick_xml::escape::unescape(raw.trim()).unwrap_or(Cow::Borrowed(raw)))
    }
}

pub struct Markup {
    source: Source,
    tag: Vec<u8>,
}

impl Markup {
    pub fn new(text: Text) -> Self {
        Self { source: Source { text, line: 1 }, tag: Vec::new() }
    }

    /// The next token, as soon as its last byte is there, and its line. The text before it is added to `text`, which
    /// stops growing once it is past `MAX_TEXT_BYTES`.
    pub fn next(&mut self, mut text: Option<&mut Vec<u8>>) -> (io::Result<Token<'_>>, u64) {
        let stop = self.source.pass(text.as_deref_mut(), MAX_TEXT_BYTES, |bytes| memchr::memchr3(b'<', b'>', 0, bytes));
        let line = self.source.line;
        (stop.and_then(|stop| self.token_at(stop, text)), line)
    }

    fn token_at(&mut self, first: Option<u8>, text: Option<&mut Vec<u8>>) -> io::Result<Token<'_>> {
        match first {
            None => return Ok(Token::End),
            Some(0) => {
                self.source.pass(None, 0, |bytes| bytes.iter().position(|&byte| byte != 0))?;
                return Ok(Token::Flaw(ZERO_BYTES.to_owned()));
            }
            Some(bracket) => {
                self.source.text.consume(1);
                if bracket == b'>' {
                    return Ok(Token::StrayBracket);
                }
            }
        }
        if self.source.take(b"!")? == 1 {
            return self.pass_special(text);
        }
        self.tag.clear();
        let mut quote = None;
        match self.source.pass(Some(&mut self.tag), MAX_TAG_BYTES, |bytes| tag_end(bytes, &mut quote))? {
            None => return Ok(Token::End),
            Some(b'>') => self.source.text.consume(1),
            Some(_) => return Ok(Token::Flaw(format!("the tag {} has no end", excerpt(&self.tag)))),
        }
        if self.tag.len() > MAX_TAG_BYTES {
            return Ok(Token::Flaw(format!("a tag is longer than the limit of {} MiB", MAX_TAG_BYTES >> 20)));
        }
        Ok(std::str::from_utf8(&self.tag).map_or_else(|_| Token::Flaw("a tag is not text".to_owned()), token))
    }

    /// Passes what follows `<!`.
    fn pass_special(&mut self, text: Option<&mut Vec<u8>>) -> io::Result<Token<'_>> {
        let (mark, mut text) = if self.source.take(b"--")? == 2 {
            (b'-', None)
        } else if self.source.take(b"[CDATA[")? == 7 {
            (b']', text)
        } else {
            return Ok(Token::Flaw("a declaration is out of place".to_owned()));
        };
        let mut marks = 0;
        let ends = |bytes: &[u8]| {
            bytes.iter().position(|&byte| {
                let ends = byte == b'>' && marks >= 2;
                marks = if byte == mark { 2.min(marks + 1) } else { 0 };
                ends
            })
        };
        if self.source.pass(text.as_deref_mut(), MAX_TEXT_BYTES, ends)?.is_none() {
            return Ok(Token::End);
        }
        self.source.text.consume(1);
        if let Some(text) = text.filter(|text| text.len() <= MAX_TEXT_BYTES) {
            text.truncate(text.len() - 2);
        }
        Ok(Token::Other)
    }
}

/// Where a tag ends or breaks off. `quote` is the open quotation mark, from one call to the next.
fn tag_end(bytes: &[u8], quote: &mut Option<u8>) -> Option<usize> {
    // Nearly always the first `>` ends the tag, which shows without a branch for each byte: its quotes pair up.
    if let Some(end) = memchr::memchr3(b'>', b'<', 0, bytes).filter(|_| quote.is_none()) {
        let tally = |(odd, single): (bool, bool), &byte: &u8| (odd ^ (byte == b'"'), single | (byte == b'\''));
        if bytes[..end].iter().fold((false, false), tally) == (false, false) {
            return Some(end);
        }
    }
    bytes.iter().position(|&byte| {
        match byte {
            b'"' | b'\'' if quote.is_none() => *quote = Some(byte),
            b'"' | b'\'' if *quote == Some(byte) => *quote = None,
            b'>' => return quote.is_none(),
            b'<' | 0 => return true,
            _ => {}
        }
        false
    })
}

fn token(inside: &str) -> Token<'_> {
    if inside.starts_with('?') {
        return Token::Other;
    }
    if let Some(name) = inside.strip_prefix('/') {
        return Token::Close(local(name.trim_end()));
    }
    let (inside, closes_itself) = inside.strip_suffix('/').map_or((inside, false), |inside| (inside, true));
    let name_bytes = inside.bytes().position(|byte| byte.is_ascii_whitespace()).unwrap_or(inside.len());
    let (name, attributes) = inside.split_at(name_bytes);
    Token::Open(Tag { name: local(name), closes_itself, attributes })
}

pub fn local(name: &str) -> &str {
    name.bytes().position(|byte| byte == b':').map_or(name, |colon| &name[colon + 1..])
}

struct Source {
    text: Text,
    line: u64,
}

impl Source {
    /// Reads up to the byte that `find` points at, and returns that byte without consuming it. What comes before it is
    /// added to `kept`, until that is longer than `limit`.
    fn pass(
        &mut self,
        mut kept: Option<&mut Vec<u8>>,
        limit: usize,
        mut find: impl FnMut(&[u8]) -> Option<usize>,
    ) -> io::Result<Option<u8>> {
        loop {
            let chunk = self.text.fill_buf()?;
            let found = find(chunk);
            let passed = &chunk[..found.unwrap_or(chunk.len())];
            if let Some(kept) = &mut kept {
                kept.extend_from_slice(&passed[..passed.len().min((limit + 1).saturating_sub(kept.len()))]);
            }
            self.line += memchr::memchr_iter(b'\n', passed).count() as u64;
            let (length, stop) = (passed.len(), found.map(|at| chunk[at]));
            self.text.consume(length);
            if stop.is_some() || length == 0 {
                return Ok(stop);
            }
        }
    }

    /// Consumes as much of `expected` as comes next, and says how much that was.
    fn take(&mut self, expected: &[u8]) -> io::Result<usize> {
        for (taken, byte) in expected.iter().enumerate() {
            if self.text.fill_buf()?.first() != Some(byte) {
                return Ok(taken);
            }
            self.text.consume(1);
        }
        Ok(expected.len())
    }
}
