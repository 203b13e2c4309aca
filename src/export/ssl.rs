//! BiblioSpec's spectrum sequence list, from which Skyline builds a library. Skyline reads the peaks from the runs.

use std::io::Write;

use anyhow::{Result, ensure};

use super::search::Search;
use crate::{chemistry::peptide::Peptide, matched::Hit, table::text::could_be_formula};

/// BiblioSpec's name for a q-value, which Skyline also gives those of other engines.
const SCORE_TYPE: &str = "PERCOLATOR QVALUE";

/// Writes the accepted matches, and says how many of them it cannot hold.
pub fn write(output: &mut dyn Write, search: &Search) -> Result<Option<String>> {
    let is_listed = |hit: &&Hit| hit.is_accepted() && !matches!(hit.shift, Some((_, None)));
    let listed = search.hits.iter().filter(is_listed).count();
    ensure!(listed > 0, "no match passes 1% FDR, so there is nothing to list");
    let has_mobility = search.hits.iter().any(|hit| hit.ion_mobility.or(hit.faims_cv).is_some());
    let more = if has_mobility { "\tion-mobility\tion-mobility-units" } else { "" };
    writeln!(output, "file\tscan\tcharge\tsequence\tscore-type\tscore\tretention-time{more}")?;
    for hits in search.runs() {
        let source = &hits[0].source;
        ensure!(!source.contains(char::is_control), "the format cannot hold the file name {source:?}");
        // The same file, by a name that no spreadsheet runs.
        let file = if could_be_formula(source) { format!("./{source}") } else { source.clone() };
        // BiblioSpec finds all spectra of a file in one way, and an MGF's numbers may repeat or stand only in titles.
        let by_scan = !source.to_ascii_lowercase().trim_end_matches(".gz").ends_with(".mgf") && has_own_scans(hits);
        for hit in hits.iter().filter(is_listed) {
            let scan =
                if by_scan { hit.scan_or_position().to_string() } else { format!("index={}", hit.spectrum_index) };
            let minutes = hit.retention_time_s.map(|time_s| format!("{:.4}", time_s / 60.0)).unwrap_or_default();
            write!(
                output,
                "{file}\t{scan}\t{}\t{}\t{SCORE_TYPE}\t{:?}\t{minutes}",
                hit.charge,
                sequence(hit),
                hit.q_value
            )?;
            match (hit.ion_mobility, hit.faims_cv) {
                (Some(mobility), _) => writeln!(output, "\t{mobility}\t1/K0"),
                (None, Some(volts)) => writeln!(output, "\t{volts}\tV"),
                (None, None) => writeln!(output, "{}", if has_mobility { "\t0\tnone" } else { "" }),
            }?;
        }
    }
    let unplaced = search.hits.iter().filter(|hit| hit.is_accepted()).count() - listed;
    Ok((unplaced > 0).then(|| format!("{unplaced} matches are left out, since their mass shift has no residue")))
}

/// Whether every spectrum of the run has a scan number, and no two the same.
fn has_own_scans(hits: &[Hit]) -> bool {
    let mut scans = Vec::from_iter(hits.chunk_by(|a, b| a.spectrum_index == b.spectrum_index).map(|one| one[0].scan));
    scans.sort_unstable();
    scans.iter().all(|scan| scan.is_some_and(|scan| (0..=i32::MAX.into()).contains(&scan)))
        && scans.is_sorted_by(|a, b| a < b)
}

/// As in `A[+42.0106]EC[+57.0215]K`: the format puts a terminus's shift on the residue at that end.
fn sequence(hit: &Hit) -> String {
    let (peptide, mut shifts_da) = (&hit.peptide, hit.peptide.shifts_da.clone());
    shifts_da[0] += peptide.nterm_da;
    shifts_da[peptide.residues.len() - 1] += peptide.cterm_da;
    Peptide { residues: peptide.residues.clone(), shifts_da, ..Default::default() }.to_string()
}
