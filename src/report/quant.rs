//! What a core facility checks of the amounts.

mod methods;
mod pca;

use std::path::Path;

use anyhow::Result;
use arrow_array::Float64Array;

use super::{Section, section::Table};
use crate::{
    plot::{Color, Mark, Plot, Scale, Series},
    quant::{accepted::each_batch, account::Account, design::Sample, robust::median_of},
    results::{Parts, folder::PROTEIN_QUANT},
    summary::Summary,
    table::reader::column,
};

/// Keeps the page small and the charts legible. The tables in the folder have every sample.
const MAX_SAMPLES: usize = 120;

/// A row for each protein group, a column for each sample, and NaN for what is missing.
struct Matrix {
    values: Vec<f32>,
    samples: usize,
}

impl Matrix {
    fn rows(&self) -> impl Iterator<Item = &[f32]> + Clone {
        self.values.chunks_exact(self.samples)
    }

    fn present(&self, sample: usize) -> impl Iterator<Item = f32> {
        self.rows().map(move |row| row[sample]).filter(|value| !value.is_nan())
    }
}

/// From the summary tables in `folder`.
pub fn sections(_parts: &Parts, folder: &Path, _summary: &Summary) -> Result<Vec<Section>> {
    let Some(account) = Account::read(folder)? else { return Ok(Vec::new()) };
    let samples = &account.design.samples;
    let mut matrix = Matrix { values: Vec::new(), samples: samples.len().max(1) };
    each_batch(&folder.join(PROTEIN_QUANT), &["intensity"], |batch| {
        matrix
            .values
            .extend(column::<Float64Array>(batch, "intensity")?.iter().map(|it| it.map_or(f32::NAN, |it| it as f32)));
        Ok(())
    })?;
    let mut section = Section { title: "Amounts".into(), ..Section::default() };
    section.sentences.push(account.sentence(matrix.rows().count()));
    if samples.len() > MAX_SAMPLES {
        section.sentences.push(format!("Charts by sample show the first {MAX_SAMPLES} of {}.", samples.len()));
    }
    if !matrix.values.is_empty() {
        let conditions = conditions(samples);
        section.plots.extend(by_sample(&account, &matrix, &conditions));
        section.plots.extend(variation(&matrix, &conditions));
        section.plots.extend(components(samples, &matrix, &conditions));
        section.tables.push(sample_table(&account, &matrix));
    }
    methods::add(&account, &mut section);
    Ok(vec![section])
}

/// Each condition with its samples. Those that have none share the name "".
type Conditions<'a> = Vec<(&'a str, Vec<usize>)>;

fn conditions(samples: &[Sample]) -> Conditions<'_> {
    let mut conditions: Conditions = Vec::new();
    for (at, sample) in samples.iter().enumerate() {
        let name = sample.condition.as_deref().unwrap_or("");
        match conditions.iter_mut().find(|condition| condition.0 == name) {
            Some(condition) => condition.1.push(at),
            None => conditions.push((name, vec![at])),
        }
    }
    conditions
}

fn by_sample(account: &Account, matrix: &Matrix, conditions: &Conditions) -> [(String, Plot); 2] {
    let names = Vec::from_iter(account.design.samples.iter().take(MAX_SAMPLES).map(|sample| sample.name.as_str()));
    let color = |at| Color::nth(conditions.iter().position(|condition| condition.1.contains(&at)).unwrap_or(0));
    let loaded = |at: usize| Vec::from_iter(matrix.present(at).map(|value| f64::from(value * loading(account, at))));
    let values = Vec::from_iter((0..names.len()).map(loaded));
    let boxes = Vec::from_iter(values.iter().enumerate().map(|(at, values)| (names[at], color(at), &values[..])));
    let groups = matrix.rows().count() as f64;
    let missing = Vec::from_iter(values.iter().map(|values| 100.0 * (1.0 - values.len() as f64 / groups)));
    [
        (
            "Protein intensities before normalisation, coloured by condition. A low box is a sample of which less was loaded.".into(),
            Plot::boxes(("Intensity", Scale::Log), &boxes).with_title("Intensities by sample"),
        ),
        (
            "The protein groups that have a value in some sample, but not in this one.".into(),
            Plot::bars("Missing (%)", &names, &[("", Color::Blue, &missing[..])]).with_title("Missing values"),
        ),
    ]
}

fn loading(account: &Account, sample: usize) -> f32 {
    account.loadings.get(sample).copied().unwrap_or(1.0)
}

/// The standard deviation over the mean, in percent, of two or more values.
fn percent_variation(values: &[f64]) -> Option<f64> {
    let (count, sum) = (values.len() as f64, values.iter().sum::<f64>());
    let squares: f64 = values.iter().map(|value| (value - sum / count).powi(2)).sum();
    (count > 1.0).then(|| 100.0 * (squares / (count - 1.0)).sqrt() * count / sum)
}

fn variation(matrix: &Matrix, conditions: &Conditions) -> Option<(String, Plot)> {
    let among = |samples: &[usize]| {
        let present =
            |row: &[f32]| Vec::from_iter(samples.iter().map(|&at| f64::from(row[at])).filter(|it| !it.is_nan()));
        Vec::from_iter(matrix.rows().filter_map(|row| percent_variation(&present(row))))
    };
    let values = Vec::from_iter(conditions.iter().take(MAX_SAMPLES).map(|condition| among(&condition.1)));
    let name = |at: usize| Some(conditions[at].0).filter(|name| !name.is_empty()).unwrap_or("No condition");
    let sets = values.iter().enumerate().filter(|(_, values)| !values.is_empty());
    let boxes = Vec::from_iter(sets.map(|(at, values)| (name(at), Color::nth(at), &values[..])));
    (!boxes.is_empty()).then(|| {
        let plot = Plot::boxes(("Coefficient of variation (%)", Scale::Linear), &boxes);
        let caption = "How much each protein's normalised amount differs among the samples of a condition.";
        (caption.into(), plot.with_title("Variation within conditions"))
    })
}

fn components(samples: &[Sample], matrix: &Matrix, conditions: &Conditions) -> Option<(String, Plot)> {
    let pca::Components { places, shares, proteins } = pca::components(matrix.rows(), samples.len())?;
    let series = |(at, (name, members)): (usize, &(&str, Vec<usize>))| {
        let points = Series::new(name, Mark::Points, Color::nth(at), members.iter().map(|&sample| places[sample]));
        points.with_labels(members.iter().map(|&sample| samples[sample].name.as_str()))
    };
    let [x, y] = [0, 1].map(|at| format!("Component {} ({:.0}% of the variance)", at + 1, 100.0 * shares[at]));
    let plot = Plot::fit((&x, Scale::Linear), (&y, Scale::Linear), conditions.iter().enumerate().map(series).collect());
    let caption = format!(
        "From the log2 amounts of {proteins} protein groups with few or no missing values. Replicates should lie together."
    );
    Some((caption, plot.with_title("Principal components")))
}

fn sample_table(account: &Account, matrix: &Matrix) -> Table {
    let row = |(at, sample): (usize, &Sample)| {
        vec![
            sample.name.clone(),
            sample.condition.clone().unwrap_or_default(),
            matrix.present(at).count().to_string(),
            median_of(matrix.present(at)).map_or("–".into(), |median| format!("{median:.2e}")),
            format!("{:.2}", loading(account, at)),
        ]
    };
    Table {
        caption: "Samples".into(),
        header: ["Sample", "Condition", "Protein groups", "Median amount", "Loading"].map(String::from).to_vec(),
        rows: account.design.samples.iter().take(MAX_SAMPLES).enumerate().map(row).collect(),
    }
}
