//! A flat list: one peptide a line, or a table whose header names a `peptide` column and, mostly, a spectrum's.

use anyhow::{Result, bail, ensure};

use super::{
    Hit, Hits, Locator, Query, Text,
    hit::{self, Fault},
};
use crate::{
    chemistry::proforma::parse_ion,
    formats::text::{excerpt, starts_with_lost_cell},
};

const MAX_BYTES: usize = 256 << 20;
/// A title and comments may stand above the header, up to this many lines.
const HEADER_WITHIN_LINES: usize = 100;
/// A quoted cell may hold up to this many line breaks.
const MAX_CELL_BREAKS: usize = 20;
const SEPARATORS: [char; 5] = ['\t', ',', ';', '|', ' '];

/// Where each known column is.
struct Header {
    separator: char,
    names: Vec<String>,
    peptide: usize,
    index: Option<usize>,
    scan: Option<usize>,
    id: Option<usize>,
    source: Option<usize>,
    charge: Option<usize>,
    proteins: Option<usize>,
    decoy: Option<usize>,
}

pub fn read(text: Text, hits: &mut Hits) -> Result<()> {
    let (mut lines, mut bytes) = (Vec::new(), 0);
    hits.for_lines(text, |_, number, line| {
        bytes += line.len() + size_of::<(u64, String)>();
        ensure!(bytes <= MAX_BYTES, "a list may hold up to {} MiB", MAX_BYTES >> 20);
        lines.push((number, line.to_owned()));
        Ok(())
    })?;
    match find_header(&lines) {
        Some((at, header)) => read_table(&lines[at + 1..], &header, hits)?,
        None => read_plain(&lines, hits)?,
    }
    ensure!(hits.records > 0, "it lists no peptide");
    Ok(())
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start().trim_start_matches('"');
    (line.starts_with('#') || line.starts_with("//")) && !starts_with_lost_cell(line)
}

fn read_plain(lines: &[(u64, String)], hits: &mut Hits) -> Result<()> {
    for (number, line) in lines.iter().filter(|line| !is_comment(&line.1)) {
        // A spreadsheet pads its one column with separators, and may quote it.
        let cell = line.split(" #").next().unwrap_or(line);
        let cell = cell.trim_matches(|c: char| c.is_whitespace() || ",;\"'".contains(c));
        if cell.is_empty() || cell.starts_with("sep=") {
            continue;
        }
        let hit = peptide(cell).map_err(|mut fault| {
            if cell.contains(['\t', ',', ';']) {
                fault.cause += "; a table needs a header with `peptide` and `spectrum_index`, `scan` or `spectrum_id`";
            }
            fault
        });
        if let Some(hit) = hits.keep(*number, hit)? {
            hits.unassigned.push(hit);
            hits.grow(1)?;
        }
    }
    Ok(())
}

fn peptide(text: &str) -> Result<Hit, Fault> {
    if ["nan", "null", "none", "na"].contains(&text.to_ascii_lowercase().as_str()) {
        return Err(format!("the peptide is missing ({})", excerpt(text)).into());
    }
    let ion = parse_ion(text)?;
    Ok(Hit { peptide: ion.peptide, charge: ion.charge, flanks: ion.flanks, ..Hit::default() })
}

fn find_header(lines: &[(u64, String)]) -> Option<(usize, Header)> {
    let headers = || {
        let top = lines.iter().take(HEADER_WITHIN_LINES).enumerate();
        top.flat_map(|(at, line)| SEPARATORS.into_iter().filter_map(move |by| Some((at, Header::parse(&line.1, by)?))))
    };
    // `PEPTIDE` in capitals and alone is a peptide, and so is any such line above a word that looks like a header.
    let is_peptide = |line: &(u64, String)| {
        line.1.trim().starts_with(|c: char| c.is_ascii_uppercase()) && {
            line.1.trim().chars().nth(1).is_some_and(|c| !c.is_ascii_lowercase()) && parse_ion(&line.1).is_ok()
        }
    };
    headers().find(|(_, header)| header.names_spectra()).or_else(|| {
        let fitting = headers().filter(|(_, header)| header.separator != ' ');
        let (at, header) = fitting.min_by_key(|(at, header)| (header.names.len() == 1, *at))?;
        (!lines[..=at].iter().any(is_peptide)).then_some((at, header))
    })
}

fn read_table(mut lines: &[(u64, String)], header: &Header, hits: &mut Hits) -> Result<()> {
    if header.names.iter().filter(|name| **name == header.names[header.peptide]).count() > 1 {
        bail!("two columns are named `{}`", header.names[header.peptide]);
    }
    if header.names.len() == 1 {
        return read_plain(lines, hits);
    }
    if !header.names_spectra() {
        let note = "no column is `spectrum_index`, `scan` or `spectrum_id`, so each peptide is tried on every spectrum";
        hits.notes.push(note.into());
    }
    while let Some((number, first)) = lines.first() {
        let (cells, used) = if is_comment(first) { (Some(Vec::new()), 1) } else { record(lines, header.separator) };
        lines = &lines[used..];
        let Some(cells) = hits.keep(*number, cells.ok_or_else(|| "a quote is never closed".into()))? else { continue };
        if cells.iter().all(String::is_empty) || cells.iter().map(|cell| plain(cell)).eq(header.names.iter().cloned()) {
            continue;
        }
        match hits.keep(*number, header.row(&cells))? {
            Some((hit, locator)) if header.names_spectra() => {
                hits.add(Query { line: *number, locator, hits: vec![hit], ..Query::default() })?;
            }
            Some((hit, _)) => {
                hits.unassigned.push(hit);
                hits.grow(1)?;
            }
            None => {}
        }
    }
    Ok(())
}

/// The cells of the row that starts these lines, and how many lines it takes.
fn record(lines: &[(u64, String)], separator: char) -> (Option<Vec<String>>, usize) {
    let mut text = String::new();
    for (line, used) in lines.iter().zip(1..=MAX_CELL_BREAKS + 1) {
        text += &line.1;
        if let Some(cells) = split(&text, separator) {
            return (Some(cells), used);
        }
        text.push('\n');
    }
    (None, 1)
}

/// Trimmed cells. None if one opens a quote and does not end with its close.
fn split(line: &str, separator: char) -> Option<Vec<String>> {
    let padding = |c: char| c.is_whitespace() && (c != separator || c == ' ');
    let (mut cells, mut rest) = (Vec::new(), Some(line.trim_end_matches(padding)));
    while let Some(text) = rest.map(|text| text.trim_start_matches(padding)) {
        let (cell, after) = match text.strip_prefix('"') {
            Some(quoted) => {
                let mut end = quoted.find('"')?;
                while quoted[end + 1..].starts_with('"') {
                    end += 2 + quoted[end + 2..].find('"')?;
                }
                let after = quoted[end + 1..].trim_start_matches(|c| padding(c) && c != separator);
                (
                    quoted[..end].replace("\"\"", "\""),
                    if after.is_empty() { None } else { Some(after.strip_prefix(separator)?) },
                )
            }
            None => text.split_once(separator).map_or((text.into(), None), |(cell, after)| (cell.into(), Some(after))),
        };
        cells.push(cell.trim().to_owned());
        rest = after;
    }
    Some(cells)
}

/// A column's name without its case, spaces and punctuation.
fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Header {
    fn parse(line: &str, separator: char) -> Option<Self> {
        let names: Vec<String> = split(line, separator)?.iter().map(|name| plain(name)).collect();
        let find = |known: &[&str]| known.iter().find_map(|known| names.iter().position(|name| name == known));
        // A comment is a header only if it starts with the name of a column, as `#peptide` does.
        if is_comment(line) && (names[0].is_empty() || names.len() == 1) {
            return None;
        }
        let modified = ["proforma", "peptidoform", "modifiedpeptide", "modifiedsequence"];
        Some(Self {
            separator,
            peptide: find(&modified).or(find(&["peptide", "peptides", "peptidesequence", "sequence"]))?,
            index: find(&["spectrumindex"]),
            scan: find(&["scan", "scannumber", "scannr", "scannum", "scanno", "scans"]),
            id: find(&["spectrumid", "spectrumtitle", "nativeid", "title", "spectrum"]),
            source: find(&["run", "source", "rawfile", "filename", "file"]),
            charge: find(&["charge", "precursorcharge", "z"]),
            proteins: find(&["proteins", "protein"]),
            decoy: find(&["isdecoy", "decoy"]),
            names,
        })
    }

    fn names_spectra(&self) -> bool {
        self.index.or(self.scan).or(self.id).is_some()
    }

    fn row(&self, cells: &[String]) -> Result<(Hit, Locator), Fault> {
        if cells.iter().skip(self.names.len()).any(|cell| !cell.is_empty()) {
            return Err(format!("it has {} cells, but the header has {}", cells.len(), self.names.len()).into());
        }
        // An apostrophe is how a spreadsheet, and our own TSV, mark a cell as text.
        let text = |at: Option<usize>| cells.get(at?).map(|cell| cell.strip_prefix('\'').unwrap_or(cell));
        let missing =
            |cell: &&str| ["", "-", "na", "n/a", "#n/a", "nan", "null"].contains(&&*cell.to_ascii_lowercase());
        let cell = |at| text(at).filter(|cell| !missing(cell));
        let mut hit = peptide(cell(Some(self.peptide)).ok_or("the peptide is missing")?)?;
        let charge = cell(self.charge).map(hit::charge).transpose()?.flatten();
        if hit.charge.zip(charge).is_some_and(|(written, listed)| written != listed) {
            return Err("the peptide and the `charge` column give different charges".into());
        }
        hit.charge = hit.charge.or(charge);
        cell(self.proteins).into_iter().flat_map(|names| names.split(';')).for_each(|name| hit.add_protein(name, None));
        hit.decoy = cell(self.decoy).map(truth).transpose()?;
        let locator = Locator {
            source: cell(self.source).unwrap_or_default().into(),
            index: cell(self.index).map(|text| hit::count("spectrum_index", text)).transpose()?,
            scan: cell(self.scan).map(|text| hit::whole("scan", text.trim_start_matches("scan="))).transpose()?,
            ids: cell(self.id).map(String::from).into_iter().collect(),
            precursor_mz: None,
        };
        if self.names_spectra() && locator.index.is_none() && locator.scan.is_none() && locator.ids.is_empty() {
            return Err("it names no spectrum".into());
        }
        Ok((hit, locator))
    }
}

fn truth(text: &str) -> Result<bool, Fault> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" | "1.0" | "+" | "decoy" => Ok(true),
        "false" | "f" | "no" | "n" | "0" | "0.0" | "target" => Ok(false),
        _ => Err(format!("is_decoy is {}, not true or false", excerpt(text)).into()),
    }
}
