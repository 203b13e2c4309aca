//! From the ions of each run to the peptides and proteins of each sample.

use crate::quant::{
    accepted::Accepted,
    amounts::Amounts,
    design::Design,
    profile::{Row, combine, gather, loadings},
};

/// `intensities` has each run's ions with their values. Also gives each sample's loading.
///
/// Runs are normalised within their fraction. A sample's repeated runs are averaged, and its fractions added.
pub fn roll_up(mut intensities: Vec<Row>, design: &Design, accepted: &Accepted) -> (Amounts, Vec<f32>) {
    let mut by_sample = vec![Row::new(); accepted.ions.len()];
    let mut sample_loadings = Vec::new();
    for runs in design.runs_by(|run| &run.fraction) {
        let mut by_run = vec![Row::new(); accepted.ions.len()];
        for (member, &run) in (0..).zip(&runs) {
            std::mem::take(&mut intensities[run])
                .into_iter()
                .for_each(|(ion, value)| by_run[ion as usize].push((member, value)));
        }
        let loadings = loadings(&by_run, runs.len());
        let samples = Vec::from_iter(runs.iter().map(|&run| design.runs[run].samples[0].unwrap_or(0) as u32));
        for (all, row) in by_sample.iter_mut().zip(by_run) {
            let cells =
                row.into_iter().map(|(member, value)| (samples[member as usize], value / loadings[member as usize]));
            all.extend(gather(cells.collect(), |sum, count| sum / count));
        }
        sample_loadings.extend(samples.into_iter().zip(loadings));
    }
    by_sample.iter_mut().for_each(|row| *row = gather(std::mem::take(row), |sum, _| sum));
    let (mut peptides, mut proteins) =
        (vec![Vec::new(); accepted.peptides.len()], vec![Vec::new(); accepted.groups.len()]);
    for (ion, row) in accepted.ions.iter().zip(&by_sample).filter(|(_, row)| !row.is_empty()) {
        peptides[ion.peptide].push(row);
        accepted.peptides[ion.peptide].group.inspect(|&group| proteins[group].push(row));
    }
    let combined = |owners: Vec<Vec<&Row>>| Vec::from_iter(owners.iter().map(|rows| combine(rows)));
    let sample_loadings = gather(sample_loadings, |sum, count| sum / count).into_iter().map(|cell| cell.1);
    (Amounts { proteins: combined(proteins), peptides: combined(peptides) }, sample_loadings.collect())
}
