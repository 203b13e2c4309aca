//! Tables as text: TSV for programs and spreadsheets, and a few aligned columns for a terminal.

use std::{fmt::Write as _, io::Write};

use anyhow::{Result, bail};
use arrow_array::{
    Array, RecordBatch,
    cast::AsArray,
    types::{Float64Type, Int32Type, Int64Type},
};
use arrow_schema::{DataType, Schema};

/// What a terminal shows of the matches table, with the least width of each column.
const MATCHES_ON_SCREEN: [(&str, usize); 8] = [
    ("run", 12),
    ("spectrum_index", 0),
    ("rank", 0),
    ("charge", 0),
    ("combined_evalue", 0),
    ("is_decoy", 0),
    ("peptide", 36),
    ("proteins", 0),
];
/// A terminal shows this many items of a list.
const LISTED_ON_SCREEN: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Tsv,
    Screen,
}

pub fn write_tsv_header(output: &mut impl Write, schema: &Schema) -> Result<()> {
    let names: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
    Ok(writeln!(output, "{}", names.join("\t"))?)
}

pub fn write_tsv(output: &mut impl Write, batch: &RecordBatch) -> Result<()> {
    let (mut line, mut cell) = (String::new(), String::new());
    for row in 0..batch.num_rows() {
        line.clear();
        for column in batch.columns() {
            cell.clear();
            push_value(&mut cell, column, row, Style::Tsv)?;
            if holds_text(column.data_type()) && could_be_formula(&cell) {
                line.push('\'');
            }
            line.push_str(&cell);
            line.push('\t');
        }
        line.pop();
        writeln!(output, "{line}")?;
    }
    Ok(())
}

fn holds_text(kind: &DataType) -> bool {
    matches!(kind, DataType::Utf8) || matches!(kind, DataType::List(item) if holds_text(item.data_type()))
}

/// Spreadsheets run a cell that starts with one of `=+-@`. A leading quote would swallow the cells after it.
pub fn could_be_formula(cell: &str) -> bool {
    let cell = cell.trim_start();
    cell.starts_with(['=', '+', '-', '@', '"']) && cell != "-" && cell.parse::<f64>().is_err()
}

/// A table for people. Columns widen when a value needs it, and never narrow again.
pub struct Readable {
    /// Position in the schema, and width.
    columns: Vec<(usize, usize)>,
    has_header: bool,
}

impl Readable {
    pub fn new(schema: &Schema) -> Self {
        let chosen: Option<Vec<_>> =
            MATCHES_ON_SCREEN.iter().map(|&(name, width)| Some((schema.index_of(name).ok()?, width))).collect();
        let columns = chosen.unwrap_or_else(|| (0..schema.fields().len()).map(|at| (at, 10)).collect());
        Self { columns, has_header: false }
    }

    pub fn write(&mut self, output: &mut impl Write, batch: &RecordBatch) -> Result<()> {
        let mut lines: Vec<Vec<String>> = Vec::new();
        if !std::mem::replace(&mut self.has_header, true) {
            lines.push(self.columns.iter().map(|&(at, _)| batch.schema_ref().field(at).name().clone()).collect());
        }
        for row in 0..batch.num_rows() {
            let mut cells = vec![String::new(); self.columns.len()];
            for (cell, &(at, _)) in cells.iter_mut().zip(&self.columns) {
                push_value(cell, batch.column(at), row, Style::Screen)?;
            }
            lines.push(cells);
        }
        for (at, (_, width)) in self.columns.iter_mut().enumerate() {
            *width = lines.iter().map(|cells| cells[at].chars().count()).fold(*width, usize::max);
        }
        for cells in lines {
            let mut line = String::new();
            for (cell, &(_, width)) in cells.iter().zip(&self.columns) {
                line.push_str(cell);
                line.extend(std::iter::repeat_n(' ', width + 2 - cell.chars().count()));
            }
            writeln!(output, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

/// A null adds nothing. Tabs, line ends and other control characters become spaces.
fn push_value(cell: &mut String, column: &dyn Array, row: usize, style: Style) -> Result<()> {
    if column.is_null(row) {
        return Ok(());
    }
    match column.data_type() {
        DataType::Boolean => write!(cell, "{}", column.as_boolean().value(row))?,
        DataType::Int32 => write!(cell, "{}", column.as_primitive::<Int32Type>().value(row))?,
        DataType::Int64 => write!(cell, "{}", column.as_primitive::<Int64Type>().value(row))?,
        DataType::Float64 => push_float(cell, column.as_primitive::<Float64Type>().value(row), style)?,
        DataType::Utf8 => {
            let breaks = |letter: char| letter.is_control() || matches!(letter, '\u{2028}' | '\u{2029}');
            let letters = column.as_string::<i32>().value(row).chars();
            cell.extend(letters.map(|letter| if breaks(letter) { ' ' } else { letter }));
        }
        DataType::List(_) => {
            let items = column.as_list::<i32>().value(row);
            let shown = if style == Style::Screen { items.len().min(LISTED_ON_SCREEN) } else { items.len() };
            for item in 0..shown {
                cell.extend((item > 0).then_some(';'));
                push_value(cell, &items, item, style)?;
            }
            if shown < items.len() {
                write!(cell, " and {} more", items.len() - shown)?;
            }
        }
        other => bail!("a column of type {other} cannot be written as text"),
    }
    Ok(())
}

fn push_float(cell: &mut String, value: f64, style: Style) -> std::fmt::Result {
    match style {
        // The shortest text that reads back as the same number, with an exponent when it is very small or large.
        Style::Tsv => write!(cell, "{value:?}"),
        Style::Screen if value == 0.0 || (0.01..1e6).contains(&value.abs()) => write!(cell, "{value:.3}"),
        Style::Screen => write!(cell, "{value:.2e}"),
    }
}
