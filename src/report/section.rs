//! What one subject shows on the page.

use crate::plot::Plot;

#[derive(Default)]
pub struct Section {
    pub title: String,
    pub sentences: Vec<String>,
    /// Each with its caption.
    pub plots: Vec<(String, Plot)>,
    pub tables: Vec<Table>,
}

/// A short table of plain text.
#[derive(Default)]
pub struct Table {
    pub caption: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}
