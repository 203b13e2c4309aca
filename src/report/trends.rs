//! How a watch's runs change from one to the next, so that a failing column or calibration is seen the same day.

use serde_json::Value;

use super::section::Figure;
use crate::plot::{Axis, Color, Mark, Plot, Scale, Series, quantile};

/// Some days of an instrument's work. More would hide a recent change.
pub const TREND_RUNS: usize = 100;

/// A key of a run's status, the title, the axis, and how to read it.
const TRENDS: [[&str; 4]; 3] = [
    ["confident", "Identifications", "Confident matches", "A fall points to the spray, the column or the samples."],
    ["median_mass_error_ppm", "Mass error", "Median (ppm)", "A drift means that the instrument needs calibrating."],
    ["peak_width_s", "Peak width", "Median width at half height (s)", "Peaks broaden as a column fails."],
];

/// Over the finished runs. A trend needs two of them.
pub fn figures(runs: &[Value]) -> Vec<Figure> {
    let is_finished = |run: &&Value| run["state"] == "done" || run["state"] == "damaged";
    let finished = Vec::from_iter(runs.iter().filter(is_finished));
    let latest = &finished[finished.len().saturating_sub(TREND_RUNS)..];
    let names = Vec::from_iter(latest.iter().map(|run| run["run"].as_str().unwrap_or_default()));
    let figure = |[key, title, label, note]: [&str; 4]| {
        let values = latest.iter().map(|run| run[key].as_f64());
        let points = Vec::from_iter((0..).map(f64::from).zip(values).filter_map(|(x, y)| Some((x, y?))));
        let mut sorted = Vec::from_iter(points.iter().map(|point| point.1));
        sorted.sort_unstable_by(f64::total_cmp);
        let series = [Mark::Line, Mark::Points].map(|mark| Series::new("", mark, Color::Blue, points.clone()));
        let y = Axis::around(label, Scale::Linear, sorted.iter().copied().chain([0.0]));
        let plot = Plot::new(Axis::categories("", &names), y, series.into()).with_level(quantile(&sorted, 0.5));
        (points.len() > 1)
            .then(|| Figure::new(&plot.with_title(title), &format!("{note} The dashed line is the median.")))
    };
    TRENDS.into_iter().filter_map(figure).collect()
}
