//! `report.html`: one page that works offline, made from a folder's summary tables or from a watch's status.
//!
//! The code here only works out numbers. All markup but the plots is in the templates, which escape every value.

mod charts;
mod coverage;
mod drawing;
mod modifications;
mod psms;
mod quant;
mod rescoring;
mod scorers;
mod section;
mod tables;
#[cfg(test)]
mod tests;
mod trends;
pub mod view;

use std::{
    io::{BufWriter, Write},
    path::Path,
};

use anyhow::{Context, Result};
use minijinja::{Environment, Value, context, value::Serde};
use serde::Serialize;

use self::psms::Psms;
pub use self::{section::Section, trends::TREND_RUNS};
use crate::{
    results::{
        Parts,
        folder::{Folder, PEPTIDES, PSMS, REPORT, SKIPPED},
        uri,
    },
    summary::Summary,
    table::{Part, reader::TableReader, staged::StagedFile},
};

/// The FDR at which the page calls a match confident.
const FDR: f64 = 0.01;
/// Keeps the page small however many runs there are.
const MAX_RUNS: usize = 1000;
/// More matches would take memory, and change no chart that an eye could tell.
const MAX_CHARTED: usize = 500_000;
/// Holds the sequences and peptides of about 5,000 proteins. More would slow the page.
const MAX_COVERAGE_BYTES: usize = 5 << 20;

/// Writes the report of the summary tables in `folder`, beside them.
pub fn write(parts: &Parts, folder: &Path, summary: &Summary) -> Result<()> {
    let mut sections: Vec<Section> = Vec::new();
    for subject in [rescoring::sections, quant::sections, modifications::sections] {
        sections.extend(subject(parts, folder, summary)?);
    }
    let reader = TableReader::open(&folder.join(PSMS))?;
    let stamp = reader.stamp().clone();
    let psms = Psms::read(reader, MAX_CHARTED)?;
    let unit_resolution = stamp.tolerances.values().any(|run| run.fragment_tolerance.is_unit_resolution());
    let (proteins, coverages) = tables::proteins(&parts.folder, folder)?;
    let mut bytes = 0;
    let coverages = embedded(Vec::from_iter(coverages.into_iter().take_while(|protein| {
        bytes += protein.bytes();
        bytes <= MAX_COVERAGE_BYTES
    })))?;
    let drawings = drawing::of_best_peptides(folder, parts.of(Part::Spectra), &proteins.best_peptides())?;
    let values = context! {
        drawn => drawings.len(),
        stride => psms.stride,
        spectra => embedded(drawings)?,
        coverages,
        summary => Serde(summary),
        charts => Serde(charts::all(&psms, unit_resolution)),
        sections => Serde(sections),
        scorers => Serde(scorers::compare(&psms)),
        mass_errors => Serde(psms.median_mass_errors()),
        tolerances => Serde(&stamp.tolerances),
        fasta => Serde(&stamp.fasta),
        settings => Serde(Vec::from_iter(stamp.settings.split_terminator("\n\n"))),
        proteins => proteins.to_value()?,
        peptides => tables::peptides(&folder.join(PEPTIDES))?.to_value()?,
        skipped => Serde(tables::skipped(&folder.join(SKIPPED))?),
    };
    render(folder, include_str!("report/results.html"), values)
}

/// Writes a page that lists the runs of a watch and reloads itself. It reads no table, so it can be called often.
///
/// `status` has `runs`, each with `source`, `run`, `state`, `spectra` and `confident`, and where they are known
/// `median_mass_error_ppm`, `peak_width_s`, `lag_s`, `message`, and `report`, the path of the run's own report within
/// `folder`.
pub fn write_live(folder: &Folder, status: &impl Serialize) -> Result<()> {
    let status = serde_json::to_value(status)?;
    let trends = trends::figures(status["runs"].as_array().map_or(&[], Vec::as_slice));
    let values = context! { status => Serde(&status), trends => Serde(trends), reload_s => 3 };
    render(folder.path(), include_str!("report/live.html"), values)
}

fn render(folder: &Path, body: &str, values: Value) -> Result<()> {
    let path = folder.join(REPORT);
    let staged = StagedFile::create(&path)?;
    fill(folder, body, values, BufWriter::new(staged.file()))
        .with_context(|| format!("cannot write {}", path.display()))?;
    staged.commit()
}

/// Puts a template between the head and the foot that all pages share, and fills it in.
fn fill(folder: &Path, body: &str, values: Value, mut output: impl Write) -> Result<()> {
    let template = [include_str!("report/head.html"), body, include_str!("report/foot.html")].concat();
    let name = std::path::absolute(folder)?.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut engine = Environment::new();
    engine.add_global("folder", name);
    engine.add_global("version", env!("CARGO_PKG_VERSION"));
    engine.add_global("max_runs", MAX_RUNS);
    engine.add_global("style", Value::from_safe_string(include_str!("report/style.css").into()));
    let scripts =
        [include_str!("report/spectrum.js"), include_str!("report/viewer.js"), include_str!("report/tables.js")];
    engine.add_global("script", Value::from_safe_string(scripts.concat()));
    engine.add_filter("grouped", grouped);
    engine.add_filter("decimal", |value: Option<f64>| value.map_or("–".into(), |value| decimal(value, 1)));
    engine.add_filter("link", |path: &str| format!("./{}", uri::encode(path)));
    // The name's extension is what turns HTML escaping on.
    engine.template_from_named_str(REPORT, &template)?.render_captured_to(values, &mut output)?;
    Ok(output.flush()?)
}

/// JSON to stand in a `<script>` element, which nothing can end or confuse without a `<`.
fn embedded(data: impl Serialize) -> Result<Value> {
    let json = serde_json::to_string(&data)?;
    drop(data);
    Ok(Value::from_safe_string(if json.contains('<') { json.replace('<', "\\u003c") } else { json }))
}

/// Rounded, and never `-0.0`.
fn decimal(value: f64, places: usize) -> String {
    let rounds_to_zero = value.abs() < 0.5 / 10_f64.powi(places as i32);
    format!("{:.places$}", if rounds_to_zero { 0.0 } else { value })
}

/// A count with its thousands set off, as in 12,345.
fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}
