//! Sites and unexplained shifts.

use std::{collections::BTreeMap, path::Path};

use anyhow::Result;
use arrow_array::{BooleanArray, Float64Array, StringArray};

use super::{FDR, Section, section::Table};
use crate::{
    plot::{Axis, Color, Mark, Plot, Scale, Series},
    results::{
        Parts,
        folder::{SHIFTS, SITES},
    },
    shifts::peaks::{self, Peak},
    sites::confident,
    summary::Summary,
    table::reader::{TableReader, column},
};

/// These keep the page small.
const PEAKS_DRAWN: usize = 600;
const PEAKS_LISTED: usize = 20;
const RESIDUES_LISTED: usize = 3;
/// Fewer placements make no histogram worth drawing.
const FEW_PLACEMENTS: usize = 20;

/// From the summary tables in `folder`.
pub fn sections(_: &Parts, folder: &Path, _: &Summary) -> Result<Vec<Section>> {
    let mut sections = Vec::new();
    if folder.join(SITES).exists() {
        sections.extend(sites(folder)?);
    }
    if folder.join(SHIFTS).exists() {
        sections.push(shifts(&peaks::read(folder, TableReader::open(&folder.join(SHIFTS))?.stamp())?));
    }
    Ok(sections)
}

fn words<const N: usize>(words: [&str; N]) -> Vec<String> {
    words.map(String::from).into()
}

/// None without any site.
fn sites(folder: &Path) -> Result<Option<Section>> {
    let mut counts: BTreeMap<(String, String), [usize; 2]> = BTreeMap::new();
    let columns = ["modification", "residue", "terminus", "q_value", "is_decoy"];
    for batch in TableReader::open(&folder.join(SITES))?.batches(Some(&columns))? {
        let batch = batch?;
        let texts = |name| column::<StringArray>(&batch, name);
        let (names, residues, termini) = (texts("modification")?, texts("residue")?, texts("terminus")?);
        let (q_values, decoys) =
            (column::<Float64Array>(&batch, "q_value")?, column::<BooleanArray>(&batch, "is_decoy")?);
        for (row, terminus) in termini.iter().enumerate().filter(|(row, _)| !decoys.value(*row)) {
            let place = terminus.map_or(residues.value(row).into(), |end| format!("{end}-terminus"));
            let [all, sure] = counts.entry((names.value(row).into(), place)).or_default();
            (*all, *sure) = (*all + 1, *sure + usize::from(q_values.value(row) <= FDR));
        }
    }
    if counts.is_empty() {
        return Ok(None);
    }
    let (mut only, mut probabilities, mut passing) = (0, Vec::new(), Vec::new());
    confident::for_each(folder, |row| match row.number("site_probability").filter(|_| !row.is_decoy()) {
        Some(1.0) => only += 1,
        Some(probability) => {
            probabilities.push(probability);
            passing.extend(row.number("site_q_value").is_some_and(|q| q <= FDR).then_some(probability));
        }
        None => {}
    })?;
    let sentence = format!(
        "{only} confident matches have only one way to place their variable modifications. {} have several, and {} of \
         those are placed at a false localisation rate of 1%.",
        probabilities.len(),
        passing.len()
    );
    let plot = (probabilities.len() >= FEW_PLACEMENTS).then(|| {
        let axis = Axis::around("Probability that every site is right", Scale::Linear, [0.0, 1.0]);
        let plot = Plot::histograms(axis, "Matches", &[("", Color::Blue, &probabilities)]);
        let caption = "Matches with several placements. Those right of the dashed line pass at 1%. A hump at 0.5 is of \
                       two sites that no ion tells apart.";
        (caption.into(), plot.with_title("Placements").with_rule(passing.iter().copied().reduce(f64::min)))
    });
    let rows =
        counts.into_iter().map(|((name, place), [all, sure])| vec![name, place, sure.to_string(), all.to_string()]);
    let table = Table {
        caption: "Sites of proteins, from sites.parquet".into(),
        header: words(["Modification", "On", "At 1% false sites", "All"]),
        rows: rows.collect(),
    };
    Ok(Some(Section {
        title: "Sites".into(),
        sentences: vec![sentence],
        plots: Vec::from_iter(plot),
        tables: vec![table],
    }))
}

fn shifts(peaks: &[Peak]) -> Section {
    let spectra: usize = peaks.iter().map(|peak| peak.spectra).sum();
    let sentence = format!("{spectra} matches have a shift, at an FDR of 1% among matches with a shift.");
    let mut section = Section { title: "Shifts".into(), sentences: vec![sentence], ..Section::default() };
    let Some(tallest) = peaks.first() else { return section };
    let name = |peak: &Peak| peak.entry.map(|entry| entry.name.to_owned());
    let (drawn, listed) = (peaks.iter().take(PEAKS_DRAWN), peaks.iter().take(PEAKS_LISTED));
    let labels =
        listed.clone().filter(|peak| peak.spectra > 1).map(|peak| name(peak).unwrap_or(format!("{:+.3}", peak.da)));
    let sticks = Series::new("", Mark::Sticks, Color::Blue, drawn.clone().map(|peak| (peak.da, peak.spectra as f64)));
    let x = Axis::around("Shift (Da)", Scale::Linear, drawn.map(|peak| peak.da).chain([0.0]));
    let plot = Plot::new(x, Axis::counts("Matches", tallest.spectra as f64), vec![sticks.with_labels(labels)]);
    let caption = "A stick for each peak of the histogram. It has Unimod's name if both its mass and its residues fit.";
    section.plots.push((caption.into(), plot.with_title("Unexplained masses")));
    let row = |peak: &Peak| {
        let residues =
            peak.residues.iter().take(RESIDUES_LISTED).map(|&(letter, count)| format!("{} {count}", letter as char));
        let texts = [format!("{:+.4}", peak.da), name(peak).unwrap_or_default(), Vec::from_iter(residues).join(", ")];
        let counts = [peak.spectra, peak.peptides, peak.first, peak.labile].map(|count| count.to_string());
        texts.into_iter().chain(counts).collect()
    };
    section.tables.push(Table {
        caption: "The tallest peaks, from shifts.parquet".into(),
        header: words(["Shift (Da)", "Name", "Residues", "Matches", "Peptides", "On the first residue", "Labile"]),
        rows: listed.map(row).collect(),
    });
    section
}
