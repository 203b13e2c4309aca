//! What mzML, mzXML and mzData share: a list of spectrum elements, of which damage may cost only one.

mod markup;

use std::fmt::Display;

use super::{Entries, Text, draft::Draft};
use crate::{
    formats::text::{excerpt, integer, number},
    spectrum::{Entry, Levels},
};
pub use markup::{MAX_TEXT_BYTES, Tag};
use markup::{Markup, Token};

/// Counted from the spectrum's own element. The formats need 6.
const MAX_DEPTH: usize = 64;

/// The meaning of one format's elements.
pub trait Dialect: Default + Send + 'static {
    const SPECTRUM: &str;
    /// The element around all spectra. A file that ends inside or before it is cut short.
    const LIST: &str;
    /// An element that ends after the list, or in a file that has none.
    const DOCUMENT: &str;
    /// Elements found only in a spectrum, which give away one that has lost its opening tag.
    const INNER: &[&str];
    /// Whether a spectrum may stand inside the element of another, after that one's data.
    const NESTS: bool = false;

    /// An element outside any spectrum.
    fn header(&mut self, _tag: &Tag) {}

    /// The spectrum's own element.
    fn begin(&mut self, tag: &Tag, draft: &mut Draft);

    /// An element in the spectrum. Returns whether its text is wanted.
    fn open(&mut self, tag: &Tag, parent: &str, draft: &mut Draft) -> bool;

    /// The text that was wanted.
    fn text(&mut self, text: &[u8], draft: &mut Draft);

    /// The spectrum has ended, without damage so far.
    fn end(&mut self, draft: &mut Draft);
}

pub fn read<D: Dialect>(text: Text, levels: Levels) -> Entries {
    let walk = Walk::<D> { levels, ..Walk::default() };
    Box::new(Reader { markup: Markup::new(text), text: Vec::new(), walk, index: 0, ended: false })
}

/// Whether the start of a file opens one of these elements.
pub fn opens(head: &str, names: &[&str]) -> bool {
    head.match_indices('<').any(|(at, _)| {
        let before = head[..at].trim_end_matches([' ', '\t']);
        let name = head[at + 1..].split(|c: char| c.is_whitespace() || c == '>' || c == '<').next().unwrap_or_default();
        let is_markup = before.is_empty() || before.ends_with(['>', '\n']);
        is_markup && !name.starts_with('/') && names.contains(&markup::local(name))
    })
}

/// A number that matters to the search. One that is missing or empty is unknown; one that is unreadable is damage.
pub fn vital_number(text: Option<impl AsRef<str>>, what: &str, draft: &mut Draft) -> Option<f64> {
    vital(text?.as_ref(), number, what, draft)
}

/// As `vital_number`, for a whole one.
pub fn vital_integer(text: Option<impl AsRef<str>>, what: &str, draft: &mut Draft) -> Option<i64> {
    vital(text?.as_ref(), integer, what, draft)
}

fn vital<T>(text: &str, parse: fn(&str) -> Option<T>, what: &str, draft: &mut Draft) -> Option<T> {
    let value = parse(text);
    if value.is_none() && !text.trim().is_empty() {
        draft.damage(draft.line, format_args!("{what} {} is not a number", excerpt(text)));
    }
    value
}

struct Reader<D> {
    markup: Markup,
    text: Vec<u8>,
    walk: Walk<D>,
    index: u64,
    ended: bool,
}

impl<D: Dialect> Iterator for Reader<D> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        while !self.ended {
            let (token, line) = self.markup.next(self.walk.wants_text.then_some(&mut self.text));
            self.ended = matches!(token, Ok(Token::End) | Err(_));
            let finished = match token {
                Ok(Token::Open(tag)) => {
                    self.text.clear();
                    self.walk.open(&tag, line)
                }
                Ok(Token::Close(name)) => self.walk.close(name, &self.text, line),
                Ok(Token::Flaw(cause)) => self.walk.flaw(cause, line),
                Ok(Token::StrayBracket) => self.walk.stray_bracket(line),
                Ok(Token::Other) => None,
                Ok(Token::End) if self.walk.place == Place::Trailer => None,
                Ok(Token::End) => self.walk.cut(format_args!("the file is cut short before </{}>", D::LIST), line),
                Err(error) => self.walk.cut(error, line),
            };
            if let Some(draft) = finished {
                self.index += 1;
                return Some(draft.finish(self.index - 1));
            }
        }
        None
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Place {
    #[default]
    Header,
    List,
    Trailer,
}

/// Where in the document the reader is. Each step returns the spectrum that it finishes.
#[derive(Default)]
struct Walk<D> {
    dialect: D,
    levels: Levels,
    place: Place,
    draft: Option<Draft>,
    /// The names of the open elements in the spectrum, end to end, and where each starts.
    path: String,
    starts: Vec<usize>,
    wants_text: bool,
    /// Spectra that were finished when another began inside them, and whose closing tags are still to come.
    enclosing: u64,
}

impl<D: Dialect> Walk<D> {
    fn open(&mut self, tag: &Tag, line: u64) -> Option<Draft> {
        if tag.name == D::SPECTRUM && tag.attributes.is_empty() && self.draft.is_some() {
            // Every spectrum has attributes, so this is a closing tag that has lost its slash.
            return self.interrupt("a bare tag stands", line);
        }
        if tag.name == D::SPECTRUM {
            return self.begin(tag, line);
        }
        if tag.name == D::LIST || tag.name == D::DOCUMENT {
            // Files joined with `cat` start again here.
            let unclosed = self.interrupt("another document begins", line);
            self.enclosing = 0;
            self.place = match (tag.closes_itself, tag.name == D::LIST) {
                (true, _) => Place::Trailer,
                (false, true) => Place::List,
                (false, false) => Place::Header,
            };
            return unclosed;
        }
        let Some(draft) = &mut self.draft else {
            if D::INNER.contains(&tag.name) {
                self.place = Place::List;
                return self.flaw(format_args!("<{}> is missing above this line", D::SPECTRUM), line);
            }
            self.dialect.header(tag);
            return None;
        };
        if std::mem::take(&mut self.wants_text) {
            draft.damage(line, format_args!("the element {} stands in the middle of a value", excerpt(tag.name)));
        } else if self.starts.len() >= MAX_DEPTH {
            draft.damage(line, format_args!("elements are nested deeper than the limit of {MAX_DEPTH}"));
        }
        if !draft.is_damaged() {
            let parent = self.starts.last().map_or(D::SPECTRUM, |&start| &self.path[start..]);
            let wants_text = self.dialect.open(tag, parent, draft);
            if !tag.closes_itself {
                self.wants_text = wants_text;
                self.starts.push(self.path.len());
                self.path.push_str(tag.name);
            } else if wants_text {
                self.dialect.text(b"", draft);
            }
        }
        None
    }

    fn begin(&mut self, tag: &Tag, line: u64) -> Option<Draft> {
        let is_nested = D::NESTS && self.starts.is_empty() && self.draft.is_some();
        self.enclosing += u64::from(is_nested);
        let earlier = if is_nested { self.finish() } else { self.interrupt("another spectrum begins", line) };
        self.place = Place::List;
        let draft = self.draft.insert(Draft::at_line(line));
        draft.levels = self.levels;
        self.dialect.begin(tag, draft);
        if tag.closes_itself && earlier.is_none() { self.finish() } else { earlier }
    }

    fn close(&mut self, name: &str, text: &[u8], line: u64) -> Option<Draft> {
        if name == D::LIST || name == D::DOCUMENT {
            self.place = Place::Trailer;
            return self.interrupt("the list ends", line);
        }
        if name == D::SPECTRUM && self.draft.is_none() {
            match self.enclosing.checked_sub(1) {
                Some(fewer) => self.enclosing = fewer,
                None => return self.flaw(format_args!("<{name}> is missing above this line"), line).or(self.finish()),
            }
        }
        let draft = self.draft.as_mut()?;
        let start = self.starts.pop();
        let due = start.map_or(D::SPECTRUM, |start| &self.path[start..]);
        if name != due {
            draft.damage(line, format_args!("{} is closed where {} should be", excerpt(name), excerpt(due)));
        }
        self.path.truncate(start.unwrap_or(0));
        if std::mem::take(&mut self.wants_text) && !draft.is_damaged() {
            self.dialect.text(text, draft);
        }
        if name == D::SPECTRUM { self.finish() } else { None }
    }

    /// Outside the list nothing is lost by a flaw. Between spectra it may be all that is left of one.
    fn flaw(&mut self, cause: impl Display, line: u64) -> Option<Draft> {
        if self.place == Place::List {
            self.wants_text = false;
            self.draft.get_or_insert_with(|| Draft::at_line(line)).damage(line, cause);
        }
        None
    }

    fn stray_bracket(&mut self, line: u64) -> Option<Draft> {
        let is_prose = self.starts.last().is_some_and(|&start| self.path[start..].starts_with("comment"));
        if self.draft.is_none() || is_prose { None } else { self.flaw("a tag has lost its start", line) }
    }

    fn interrupt(&mut self, event: &str, line: u64) -> Option<Draft> {
        self.draft.as_mut()?.damage(line, format_args!("{event} before </{}>", D::SPECTRUM));
        self.finish()
    }

    fn cut(&mut self, cause: impl Display, line: u64) -> Option<Draft> {
        self.draft.get_or_insert_default().cut(format_args!("line {line}: {cause}"));
        self.finish()
    }

    fn finish(&mut self) -> Option<Draft> {
        let mut draft = self.draft.take()?;
        self.path.clear();
        self.starts.clear();
        self.wants_text = false;
        if !draft.is_damaged() {
            self.dialect.end(&mut draft);
        }
        Some(draft)
    }
}
