//! The report's charts: what each shows of the best matches, and how to read it.

use serde::Serialize;

use super::{
    FDR, decimal, grouped,
    psms::{EVALUE_WITHOUT_DECOYS, Psms},
};
use crate::plot::{Axis, Color, Mark, Plot, Scale, Series, quantile};

/// The share of values at either end that does not stretch an axis.
const OUTLIERS: f64 = 0.002;
/// In median distances from the median: 5.4 standard deviations of a normal distribution.
const PEAK_REACH: f64 = 8.0;
const TARGET: Color = Color::Blue;
const DECOY: Color = Color::Orange;

#[derive(Serialize)]
pub struct Chart {
    id: &'static str,
    title: &'static str,
    /// None where there is nothing to draw, and then the note says why.
    svg: Option<String>,
    note: String,
}

type Drawn = Result<(Plot, String), &'static str>;

const NO_DECOYS: &str = "There are no decoy matches.";

pub fn all(psms: &Psms, unit_resolution: bool) -> Vec<Chart> {
    let fragments = match unit_resolution {
        true => mass_errors(psms, "fragment_error_da", "Mean fragment error of a match (Da)", "Da"),
        false => mass_errors(psms, "fragment_error_ppm", "Mean fragment error of a match (ppm)", "ppm"),
    };
    let precursors = mass_errors(psms, "mass_error_ppm", "Measured less calculated mass (ppm)", "ppm");
    let charts = [
        ("scores", "Targets and decoys", scores(psms)),
        ("accepted", "Matches against FDR", accepted(psms)),
        ("evalues", "Decoy hits against E-value", decoy_hits(psms)),
        ("retention", "Identifications over retention time", retention(psms)),
        ("precursors", "Precursor mass error", precursors),
        ("fragments", "Fragment mass error", fragments),
    ];
    let chart = |(id, title, drawn): (_, _, Drawn)| match drawn {
        Ok((plot, note)) => Chart { id, title, svg: Some(plot.to_svg()), note },
        Err(why) => Chart { id, title, svg: None, note: why.into() },
    };
    let mut charts = Vec::from(charts.map(chart));
    charts.sort_by_key(|chart| chart.svg.is_none());
    charts
}

fn span(label: &str, sorted: &[f64]) -> Option<Axis> {
    Some(Axis::around(label, Scale::Linear, [quantile(sorted, OUTLIERS)?, quantile(sorted, 1.0 - OUTLIERS)?]))
}

fn scores(psms: &Psms) -> Drawn {
    let x = span("Score", &psms.sorted("score", |_| true)).ok_or("There are no matches.")?;
    let [targets, decoys] = [false, true].map(|decoy| psms.sorted("score", |row| psms.is_decoy[row] == decoy));
    let series = [("Targets", TARGET, &targets[..]), ("Decoys", DECOY, &decoys[..])];
    if !psms.has_decoys {
        return Ok((Plot::histograms(x, "Spectra", &series[..1]), NO_DECOYS.into()));
    }
    let threshold = psms.sorted("score", |row| psms.is_confident[row]).first().copied();
    let rule = if threshold.is_some() { " The dashed line marks 1% FDR." } else { "" };
    let note = format!("Wrong targets score as decoys do, so the two should overlap on the left.{rule}");
    Ok((Plot::histograms(x, "Spectra", &series).with_rule(threshold), note))
}

fn accepted(psms: &Psms) -> Drawn {
    if !psms.has_decoys {
        return Err(NO_DECOYS);
    }
    let q_values = psms.sorted("q_value", |row| !psms.is_decoy[row]);
    let points = (0..=200).map(|step| f64::from(step) / 40.0).map(|x| (x, up_to(&q_values, x / 100.0)));
    let x = Axis::around("q-value (%)", Scale::Linear, [0.0, 5.0]);
    let y = Axis::counts("Matches", up_to(&q_values, 0.05));
    let plot = Plot::new(x, y, vec![Series::new("Targets", Mark::Line, TARGET, points)]);
    let note = "A curve that is flat at the dashed line means that right and wrong matches are well apart.";
    Ok((plot.with_rule(Some(100.0 * FDR)), note.into()))
}

/// A spectrum with no right answer has its best of 2N candidates at E or better with chance 1 − exp(−2E), and half
/// of those are decoys.
fn decoy_hits(psms: &Psms) -> Drawn {
    if !psms.has_decoys {
        return Err(NO_DECOYS);
    }
    let evalues = psms.sorted("combined_evalue", |row| psms.is_decoy[row]);
    if evalues.is_empty() {
        return Err("The matches have no E-values.");
    }
    let spectra = psms.is_decoy.len() as f64;
    let decades = spectra.log10().ceil().max(1.0) as i32;
    let curve = |name, mark, color, hits: &dyn Fn(f64) -> f64| {
        let evalues = (-20 * (decades + 1)..=20).map(|step| 10f64.powf(f64::from(step) / 20.0));
        Series::new(name, mark, color, evalues.map(|evalue| (evalue, hits(evalue))).filter(|point| point.1 >= 1.0))
    };
    let expected = |evalue: f64| spectra * -(-2.0 * evalue).exp_m1() / 2.0;
    let series = vec![
        curve("Expected if no match were right", Mark::Dashed, Color::Grey, &expected),
        curve("Decoy hits", Mark::Line, DECOY, &|evalue| up_to(&evalues, evalue)),
    ];
    let plot = Plot::fit(("Combined E-value", Scale::Log), ("Decoys at least this good", Scale::Log), series);
    let note = "True E-values keep the decoys on or under the dashed curve. Each right match lowers them a little.";
    Ok((plot, note.into()))
}

fn retention(psms: &Psms) -> Drawn {
    let minutes = |seconds: Vec<f64>| seconds.into_iter().map(|time| time / 60.0).collect::<Vec<_>>();
    let matched = minutes(psms.sorted("retention_time_s", |_| true));
    let confident = minutes(psms.sorted("retention_time_s", |row| psms.is_confident[row]));
    let x = span("Retention time (min)", &matched).ok_or("No match has a retention time.")?;
    let series = [("With any match", Color::Grey, &matched[..]), ("Confident", TARGET, &confident[..])];
    let note = format!("Confident: {}. A gap points to a fault of the spray or the gradient.", trusted(psms));
    Ok((Plot::histograms(x, "Spectra", &series), note))
}

fn mass_errors(psms: &Psms, column: &str, label: &str, unit: &str) -> Drawn {
    let errors = psms.sorted(column, |row| psms.is_confident[row]);
    let median = quantile(&errors, 0.5).ok_or("There are no confident matches.")?;
    let shown = main_peak(&errors, median);
    let x = Axis::around(label, Scale::Linear, shown.iter().copied());
    let median_text = decimal(median, if unit == "Da" { 3 } else { 1 });
    let mut note = format!("Of {}. The dashed line is the median, {median_text} {unit}.", trusted(psms));
    if shown.len() < errors.len() {
        note += &format!(" Further out, and not shown: {}.", grouped((errors.len() - shown.len()) as u64));
    }
    Ok((Plot::histograms(x, "Spectra", &[("Confident", TARGET, shown)]).with_rule(Some(median)), note))
}

/// A wide window lets in right matches that are a dalton off, and on their scale the rest would be one bar.
fn main_peak(sorted: &[f64], median: f64) -> &[f64] {
    let mut distances: Vec<f64> = sorted.iter().map(|value| (value - median).abs()).collect();
    distances.sort_unstable_by(f64::total_cmp);
    let reach = PEAK_REACH * quantile(&distances, 0.5).filter(|&distance| distance > 0.0).unwrap_or(f64::INFINITY);
    &sorted[sorted.partition_point(|&x| x < median - reach)..sorted.partition_point(|&x| x <= median + reach)]
}

fn trusted(psms: &Psms) -> String {
    if psms.has_decoys { "targets at 1% FDR".into() } else { format!("matches with E ≤ {EVALUE_WITHOUT_DECOYS}") }
}

fn up_to(sorted: &[f64], limit: f64) -> f64 {
    sorted.partition_point(|&value| value <= limit) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_of_a_whole_dalton_do_not_stretch_the_axis() {
        assert_eq!(main_peak(&[-1400.0, -16.0, -14.0, -13.0, -12.0, -9.0, 700.0], -13.0).len(), 5);
        assert_eq!(main_peak(&[0.0, 0.0, 0.0, 5.0], 0.0).len(), 4);
    }
}
