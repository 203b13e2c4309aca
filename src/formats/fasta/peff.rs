//! PEFF 1.0, the PSI's FASTA with annotations in its headers, as in `>sp:P1 \Length=90 \VariantSimple=(21|K)(40|E)`.

use anyhow::{Context, Result, bail, ensure};

use super::{Protein, annotation::Annotator, excerpt, known, looks_like_decoy};

/// What the comment lines above the entries say, and what has been read since.
#[derive(Default)]
pub struct Peff {
    /// The prefixes of the databases that hold decoys.
    decoy_prefixes: Vec<String>,
    /// Of the block of comments that is being read.
    prefix: Option<String>,
    is_decoy: bool,
    stated_entries: Option<usize>,
    annotator: Annotator,
}

impl Peff {
    /// Some if this comment opens a PEFF file. The comment comes without its `#`.
    pub fn opened_by(comment: &str) -> Result<Option<Self>> {
        let mut words = comment.split(|c: char| c.is_whitespace() || c == '"').filter(|word| !word.is_empty());
        let (first, version) = (words.next().unwrap_or_default(), words.next().unwrap_or("1"));
        if !first.eq_ignore_ascii_case("PEFF") || !version.starts_with(|c: char| c.is_ascii_digit()) {
            return Ok(None);
        }
        ensure!(
            matches!(version.split(['.', ',']).next(), Some("0" | "1")),
            "it is PEFF {}, and this allpep reads version 1",
            excerpt(version)
        );
        Ok(Some(Self::default()))
    }

    pub fn take_comment(&mut self, comment: &str) {
        let (key, value) = comment.split_once('=').unwrap_or((comment, ""));
        let value = value.trim().trim_end_matches([',', ';', '"']);
        match &*key.trim().to_ascii_lowercase() {
            "prefix" => self.prefix = Some(format!("{value}:")),
            "decoy" => self.is_decoy = value.eq_ignore_ascii_case("true"),
            "numberofentries" => {
                let add = |count: usize| count.saturating_add(self.stated_entries.unwrap_or(0));
                self.stated_entries = value.parse().ok().map(add);
            }
            key if key.starts_with("//") => (self.prefix, self.is_decoy) = (None, false),
            _ => {}
        }
        self.decoy_prefixes.extend(self.prefix.take_if(|_| self.is_decoy));
    }

    /// Reads an entry's header, once its sequence is known. `length` counts the stops at its end too.
    pub fn annotate(&mut self, protein: &mut Protein, header: &str, length: usize) -> Result<()> {
        let is_decoy = self.decoy_prefixes.iter().any(|prefix| protein.accession.starts_with(prefix));
        if is_decoy && !looks_like_decoy(&protein.accession) {
            protein.accession.insert_str(0, "DECOY_");
        }
        // Some writers give a plain description in front of the keys.
        protein.description.truncate(next_key(&protein.description).unwrap_or(protein.description.len()));
        protein.description.truncate(protein.description.trim_end().len());
        for (key, value) in pairs(header) {
            let context = || format!("\\{key} of {}", excerpt(&protein.accession));
            let entry = Entry { sequence: &protein.sequence, length };
            let mut each = |take: fn(Entry, &[&str], &mut Annotator) -> Result<()>| {
                let take = |item| take(entry, &fields(item), &mut self.annotator).with_context(|| excerpt(item));
                items(value).and_then(|items| items.into_iter().try_for_each(take)).with_context(context)
            };
            match &*key.to_ascii_lowercase() {
                "variantsimple" => each(simple_variant)?,
                "variantcomplex" => each(complex_variant)?,
                "modres" | "modrespsi" | "modresunimod" => each(modification)?,
                "processed" => each(processed)?,
                "length" => ensure!(
                    value.parse().is_ok_and(|stated| (protein.sequence.len()..=length).contains(&stated)),
                    "{} is {}, but the sequence has {} residues",
                    context(),
                    excerpt(value),
                    protein.sequence.len()
                ),
                "pname" => protein.description = first_name(value),
                "gname" => protein.gene = first_name(value),
                _ => {}
            }
        }
        self.annotator.finish(protein);
        Ok(())
    }

    pub fn warn(&self, entries: usize, warn: &mut dyn FnMut(String)) {
        if let Some(stated) = self.stated_entries.filter(|&stated| stated != entries) {
            warn(format!("its NumberOfEntries is {stated}, but it has {entries}; is it whole?"));
        }
        self.annotator.warn(warn);
    }
}

#[derive(Clone, Copy)]
struct Entry<'a> {
    sequence: &'a [u8],
    length: usize,
}

impl Entry<'_> {
    fn position(self, text: &str) -> Result<u32> {
        let position = text.trim().parse().ok().with_context(|| format!("{} is no position", excerpt(text)))?;
        ensure!((1..=self.length).contains(&(position as usize)), "the sequence has no position {position}");
        Ok(position)
    }

    fn stretch(self, first: &str, last: &str) -> Result<(u32, u32)> {
        let (first, last) = (self.position(first)?, self.position(last)?);
        ensure!(first <= last, "it ends before it begins");
        Ok((first, last))
    }
}

fn are_residues(text: &str) -> bool {
    text.bytes().all(|letter| letter.is_ascii_alphabetic() || letter == b'*')
}

fn simple_variant(entry: Entry, fields: &[&str], annotator: &mut Annotator) -> Result<()> {
    let [position, new, ..] = fields else { bail!("it needs a position and a residue") };
    let position = entry.position(position)?;
    ensure!(new.len() == 1 && are_residues(new), "it needs one residue; anything else is a \\VariantComplex");
    annotator.replace(position, position, new);
    Ok(())
}

fn complex_variant(entry: Entry, fields: &[&str], annotator: &mut Annotator) -> Result<()> {
    let [first, last, new, ..] = fields else { bail!("it needs two positions and the new residues") };
    let (first, last) = entry.stretch(first, last)?;
    ensure!(are_residues(new), "{} are no residues", excerpt(new));
    annotator.replace(first, last, new);
    Ok(())
}

fn modification(entry: Entry, fields: &[&str], annotator: &mut Annotator) -> Result<()> {
    let [positions, accession, rest @ ..] = fields else { bail!("it needs a position, an accession and a name") };
    let name = rest.first().copied().unwrap_or_default();
    for position in positions.split(',') {
        let position = Some(position).filter(|text| text.trim() != "?").map(|text| entry.position(text)).transpose()?;
        let known = position.and_then(|position| {
            let letter = *entry.sequence.get(position as usize - 1)?;
            let is_first = position == 1 || (position == 2 && entry.sequence[0] == b'M');
            let by_unimod = |name| known::by_unimod(name, letter, is_first);
            by_unimod(accession).or_else(|| known::by_description(name, letter)).or_else(|| by_unimod(name))
        });
        match position.zip(known) {
            Some((position, (group, accession))) => annotator.modify(position, group, accession),
            None => annotator.leave_out(if name.is_empty() { accession } else { name }),
        }
    }
    Ok(())
}

fn processed(entry: Entry, fields: &[&str], annotator: &mut Annotator) -> Result<()> {
    let [first, last, ..] = fields else { bail!("it needs two positions") };
    match (*first, *last) {
        ("?", "?") => annotator.leave_out("(?|?)"),
        ("?", last) => annotator.cut(entry.position(last)?),
        (first, "?") => annotator.cut(entry.position(first)? - 1),
        (first, last) => {
            let (first, last) = entry.stretch(first, last)?;
            annotator.cut(first - 1);
            annotator.cut(last);
        }
    }
    Ok(())
}

/// Where the next `\Key=` begins. Any other backslash escapes the character after it.
pub fn next_key(text: &str) -> Option<usize> {
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    text.match_indices('\\').map(|found| found.0).find(|&at| {
        let rest = text[at + 1..].trim_start_matches(is_name);
        rest.starts_with('=') && rest.len() + 1 < text.len() - at
    })
}

fn pairs(header: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut rest = next_key(header).map(|at| &header[at + 1..]);
    std::iter::from_fn(move || {
        let (key, after) = rest?.split_once('=')?;
        let end = next_key(after);
        rest = end.map(|at| &after[at + 1..]);
        Some((key, after[..end.unwrap_or(after.len())].trim()))
    })
}

/// The insides of the outermost parentheses, or the whole value if it does not begin with one.
fn items(value: &str) -> Result<Vec<&str>> {
    if !value.starts_with('(') {
        return Ok(Vec::from_iter(Some(value).filter(|value| !value.is_empty())));
    }
    let (mut items, mut depth, mut start, mut characters) = (Vec::new(), 0, 0, value.char_indices());
    while let Some((at, character)) = characters.next() {
        match (character, depth) {
            ('(', 0) => (start, depth) = (at + 1, 1),
            ('(', _) => depth += 1,
            (')', 1..) => {
                depth -= 1;
                items.extend((depth == 0).then(|| &value[start..at]));
            }
            ('\\', 1..) => drop(characters.next()),
            // A spreadsheet leaves empty cells at the end of a line.
            (_, 0) => ensure!(
                character.is_whitespace() || ",;".contains(character),
                "{} is outside parentheses",
                excerpt(&value[at..])
            ),
            _ => {}
        }
    }
    ensure!(depth == 0, "the parenthesis before {} is never closed", excerpt(&value[start..]));
    Ok(items)
}

/// An item's fields, without the identifier that may stand before the first, as in `7:21|K`.
fn fields(item: &str) -> Vec<&str> {
    let mut fields = Vec::from_iter(item.split('|').map(str::trim));
    fields[0] = fields[0].split_once(':').map_or(fields[0], |(_, position)| position);
    fields
}

fn first_name(value: &str) -> String {
    let first = items(value).ok().and_then(|items| items.first().copied()).unwrap_or(value);
    first.replace('\\', "").replace(char::is_control, " ")
}
