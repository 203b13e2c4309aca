//! Made-up matches whose truth is known. A false match is a target or a decoy by the toss of a coin.

use fastrand::Rng;

use crate::{
    chemistry::{mass::ROBINSON, peptide::Peptide},
    results::{Parts, folder::Folder},
    scoring::fragments::Fragments,
    table::Part,
    table::{
        columns::Layout,
        row::{Match, Origin, Score, SpectrumRows},
        writer::{Format, Stamp, TableWriter},
    },
};

const CANDIDATES: u64 = 1000;
/// The accessions of true matches, and of no others, start with this.
pub const PRESENT: &str = "present";

/// The first `identifiable` spectra have a true best match: with a better E-value, on the whole, and smaller errors.
pub fn spectra(seed: u64, count: u64, identifiable: u64) -> Vec<SpectrumRows> {
    let rng = &mut Rng::with_seed(seed);
    let spectrum = |index| {
        let matches = vec![hit(rng, index < identifiable), hit(rng, false)];
        let hydrophobic = matches[0].peptide.residues.iter().filter(|letter| b"FILMVWY".contains(letter)).count();
        let step = if index < identifiable { hydrophobic as f64 } else { 9.0 * rng.f64() };
        let (retention_time_s, precursor_mz) = (Some(300.0 * (step + 2.0 * rng.f64())), 400.0 + 800.0 * rng.f64());
        SpectrumRows {
            index,
            id: format!("scan={index}"),
            scan: None,
            retention_time_s,
            precursor_mz,
            matches,
            ..SpectrumRows::default()
        }
    };
    (0..count).map(spectrum).collect()
}

pub fn hit(rng: &mut Rng, is_true: bool) -> Match {
    let residues: Vec<u8> = (0..rng.usize(8..20)).map(|_| ROBINSON[rng.usize(..20)].0).collect();
    let evalue = if is_true { 10_f64.powf(-8.0 * rng.f64()) } else { -(1.0 - rng.f64()).ln() };
    let (pvalue, is_decoy) = (evalue / CANDIDATES as f64, !is_true && rng.bool());
    let kind = [["absent", "DECOY_absent"][usize::from(is_decoy)], PRESENT][usize::from(is_true)];
    let proteins = vec![(format!("{kind}{}", rng.u32(..400)), 1)];
    Match {
        charge: rng.u8(2..4),
        peptide: Peptide::unmodified(&residues),
        origin: Origin {
            proteins,
            is_decoy,
            flanks: *b"KA",
            missed_cleavages: rng.u8(..3),
            enzymatic_termini: 2,
            variant: None,
        },
        mass_error_ppm: if is_true { 3.0 + 3.0 * (rng.f64() - rng.f64()) } else { 40.0 * rng.f64() - 20.0 },
        candidates: Some(CANDIDATES),
        scores: vec![Score { score: rng.f64(), pvalue: pvalue * (0.5 + rng.f64()), exact: None }],
        combined_pvalue: pvalue,
        combined_gap: rng.f64(),
        fragments: Fragments { matched_y: rng.u8(..7), error_ppm: rng.f64(), ..Fragments::default() },
        ..Match::default()
    }
}

/// Adds one part to the folder's matches.
pub fn write_part(folder: &Folder, name: &str, source: &str, spectra: &[SpectrumRows]) -> Parts {
    let batch = Layout { scorers: vec!["xcorr"], ..Layout::default() }.batch(source, source, spectra);
    let path = folder.part(Part::Matches, name);
    let mut writer = TableWriter::create(&path, Format::Parquet, batch.schema(), &Stamp::default()).unwrap();
    writer.write(&batch).unwrap();
    writer.finish().unwrap();
    let mut parts = Parts::none(folder);
    parts.add(Part::Matches, [path]);
    parts
}
