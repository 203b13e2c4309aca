//! The page of `allpep view`: the matches of one spectrum, peptide or protein, whether or not the report holds them.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use minijinja::context;
use rustc_hash::FxHashSet;

use super::{
    coverage::Coverage,
    drawing::{self, ALL_PEAKS},
    embedded, fill,
};
use crate::{
    chemistry::mass::fold_leucine,
    matched::{Key, Matched},
    results::folder::{Folder, PSMS},
    table::Part,
};

/// A spectrum's or a peptide's matches are all drawn at once, so only the best this many are.
const MAX_DRAWN: usize = 100;

pub enum Subject {
    Index(i64),
    Scan(i64),
    /// A bare sequence stands for all its modified forms.
    Peptide(String),
    Protein(String),
}

/// `tables` is a results folder, or the folder of one run of a watch. `run` is a run's name or its source.
pub fn page(tables: &Path, subject: &Subject, run: Option<&str>) -> Result<Vec<u8>> {
    let (folder, shown) = (results_folder(tables)?, tables.display());
    let is_in_run = |key: &Key| run.is_none_or(|run| run == key.run || run == key.source);
    let read = |keep: &dyn Fn(&Key) -> bool| Matched::read(tables, |key| is_in_run(key) && keep(key));
    let mut protein = None;
    let (title, matched) = match subject {
        Subject::Index(index) => (format!("spectrum {index}"), read(&|key| key.spectrum_index == *index)?),
        Subject::Scan(scan) => (format!("scan {scan}"), read(&|key| key.scan == Some(*scan))?),
        Subject::Peptide(text) => {
            let folded = Vec::from_iter(text.trim().to_ascii_uppercase().bytes().map(fold_leucine));
            let is_it = |name: &str| name.bytes().map(fold_leucine).eq(folded.iter().copied());
            (format!("peptide {text}"), read(&|key| is_it(key.peptide) || is_it(key.sequence))?)
        }
        Subject::Protein(accession) => {
            ensure!(tables.join(PSMS).exists(), "{shown} has no {PSMS} yet: run `allpep summarize {shown}` first");
            protein = Coverage::read(&folder, tables, &[accession])?.pop().flatten();
            let Some(protein) = &protein else {
                bail!("{shown} knows no protein `{accession}`: give the whole accession, as in proteins.parquet")
            };
            let peptides: FxHashSet<&str> = protein.peptides().collect();
            (format!("protein {accession}"), read(&|key| peptides.contains(key.peptide))?)
        }
    };
    let place = run.map(|run| format!(" in the run `{run}`")).unwrap_or_default();
    ensure!(
        protein.is_some() || !matched.hits.is_empty(),
        "{shown} has no match for {title}{place}. skipped.parquet says why a spectrum has none"
    );
    let total = matched.hits.len();
    let matched = best(matched, protein.is_some());
    let drawings = drawing::of(&matched, &folder.parts(Part::Spectra)?, ALL_PEAKS)?;
    let mut drawings =
        Vec::from_iter(matched.hits.iter().zip(drawings).filter_map(|(hit, one)| Some((hit.score, one?))));
    ensure!(
        total == 0 || !drawings.is_empty(),
        "{shown} holds no peaks of {title}: search its run again to store them"
    );
    drawings.sort_by(|a, b| b.0.total_cmp(&a.0));
    let values = context! {
        title,
        total,
        drawn => drawings.len(),
        is_protein => protein.is_some(),
        spectra => embedded(Vec::from_iter(drawings.iter().map(|drawing| &drawing.1)))?,
        coverages => embedded(protein.as_slice())?,
    };
    let mut page = Vec::new();
    fill(tables, include_str!("view.html"), values, &mut page).map(|()| page)
}

/// The best of each peptide, or else the best few.
fn best(mut matched: Matched, of_each_peptide: bool) -> Matched {
    let mut order = Vec::from_iter(0..matched.hits.len());
    order.sort_by(|&a, &b| matched.hits[b].score.total_cmp(&matched.hits[a].score));
    let mut seen = FxHashSet::default();
    order.retain(|&at| !of_each_peptide || seen.insert(&matched.hits[at].name));
    let kept: FxHashSet<usize> = order.into_iter().take(if of_each_peptide { usize::MAX } else { MAX_DRAWN }).collect();
    let mut places = 0..;
    matched.hits.retain(|_| places.next().is_some_and(|at| kept.contains(&at)));
    matched
}

/// A watch keeps each run's tables two levels down, and the peaks at the top.
fn results_folder(tables: &Path) -> Result<Folder> {
    let above = || Folder::open(&tables.join("../..")).ok().filter(|_| tables.join(PSMS).exists());
    Folder::open(tables).or_else(|error| above().ok_or(error))
}
