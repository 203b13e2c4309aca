//! What each scorer adds: the matches that it would accept alone, and those that no other scorer would.

use serde::Serialize;

use super::{FDR, psms::Psms};

const COMBINATIONS: [&str; 2] = ["fisher", "combined"];

#[derive(Debug, PartialEq, Serialize)]
pub struct Share {
    pub name: String,
    pub confident: usize,
    /// None for a combination of scorers.
    pub alone: Option<usize>,
}

/// One for each scorer and combination. None without decoys.
pub fn compare(psms: &Psms) -> Vec<Share> {
    if !psms.has_decoys {
        return Vec::new();
    }
    let accepted = |name: &String| accepted(psms.column(&format!("{name}_evalue")), &psms.is_decoy);
    let rows: Vec<Vec<usize>> = psms.scorers.iter().map(accepted).collect();
    let is_scorer = |name: &str| !COMBINATIONS.contains(&name);
    let mut votes = vec![0u8; psms.is_decoy.len()];
    for (_, rows) in psms.scorers.iter().zip(&rows).filter(|(name, _)| is_scorer(name)) {
        rows.iter().for_each(|&row| votes[row] = votes[row].saturating_add(1));
    }
    let share = |(name, rows): (&String, &Vec<usize>)| Share {
        name: name.clone(),
        confident: rows.len(),
        alone: is_scorer(name).then(|| rows.iter().filter(|&&row| votes[row] == 1).count()),
    };
    psms.scorers.iter().zip(&rows).map(share).collect()
}

/// The rows of the targets within the FDR, when these E-values rank the matches.
fn accepted(evalues: &[f64], is_decoy: &[bool]) -> Vec<usize> {
    let mut ranked: Vec<(f64, usize)> = evalues.iter().copied().zip(0..).filter(|row| !row.0.is_nan()).collect();
    ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut seen, mut decoys, mut end) = (0, 0, 0);
    for tied in ranked.chunk_by(|a, b| a.0 == b.0) {
        seen += tied.len();
        decoys += tied.iter().filter(|row| is_decoy[row.1]).count();
        if (decoys + 1) as f64 / (seen - decoys) as f64 <= FDR {
            end = seen;
        }
    }
    ranked[..end].iter().map(|row| row.1).filter(|&row| !is_decoy[row]).collect()
}
