//! Joins plexes through their reference channels.
//!
//! Each plex samples a protein's peptides at other moments of their elution, so only ratios within a plex mean
//! anything. A protein's values in a plex are scaled so that its reference has the same value in every plex.

use crate::quant::{
    amounts::Amounts,
    design::Design,
    profile::{Row, gather},
};

pub struct Plex {
    /// By channel.
    pub samples: Vec<Option<usize>>,
    pub loadings: Vec<f32>,
    /// Normalised rows by channel, each with the position of its group or peptide.
    pub proteins: Vec<(usize, Row)>,
    pub peptides: Vec<(usize, Row)>,
}

/// The amounts, each sample's loading, and a warning if the plexes could not be joined.
pub fn join(plexes: &[Plex], design: &Design, groups: usize, peptides: usize) -> (Amounts, Vec<f32>, Option<String>) {
    let is_everywhere = |sample: usize| plexes.iter().all(|plex| plex.samples.contains(&Some(sample)));
    let is_any_marked = design.samples.iter().any(|sample| sample.is_reference);
    let is_reference = |at: usize| if is_any_marked { design.samples[at].is_reference } else { is_everywhere(at) };
    let references = Vec::from_iter(
        plexes.iter().map(|plex| Vec::from_iter(plex.samples.iter().map(|it| it.is_some_and(is_reference)))),
    );
    let is_joined = references.iter().all(|channels| channels.contains(&true));
    let joined = |count: usize, rows: fn(&Plex) -> &[(usize, Row)]| {
        let mut found: Vec<Vec<(usize, &Row)>> = vec![Vec::new(); count];
        for (at, plex) in plexes.iter().enumerate() {
            rows(plex).iter().for_each(|(owner, row)| found[*owner].push((at, row)));
        }
        Vec::from_iter(found.iter().map(|rows| join_rows(rows, plexes, is_joined.then_some(&references))))
    };
    let amounts =
        Amounts { proteins: joined(groups, |plex| &plex.proteins), peptides: joined(peptides, |plex| &plex.peptides) };
    let loadings = plexes.iter().flat_map(|plex| plex.samples.iter().zip(&plex.loadings));
    let loadings =
        gather(loadings.filter_map(|(sample, &loading)| Some(((*sample)?, loading))).collect(), |sum, count| {
            sum / count
        });
    let warning = (plexes.len() > 1 && !is_joined).then(|| {
        format!(
            "The {} plexes do not all have a reference channel, so amounts compare only within a plex. --samples names \
             references, and the fractions of one plex.",
            plexes.len()
        )
    });
    (amounts, loadings.into_iter().map(|cell| cell.1).collect(), warning)
}

/// One row by sample from a row in each of some plexes. `references` marks the reference channels of every plex.
fn join_rows(rows: &[(usize, &Row)], plexes: &[Plex], references: Option<&Vec<Vec<bool>>>) -> Row {
    let mean = |logs: Vec<f32>| (!logs.is_empty()).then(|| logs.iter().sum::<f32>() / logs.len() as f32);
    let level = |&(plex, row): &(usize, &Row)| match references.filter(|_| rows.len() > 1) {
        Some(marks) => mean(row.iter().filter(|cell| marks[plex][cell.0 as usize]).map(|cell| cell.1.log2()).collect()),
        None => Some(0.0),
    };
    let common = mean(rows.iter().filter_map(level).collect()).unwrap_or(0.0);
    let mut cells = Vec::new();
    // A plex in which the reference has no value cannot be put on the common scale, and is left out.
    for (&(plex, row), own) in rows.iter().filter_map(|row| Some((row, level(row)?))) {
        let sample = |channel: u32| Some(plexes[plex].samples[channel as usize]? as u32);
        cells.extend(row.iter().filter_map(|cell| Some((sample(cell.0)?, cell.1 * (common - own).exp2()))));
    }
    gather(cells, |sum, count| sum / count)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quant::design::Sample;

    #[test]
    fn a_sample_in_every_plex_joins_them_and_a_plex_without_its_value_is_left_out() {
        let plex = |own: usize, row: Row| Plex {
            samples: vec![Some(0), Some(own)],
            loadings: vec![1.0; 2],
            proteins: vec![(0, row)],
            peptides: Vec::new(),
        };
        let plexes = [plex(1, vec![(0, 2.0), (1, 4.0)]), plex(2, vec![(0, 32.0), (1, 16.0)]), plex(3, vec![(1, 5.0)])];
        let design = Design { samples: vec![Sample::default(); 4], ..Design::default() };
        let (amounts, _, warning) = join(&plexes, &design, 1, 0);
        assert_eq!((amounts.proteins, warning), (vec![vec![(0, 8.0), (1, 16.0), (2, 4.0)]], None));
    }
}
