//! What one subject shows on the page. All its text is plain, and the template escapes it.

use serde::{Serialize, Serializer};

use crate::plot::Plot;

#[derive(Default, Serialize)]
pub struct Section {
    pub title: String,
    pub sentences: Vec<String>,
    /// Each with its caption. A plot's own title becomes its heading.
    #[serde(serialize_with = "figures")]
    pub plots: Vec<(String, Plot)>,
    pub tables: Vec<Table>,
}

/// A short table of plain text. A column in which every cell reads as a number is set flush right.
#[derive(Default)]
pub struct Table {
    pub caption: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

/// A plot as the templates take it.
#[derive(Serialize)]
pub struct Figure {
    title: String,
    svg: String,
    note: String,
}

impl Figure {
    pub fn new(plot: &Plot, note: &str) -> Self {
        Self { title: plot.title().into(), svg: plot.clone().with_title("").to_svg(), note: note.into() }
    }
}

fn figures<S: Serializer>(plots: &[(String, Plot)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(plots.iter().map(|(caption, plot)| Figure::new(plot, caption)))
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let is_number =
            |cell: &String| cell.chars().all(|letter| letter.is_ascii_digit() || "+-−–.,%e ".contains(letter));
        let is_numeric = |at: usize| self.rows.iter().filter_map(|row| row.get(at)).all(is_number);
        let width = self.rows.iter().map(Vec::len).fold(self.header.len(), usize::max);
        let kinds = Vec::from_iter((0..width).map(|at| if is_numeric(at) { "n" } else { "" }));
        (&self.caption, &self.header, kinds, &self.rows).serialize(serializer)
    }
}
