//! What each step added, and how well masses and predictions fit.

use std::path::Path;

use anyhow::Result;
use arrow_array::{BooleanArray, Float64Array, StringArray};

use super::{FDR, Section, decimal, grouped, section::Table};
use crate::{
    plot::{Axis, Color, Mark, Plot, Scale, Series, quantile},
    rescoring::trend::Trend,
    results::{Parts, folder::PSMS},
    summary::{Step, Summary},
    table::reader::{TableReader, column},
};

/// The charts draw on this many evenly spaced rows at most, and show this many as points.
const MAX_ROWS: usize = 20_000;
const MAX_POINTS: usize = 1500;
/// More curves than this could not be told apart.
const MAX_RUNS: usize = 6;

const NUMBERS: [&str; 7] = [
    "q_value",
    "retention_time_s",
    "precursor_mz",
    "mass_error_ppm",
    "mass_correction_ppm",
    "spectral_similarity",
    "predicted_retention_time_s",
];

/// A first match. NaN stands for null.
struct Row {
    /// Its source's place in the order of their first rows.
    run: usize,
    is_decoy: bool,
    is_confident: bool,
    time_min: f64,
    mz: f64,
    error_ppm: f64,
    correction_ppm: f64,
    similarity: f64,
    predicted_min: f64,
}

/// From the summary tables in `folder`.
pub fn sections(_parts: &Parts, folder: &Path, summary: &Summary) -> Result<Vec<Section>> {
    let (rows, runs) = read(&folder.join(PSMS))?;
    let confident = Vec::from_iter(rows.iter().filter(|row| row.is_confident));
    let mut depth = Section { title: "Rescoring".into(), ..Section::default() };
    if summary.steps.len() > 1 {
        depth.plots.push(steps_plot(&summary.steps));
        depth.tables.push(steps_table(&summary.steps));
    }
    depth.plots.extend(similarities(&rows).into_iter().chain(times(&confident)));
    let curves = [("Retention time (min)", (|row| row.time_min) as fn(&Row) -> f64), ("Precursor m/z", |row| row.mz)];
    let plots = curves.into_iter().filter_map(|(label, x)| calibration(&confident, &runs, label, x)).collect();
    let masses = Section { title: "Calibration".into(), plots, ..Section::default() };
    Ok([depth, masses].into_iter().filter(|section| !section.plots.is_empty()).collect())
}

/// Also the names of the runs.
fn read(path: &Path) -> Result<(Vec<Row>, Vec<String>)> {
    let reader = TableReader::open(path)?;
    let (stride, mut seen) = ((reader.rows() as usize).div_ceil(MAX_ROWS), 0);
    let (mut rows, mut runs, mut source) = (Vec::new(), Vec::new(), None);
    for batch in reader.batches(Some(&[&NUMBERS[..], &["source", "run", "is_decoy"]].concat()))? {
        let batch = batch?;
        let (sources, names) = (column::<StringArray>(&batch, "source")?, column::<StringArray>(&batch, "run")?);
        let decoys = column::<BooleanArray>(&batch, "is_decoy")?;
        let numbers = NUMBERS.map(|name| column::<Float64Array>(&batch, name).ok());
        for at in (0..batch.num_rows()).filter(|at| (seen + at) % stride == 0) {
            if source.as_deref() != Some(sources.value(at)) {
                source = Some(sources.value(at).to_owned());
                runs.push(names.value(at).to_owned());
            }
            let [q_value, time_s, mz, error_ppm, correction_ppm, similarity, predicted_s] =
                numbers.map(|values| values.and_then(|values| values.slice(at, 1).iter().next()?).unwrap_or(f64::NAN));
            let (run, is_decoy, time_min, predicted_min) =
                (runs.len() - 1, decoys.value(at), time_s / 60.0, predicted_s / 60.0);
            let is_confident = !is_decoy && q_value <= FDR;
            rows.push(Row {
                run,
                is_decoy,
                is_confident,
                time_min,
                mz,
                error_ppm,
                correction_ppm,
                similarity,
                predicted_min,
            });
        }
        seen += batch.num_rows();
    }
    Ok((rows, runs))
}

fn steps_plot(steps: &[Step]) -> (String, Plot) {
    let names = Vec::from_iter(steps.iter().map(|step| &step.name));
    let matches = Vec::from_iter(steps.iter().map(|step| step.matches as f64));
    let peptides = Vec::from_iter(steps.iter().filter_map(|step| Some(step.peptides? as f64)));
    let sets = [("Matches", Color::Blue, &matches[..]), ("Peptides", Color::Green, &peptides[..])];
    let plot = Plot::bars("Targets at 1% FDR", &names, &sets[..1 + usize::from(!peptides.is_empty())]);
    let caption = "Each step includes those before it. A model is kept only if it beats the E-value over 1% to 5% FDR.";
    (caption.into(), plot.with_title("What each step added"))
}

fn steps_table(steps: &[Step]) -> Table {
    let count = |count: Option<usize>| count.map_or("–".into(), |count| grouped(count as u64));
    Table {
        caption: "Targets at 1% FDR after each step".into(),
        header: ["Step", "Matches", "Peptides"].map(String::from).into(),
        rows: steps
            .iter()
            .map(|step| vec![step.name.clone(), count(Some(step.matches)), count(step.peptides)])
            .collect(),
    }
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values.filter(|value| value.is_finite()));
    values.sort_unstable_by(f64::total_cmp);
    values
}

fn thinned(points: Vec<(f64, f64)>) -> impl Iterator<Item = (f64, f64)> {
    let stride = points.len().div_ceil(MAX_POINTS).max(1);
    points.into_iter().step_by(stride)
}

fn similarities(rows: &[Row]) -> Option<(String, Plot)> {
    let of = |keep: fn(&&Row) -> bool| sorted(rows.iter().filter(keep).map(|row| row.similarity));
    let (targets, decoys) = (of(|row| row.is_confident), of(|row| row.is_decoy));
    let median = quantile(&targets, 0.5)?;
    let x = Axis::around("Cosine of the square roots of intensity", Scale::Linear, [0.0, 1.0]);
    let plot =
        Plot::histograms(x, "Spectra", &[("Confident", Color::Blue, &targets), ("Decoys", Color::Orange, &decoys)]);
    let caption =
        format!("Each match is judged by a model that never saw its peptide. The median is {}.", decimal(median, 2));
    Some((caption, plot.with_rule(Some(median)).with_title("Predicted against measured intensities")))
}

fn times(confident: &[&Row]) -> Option<(String, Plot)> {
    let median = quantile(&sorted(confident.iter().map(|row| (row.time_min - row.predicted_min).abs())), 0.5)?;
    let points = thinned(confident.iter().map(|row| (row.time_min, row.predicted_min)).collect());
    let series = vec![Series::new("", Mark::Points, Color::Blue, points)];
    let plot = Plot::fit(("Measured (min)", Scale::Linear), ("Predicted (min)", Scale::Linear), series);
    let caption = format!("Confident matches. Half lie within {} min of their prediction.", decimal(median, 1));
    Some((caption, plot.with_title("Predicted against measured retention")))
}

/// The raw errors along one axis. One run has its points and the stream's correction too; several have a curve each.
fn calibration(confident: &[&Row], runs: &[String], label: &str, x: fn(&Row) -> f64) -> Option<(String, Plot)> {
    let (places, errors) =
        (sorted(confident.iter().map(|row| x(row))), sorted(confident.iter().map(|row| row.error_ppm)));
    let x_axis = Axis::around(label, Scale::Linear, [quantile(&places, 0.0)?, quantile(&places, 1.0)?]);
    let y_axis =
        Axis::around("Precursor error (ppm)", Scale::Linear, [quantile(&errors, 0.01)?, quantile(&errors, 0.99)?]);
    let curve = |name: &str, mark, color, rows: &[&Row], y: fn(&Row) -> f64| {
        let (trend, places) =
            (Trend::through(rows.iter().map(|row| (x(row), y(row)))), sorted(rows.iter().map(|row| x(row))));
        let places = places.iter().step_by(places.len().div_ceil(200).max(1));
        Series::new(name, mark, color, places.map(|&place| (place, trend.at(place))))
    };
    let by_run = Vec::from_iter(confident.chunk_by(|a, b| a.run == b.run));
    let (mut series, mut caption) = (Vec::new(), "The errors of confident matches, before any correction.".to_string());
    if by_run.len() == 1 {
        series.push(Series::new(
            "",
            Mark::Points,
            Color::Grey,
            thinned(confident.iter().map(|row| (x(row), row.error_ppm)).collect()),
        ));
        series.push(curve("Running median", Mark::Line, Color::Blue, confident, |row| row.error_ppm));
        if confident.iter().any(|row| row.correction_ppm.is_finite()) {
            series.push(curve("Taken off", Mark::Dashed, Color::Orange, confident, |row| row.correction_ppm));
            caption += " The dashed curve is what recalibration took off before the search.";
        }
    } else {
        let shown = by_run.iter().take(MAX_RUNS).enumerate();
        series.extend(
            shown.map(|(at, rows)| curve(&runs[rows[0].run], Mark::Line, Color::nth(at), rows, |row| row.error_ppm)),
        );
        caption += &format!(" Running medians of {} of the {} runs.", series.len(), by_run.len());
    }
    let title = format!("Mass error against {}", label.split(" (").next()?.to_lowercase());
    Some((caption, Plot::new(x_axis, y_axis, series).with_title(&title)))
}
