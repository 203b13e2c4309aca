//! UniProt's XML: each entry's name, gene, sequence and features, read as a stream.

use std::io::BufRead;

use anyhow::{Context, Result, bail, ensure};
use quick_xml::{
    escape::unescape,
    events::{BytesStart, Event},
};

use super::{Protein, annotation::Annotator, excerpt, known};

/// For any one tag or text. Titin's sequence is 36 kB.
const MAX_EVENT_BYTES: u64 = 16 << 20;
/// UniProt's own files go seven deep.
const MAX_DEPTH: usize = 64;

const VARIANTS: [&str; 2] = ["sequence variant", "splice variant"];
const MODIFICATIONS: [&str; 4] =
    ["modified residue", "lipid moiety-binding region", "glycosylation site", "cross-link"];
const PRODUCTS: [&str; 5] = ["signal peptide", "transit peptide", "propeptide", "chain", "peptide"];

#[derive(Default)]
struct Feature {
    line: usize,
    kind: String,
    description: String,
    original: String,
    variations: Vec<String>,
    /// None where UniProt does not know it.
    first: Option<u32>,
    last: Option<u32>,
    /// Its positions are those of another isoform.
    is_elsewhere: bool,
}

#[derive(Default)]
struct Entry {
    protein: Protein,
    name: String,
    is_reviewed: bool,
    stated_length: Option<String>,
    features: Vec<Feature>,
}

#[derive(Default)]
struct Reader {
    /// The open elements below the root, as in `/entry/gene/name`.
    path: String,
    depth: usize,
    has_root: bool,
    text: String,
    line: usize,
    entry: Entry,
    annotator: Annotator,
    proteins: Vec<Protein>,
}

pub fn parse(text: impl BufRead, warn: &mut dyn FnMut(String)) -> Result<Vec<Protein>> {
    let (mut xml, mut buffer) = (quick_xml::Reader::from_reader(text.take(0)), Vec::new());
    xml.config_mut().expand_empty_elements = true;
    let mut reader = Reader { line: 1, ..Reader::default() };
    loop {
        xml.get_mut().set_limit(MAX_EVENT_BYTES);
        let event = xml.read_event_into(&mut buffer);
        ensure!(xml.get_ref().limit() > 0, "line {}: a tag or text is above the limit of 16 MiB", reader.line);
        let goes_on = event.map_err(Into::into).and_then(|event| reader.take(event));
        ensure!(goes_on.is_ok() || reader.has_root, "{NOT_UNIPROT}");
        if !goes_on.with_context(|| format!("line {}", reader.line))? {
            break;
        }
        reader.line += memchr::memchr_iter(b'\n', &buffer).count();
        buffer.clear();
    }
    ensure!(!reader.proteins.is_empty(), "it has no entry");
    reader.annotator.warn(warn);
    Ok(reader.proteins)
}

pub const NOT_UNIPROT: &str = "it is a web page, or XML that is not UniProt's; did its download fail?";

impl Reader {
    /// False at the end of the file.
    fn take(&mut self, event: Event) -> Result<bool> {
        match event {
            Event::Start(tag) => self.open(&tag)?,
            Event::End(_) => self.close()?,
            Event::Text(text) => self.text += &text,
            Event::CData(text) => self.text += &text,
            Event::GeneralRef(name) => self.text += &unescape(&format!("&{};", &*name))?,
            Event::Eof if self.depth == 0 && self.has_root => return Ok(false),
            Event::Eof => bail!("the file is cut short"),
            _ => {}
        }
        ensure!(self.text.len() as u64 <= MAX_EVENT_BYTES, "a text is above the limit of 16 MiB");
        Ok(true)
    }

    fn open(&mut self, tag: &BytesStart) -> Result<()> {
        let name = tag.name().0.rsplit(':').next().unwrap_or_default();
        self.text.clear();
        self.depth += 1;
        ensure!(self.depth <= MAX_DEPTH, "elements are nested deeper than the limit of {MAX_DEPTH}");
        if self.depth == 1 {
            // Files that were joined with `cat` have several roots.
            ensure!(name == "uniprot", "{} is not UniProt's root element", excerpt(name));
            self.has_root = true;
            return Ok(());
        }
        self.path.extend(["/", &name.replace('/', "")]);
        let attribute = |key: &str| -> Result<Option<String>> {
            let found = tag.try_get_attribute(key)?;
            Ok(found.map(|found| unescape(&found.value).map(|value| value.trim().to_owned())).transpose()?)
        };
        let position = || {
            let parse = |text: String| text.parse().ok().filter(|&position: &u32| position > 0).context(text);
            attribute("position")?.map(parse).transpose().context("a position must be a number from 1")
        };
        let entry = &mut self.entry;
        match (&*self.path, entry.features.last_mut()) {
            ("/entry", _) => entry.is_reviewed = attribute("dataset")?.is_some_and(|set| set == "Swiss-Prot"),
            ("/entry/sequence", _) => entry.stated_length = attribute("length")?,
            ("/entry/feature", _) => entry.features.push(Feature {
                line: self.line,
                kind: attribute("type")?.unwrap_or_default(),
                description: attribute("description")?.unwrap_or_default(),
                ..Feature::default()
            }),
            ("/entry/feature/location", Some(feature)) => feature.is_elsewhere = attribute("sequence")?.is_some(),
            ("/entry/feature/location/begin", Some(feature)) => feature.first = position()?,
            ("/entry/feature/location/end", Some(feature)) => feature.last = position()?,
            ("/entry/feature/location/position", Some(feature)) => [feature.first, feature.last] = [position()?; 2],
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        let (entry, text) = (&mut self.entry, &self.text);
        let first = |field: &mut String| {
            if field.is_empty() {
                *field = Vec::from_iter(text.split_whitespace()).join(" ");
            }
        };
        let residues = || {
            let letters = String::from_iter(text.split_whitespace()).to_ascii_uppercase();
            let odd = letters.chars().find(|&letter| !letter.is_ascii_uppercase() && letter != '*');
            odd.map_or(Ok(letters), |letter| bail!("{letter:?} is not an amino acid"))
        };
        match (&*self.path, entry.features.last_mut()) {
            ("/entry/accession", _) => first(&mut entry.protein.accession),
            ("/entry/name", _) => first(&mut entry.name),
            ("/entry/gene/name", _) => first(&mut entry.protein.gene),
            ("/entry/protein/recommendedName/fullName" | "/entry/protein/submittedName/fullName", _) => {
                first(&mut entry.protein.description);
            }
            ("/entry/sequence", _) => entry.protein.sequence = residues()?.into_bytes(),
            ("/entry/feature/original", Some(feature)) => feature.original = residues()?,
            ("/entry/feature/variation", Some(feature)) => feature.variations.push(residues()?),
            ("/entry", _) => self.proteins.push(std::mem::take(entry).finish(&mut self.annotator)?),
            _ => {}
        }
        self.path.truncate(self.path.rfind('/').unwrap_or(0));
        self.depth = self.depth.saturating_sub(1);
        self.text.clear();
        Ok(())
    }
}

impl Entry {
    /// The protein, under the accession that UniProt's FASTA gives it.
    fn finish(self, annotator: &mut Annotator) -> Result<Protein> {
        let (mut protein, database) = (self.protein, if self.is_reviewed { "sp" } else { "tr" });
        ensure!(!protein.accession.is_empty(), "the entry that ends here has no accession");
        if !self.name.is_empty() {
            protein.accession = format!("{database}|{}|{}", protein.accession, self.name);
        }
        protein.accession = protein.accession.replace(' ', "_");
        let (length, accession) = (protein.sequence.len(), excerpt(&protein.accession));
        if let Some(stated) = self.stated_length.filter(|stated| stated.parse() != Ok(length)) {
            bail!("the sequence of {accession} has {length} residues, but states {}", excerpt(stated));
        }
        for feature in self.features.iter().filter(|feature| !feature.is_elsewhere && length > 0) {
            let context = || format!("the {} of {accession} on line {}", excerpt(&feature.kind), feature.line);
            feature.annotate(&protein.sequence, annotator).with_context(context)?;
        }
        annotator.finish(&mut protein);
        Ok(protein)
    }
}

impl Feature {
    fn annotate(&self, sequence: &[u8], annotator: &mut Annotator) -> Result<()> {
        let is = |kinds: &[&str]| kinds.contains(&&*self.kind);
        if !(is(&VARIANTS) || is(&MODIFICATIONS) || is(&PRODUCTS)) {
            return Ok(());
        }
        let farthest = self.first.max(self.last).unwrap_or(0);
        ensure!(farthest as usize <= sequence.len(), "the sequence has no position {farthest}");
        match (self.first, self.last) {
            (Some(first), Some(last)) if first > last => bail!("it ends before it begins"),
            (first, last) if is(&PRODUCTS) => {
                first.map(|first| first - 1).into_iter().chain(last).for_each(|after| annotator.cut(after));
            }
            (Some(first), Some(last)) if is(&VARIANTS) => {
                let original = &sequence[first as usize - 1..last as usize];
                ensure!(
                    self.original.is_empty() || self.original.as_bytes() == original,
                    "the sequence has {} there, not {}",
                    excerpt(original),
                    excerpt(&self.original)
                );
                self.variations.iter().for_each(|new| annotator.replace(first, last, new));
                if self.variations.is_empty() {
                    annotator.replace(first, last, "");
                }
            }
            (Some(first), Some(last)) if first == last => {
                match known::by_description(&self.description, sequence[first as usize - 1]) {
                    Some((group, accession)) => annotator.modify(first, group, accession),
                    None => annotator.leave_out(&self.description),
                }
            }
            _ => annotator.leave_out(&self.description),
        }
        Ok(())
    }
}
