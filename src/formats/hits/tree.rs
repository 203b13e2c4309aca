//! XML as a stream of small trees, one for each record that a reader asks for.
//!
//! Only the five predefined entities and character references are expanded, and nothing is fetched. A record that is
//! not well formed is a flaw, and reading goes on with the next.

use std::io::{self, BufRead, Read};

use anyhow::{Result, ensure};
use quick_xml::{
    escape::unescape,
    events::{BytesStart, Event},
};

use super::{
    Hits, Text,
    hit::{self, Fault},
};

const MAX_DEPTH: usize = 64;
/// For one record, and for any one tag or text between records.
const MAX_RECORD_BYTES: usize = 64 << 20;
const MAX_RECORD_ELEMENTS: usize = 1_000_000;

/// An element. Names are in lower case, without their namespace.
#[derive(Debug, Default)]
pub struct Node {
    pub name: String,
    pub line: u64,
    pub text: String,
    attributes: Vec<(String, String)>,
    children: Vec<Node>,
}

/// The elements that a reader wants.
pub struct Layout {
    /// Given whole.
    pub records: &'static [&'static str],
    /// Given without their content, as soon as they open.
    pub headings: &'static [&'static str],
    /// Whether a record starts here. Not every element with a record's name need be one.
    pub is_outer: fn(&Node) -> bool,
}

impl Node {
    /// An attribute's trimmed value, unless it is absent or blank.
    pub fn get(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|attribute| attribute.0.eq_ignore_ascii_case(name));
        found.map(|attribute| attribute.1.trim()).filter(|value| !value.is_empty())
    }

    pub fn is(&self, name: &str, value: &str) -> bool {
        self.get(name).is_some_and(|found| found.eq_ignore_ascii_case(value))
    }

    pub fn need(&self, name: &str) -> Result<&str, Fault> {
        self.get(name).ok_or_else(|| format!("<{}> lacks `{name}`", self.name).into())
    }

    pub fn float(&self, name: &str) -> Result<Option<f64>, Fault> {
        self.get(name).map(|text| hit::float(name, text)).transpose()
    }

    pub fn whole(&self, name: &str) -> Result<i64, Fault> {
        hit::whole(name, self.need(name)?)
    }

    pub fn children<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The elements of this name at any depth.
    pub fn descendants<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        let mut waiting = vec![self];
        let all = std::iter::from_fn(move || waiting.pop().inspect(|node| waiting.extend(node.children.iter().rev())));
        all.skip(1).filter(move |node| node.name == name)
    }

    /// The element, and whether all its attributes could be read.
    fn open(tag: &BytesStart, line: u64) -> (Self, bool) {
        let mut node = Self { name: local(tag.name().0), line, ..Self::default() };
        for attribute in tag.attributes().with_checks(false) {
            // A `<` in a value means that a lost quote has swallowed the tags after it.
            let Some(attribute) =
                attribute.ok().filter(|found| !(found.value.contains('<') && found.value.contains("=")))
            else {
                return (node, false);
            };
            let value = unescape(&attribute.value).map_or_else(|_| attribute.value.to_string(), Into::into);
            node.attributes.push((attribute.key.0.into(), value));
        }
        (node, true)
    }
}

fn local(name: &str) -> String {
    name.rsplit(':').next().unwrap_or(name).to_ascii_lowercase()
}

/// Calls `each` with every heading and sound record, in the file's order.
pub fn walk(
    text: Text,
    hits: &mut Hits,
    layout: &Layout,
    mut each: impl FnMut(&mut Hits, &Node) -> Result<()>,
) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(Metered { text, line: 1, bytes: 0 });
    let config = reader.config_mut();
    (config.check_end_names, config.allow_unmatched_ends, config.allow_dangling_amp) = (false, true, true);
    config.expand_empty_elements = true;
    let (mut buffer, mut open, mut elements) = (Vec::new(), Vec::<Node>::new(), 0);
    // The root is None before it opens. `passing` is set from a flaw to the next record.
    let (mut root, mut closed, mut passing) = (None, false, false);
    loop {
        buffer.clear();
        if open.is_empty() {
            (reader.get_mut().bytes, elements) = (0, 0);
        }
        let line = reader.get_ref().line;
        let mut damage = None;
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag)) => {
                let (node, sound) = Node::open(&tag, line);
                closed &= *root.get_or_insert_with(|| node.name.clone()) != node.name;
                let is_record = layout.records.contains(&&*node.name) && (layout.is_outer)(&node);
                if let Some(unclosed) = open.first().filter(|_| is_record) {
                    hits.damage(unclosed.line, format!("<{}> is never closed", unclosed.name))?;
                    open.clear();
                }
                passing &= !is_record;
                elements += 1;
                ensure!(
                    open.len() < MAX_DEPTH,
                    "line {line}: elements are nested deeper than the limit of {MAX_DEPTH}"
                );
                ensure!(
                    elements <= MAX_RECORD_ELEMENTS,
                    "line {line}: a record has over {MAX_RECORD_ELEMENTS} elements"
                );
                if !sound {
                    damage = Some(format!("the attributes of <{}> are not well formed", node.name.escape_debug()));
                } else if is_record || !open.is_empty() {
                    open.push(node);
                } else if layout.headings.contains(&&*node.name) {
                    each(hits, &node)?;
                }
            }
            Ok(Event::End(tag)) => {
                let name = local(tag.name().0);
                closed |= root.as_ref() == Some(&name);
                match (open.pop(), open.last_mut()) {
                    (Some(node), _) if node.name != name => damage = Some(format!("<{}> is never closed", node.name)),
                    (Some(node), Some(parent)) => parent.children.push(node),
                    (Some(node), None) => each(hits, &node)?,
                    (None, _) if layout.records.contains(&&*name) => damage = Some(format!("<{name}> never opened")),
                    (None, _) => {}
                }
            }
            Ok(Event::Text(text)) => open.last_mut().into_iter().for_each(|node| node.text += &text),
            Ok(Event::CData(text)) => open.last_mut().into_iter().for_each(|node| node.text += &text),
            Ok(Event::GeneralRef(name)) => {
                let written = format!("&{};", &*name);
                let meant = unescape(&written).unwrap_or(written.as_str().into());
                open.last_mut().into_iter().for_each(|node| node.text += &meant);
            }
            Ok(Event::Eof) if closed && open.is_empty() => return Ok(()),
            Ok(Event::Eof) => return hits.damage(line, "the file is cut short"),
            Ok(_) => {}
            Err(error) => return hits.damage(line, format!("nothing can be read from here on: {error}")),
        }
        if let Some(cause) = damage {
            open.clear();
            if !std::mem::replace(&mut passing, true) {
                hits.damage(line, cause)?;
            }
        }
    }
}

/// Counts lines, and stops a record that would fill memory.
struct Metered {
    text: Text,
    line: u64,
    bytes: usize,
}

impl BufRead for Metered {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.bytes > MAX_RECORD_BYTES {
            return Err(io::Error::other(format!("a record is over the limit of {} MiB", MAX_RECORD_BYTES >> 20)));
        }
        self.text.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        if amount > 0 {
            // These bytes are in the buffer already, so nothing is read.
            let passed = self.text.fill_buf().map_or(&[][..], |bytes| &bytes[..amount]);
            self.line += memchr::memchr_iter(b'\n', passed).count() as u64;
            self.bytes += amount;
            self.text.consume(amount);
        }
    }
}

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
