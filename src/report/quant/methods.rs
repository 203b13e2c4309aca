//! What only one kind of amounts has to show: labelling and purity, or alignment and transfers.

use super::MAX_SAMPLES;
use crate::{
    plot::{Color, Mark, Plot, Scale, Series},
    quant::{
        account::{Account, Labelling, RunAccount},
        design::Run,
    },
    report::{Section, section::Table},
};

/// The legend has room for so many runs.
const MAX_NAMED_RUNS: usize = 7;

pub fn add(account: &Account, section: &mut Section) {
    match &account.labelling {
        Some(labelling) => add_labelling(labelling, section),
        None => add_runs(account, section),
    }
}

fn percent(part: f32, whole: usize) -> String {
    if whole == 0 { "–".into() } else { format!("{:.1}%", 100.0 * part / whole as f32) }
}

fn add_labelling(labelling: &Labelling, section: &mut Section) {
    let [accepted, with_any, with_all] = labelling.spectra;
    let counts = [
        ("Accepted spectra with a reporter", Some([with_any, accepted])),
        ("Accepted spectra with the reporters of all samples", Some([with_all, accepted])),
        ("N-termini that carry the label", labelling.termini),
        ("Lysines that carry the label", labelling.lysines),
    ];
    let row = |(name, counts): (&str, Option<[usize; 2]>)| {
        counts.map(|[part, whole]| vec![name.into(), part.to_string(), whole.to_string(), percent(part as f32, whole)])
    };
    section.tables.push(Table {
        caption: "Labelling efficiency".into(),
        header: ["", "Count", "Of", "Share"].map(String::from).to_vec(),
        rows: counts.into_iter().filter_map(row).collect(),
    });
    if labelling.termini.is_none() && labelling.lysines.is_none() {
        let advice = "The label was searched as fixed, so no site could be found without it. To count such sites, search \
                      one run with the label in --variable-mod.";
        section.sentences.push(advice.into());
    }
    if !labelling.is_corrected {
        section.sentences.push("Isotope impurities are not corrected: --impurities takes the maker's sheet.".into());
    }
    if labelling.purities.iter().any(|&count| count > 0) {
        let step = 100.0 / labelling.purities.len() as f64;
        let sides = |(bin, &count): (u8, &usize)| [bin, bin + 1].map(|edge| (f64::from(edge) * step, count as f64));
        let outline = Series::new("", Mark::Area, Color::Blue, (0..).zip(&labelling.purities).flat_map(sides));
        let plot = Plot::fit(("Purity (%)", Scale::Linear), ("Accepted spectra", Scale::Linear), vec![outline]);
        let caption =
            "The precursor's share of what was isolated. The rest flattens ratios, so impure spectra count less.";
        section.plots.push((caption.into(), plot.with_title("Precursor purity")));
    }
}

fn add_runs(account: &Account, section: &mut Section) {
    let runs = || account.design.runs.iter().zip(&account.runs).take(MAX_SAMPLES);
    let curve = |(at, (run, found)): (usize, (&Run, &RunAccount))| {
        let name = if account.runs.len() <= MAX_NAMED_RUNS { &run.title } else { "" };
        let points = found.alignment.iter().map(|&(time_s, late_s)| (f64::from(time_s) / 60.0, f64::from(late_s)));
        (!found.alignment.is_empty()).then(|| Series::new(name, Mark::Line, Color::nth(at), points))
    };
    let curves = Vec::from_iter(runs().enumerate().filter_map(curve));
    if !curves.is_empty() {
        let plot = Plot::fit(("Common time (min)", Scale::Linear), ("Later by (s)", Scale::Linear), curves);
        let caption = "How much later each run's peptides elute than on the common scale of its fraction.";
        section.plots.push((caption.into(), plot.with_title("Alignment")));
    }
    let row = |(run, found): (&Run, &RunAccount)| {
        vec![
            run.title.clone(),
            run.fraction.clone(),
            found.identified.to_string(),
            percent(found.measured as f32, found.identified),
            found.transferred.to_string(),
            percent(found.wrong_peaks + found.false_peptides, found.transferred),
            found.time_spread_s.map_or("–".into(), |spread_s| format!("{spread_s:.1}")),
        ]
    };
    let header =
        ["Run", "Fraction", "Ions identified", "With a value", "Transferred", "False transfers", "Time spread (s)"];
    section.tables.push(Table {
        caption: "Ions by run".into(),
        header: header.map(String::from).to_vec(),
        rows: runs().map(row).collect(),
    });
}
