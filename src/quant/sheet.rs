//! A small table as people save it: with any separator, a title above the header, and empty rows.

use anyhow::{Result, ensure};

/// Spaces come last, and stand for any run of white space, as in a table that was copied from a PDF.
const SEPARATORS: [u8; 5] = *b"\t;,| ";

#[derive(Clone, Debug)]
pub struct Line {
    /// From 1.
    pub number: u64,
    /// As `tidy` leaves them.
    pub cells: Vec<String>,
}

pub struct Sheet {
    pub header: Line,
    /// Without empty rows, comments and repeats of the header.
    pub rows: Vec<Line>,
}

impl Line {
    /// Empty past the end of a short row.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

impl Sheet {
    /// None if no line is a header under any separator. Of several headers in a row, the last counts.
    pub fn parse(text: &str, is_header: impl Fn(&[String]) -> bool) -> Option<Self> {
        SEPARATORS.iter().find_map(|&separator| {
            let mut lines = split(text, separator).into_iter().skip_while(|line| !is_header(&line.cells)).peekable();
            let mut header = lines.next()?;
            while let Some(lower) = lines.next_if(|line| is_header(&line.cells)) {
                header = lower;
            }
            let is_comment = |cell: &str| cell == "#" || cell.starts_with("# ") || cell.starts_with("```");
            let rows = lines.filter(|line| line.cells != header.cells && !is_comment(line.cell(0))).collect();
            Some(Self { header, rows })
        })
    }

    /// A row with more cells than the header has had one of them cut in two.
    pub fn check_width(&self, line: &Line) -> Result<()> {
        ensure!(
            line.cells.iter().skip(self.header.cells.len()).all(String::is_empty),
            "it has more cells than the header: put a cell that holds the separator in double quotes"
        );
        Ok(())
    }
}

/// The lines that are not empty.
fn split(text: &str, separator: u8) -> Vec<Line> {
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    let line = |record: csv::StringRecord| {
        // The reader counts a record from the empty lines before it.
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let empty_before = text.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count() as u64;
        let cells = record.iter().map(tidy);
        Line {
            number: record.position().map_or(0, csv::Position::line) + empty_before,
            cells: cells.filter(|cell| separator != b' ' || !cell.is_empty()).collect(),
        }
    };
    reader.records().map_while(Result::ok).map(line).filter(|line| line.cells.iter().any(|it| !it.is_empty())).collect()
}

/// Cells that look alike must be alike, or one sample would become two: any white space is one space, and full-width
/// letters and digits are plain ones.
fn tidy(cell: &str) -> String {
    let plain = |letter: char| match letter {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(letter as u32 - 0xfee0),
        '\u{200b}' | '\u{feff}' => None,
        _ => Some(if letter.is_control() { ' ' } else { letter }),
    };
    let cell = String::from_iter(cell.chars().filter_map(plain));
    Vec::from_iter(cell.split_whitespace()).join(" ").trim_matches('"').into()
}

/// A header cell without its letter case, spaces and punctuation: `Raw file` is `rawfile`.
pub fn key(cell: &str) -> String {
    cell.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The first few of some names, for a message.
pub fn some_of(names: &[String]) -> String {
    const SHOWN: usize = 8;
    let shown = names[..names.len().min(SHOWN)].join(", ");
    if names.len() > SHOWN { format!("{shown} and {} more", names.len() - SHOWN) } else { shown }
}
