//! A search with no flags, on made-up runs whose chemistry, drift and co-isolated peptides are known.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::{
    harness::{Scratch, Table, sorted},
    quant::mzml::{self, mzml},
    sample::{self, ISOTOPE, ORBITRAP, PROTON, Sample, Scan, WATER, residue_mass},
};

const CARBAMIDOMETHYL: f64 = 57.021464;
const TMT: f64 = 229.162932;

/// A clean spectrum of a doubly charged peptide, with `more` on each residue by its position and letter.
fn scan(sequence: &str, more: impl Fn(usize, char) -> f64, rng: &mut Rng) -> Scan {
    let masses =
        Vec::from_iter(sequence.chars().enumerate().map(|(at, letter)| residue_mass(letter) + more(at, letter)));
    let (mass, mut prefix, mut peaks) = (masses.iter().sum::<f64>() + WATER, 0.0, Vec::new());
    for residue in &masses[..masses.len() - 1] {
        prefix += residue;
        for (mz, height) in [(prefix + PROTON, 400.0), (mass - prefix + PROTON, 1000.0)] {
            peaks.extend((rng.f64() < 0.85).then(|| (mz + 0.002 * sample::normal(rng), height * (0.5 + rng.f64()))));
        }
    }
    peaks.extend((0..15).map(|_| (150.0 + rng.f64() * (mass - 150.0), 200.0 * rng.f64() + 1.0)));
    let precursor_mz = (mass / 2.0 + PROTON) * (1.0 + 1e-6 * sample::normal(rng));
    let sequence = sequence.to_owned();
    Scan { number: 0, sequence, is_foreign: false, charge: 2, precursor_mz, retention_time_s: 0.0, peaks }
}

/// A run of so many spectra, each made from a random protein.
fn run(spectra: usize, make: impl Fn(&str, &mut Rng) -> Scan) -> Sample {
    let (mut sample, rng) = (Sample::new(1, 0, ORBITRAP), &mut Rng::with_seed(2));
    for number in 1..=spectra {
        let made = make(&sample.proteins[rng.usize(..sample.proteins.len())], rng);
        sample.scans.push(Scan { number, retention_time_s: number as f64, ..made });
    }
    sample
}

fn tryptic(protein: &str, rng: &mut Rng) -> Scan {
    scan(&sample::peptide(protein, rng), |_, _| 0.0, rng)
}

/// The share of the planted peptides that have a strong E-value.
fn found<'a>(rows: &Table, planted: impl IntoIterator<Item = &'a Scan>) -> f64 {
    let all = rows.texts("sequence").into_iter().zip(rows.numbers("combined_evalue"));
    let strong = BTreeSet::from_iter(all.filter(|row| row.1 <= 0.01).map(|row| row.0));
    let are_found = Vec::from_iter(planted.into_iter().map(|scan| strong.contains(&scan.sequence)));
    are_found.iter().filter(|&&is_found| is_found).count() as f64 / are_found.len() as f64
}

/// What a search with no flags says, once it has found nine tenths of the planted peptides.
#[track_caller]
fn unaided(sample: Sample) -> String {
    let scratch = Scratch::of(sample);
    let said = scratch.expect(0, "search run.mgf --fasta db.fasta -o x.parquet").stderr;
    let share = found(&scratch.parquet("x.parquet"), &scratch.sample.scans);
    assert!(share >= 0.9, "{share}: {said}");
    said
}

#[test]
fn a_label_is_found_by_its_reporters_and_an_alkylation_by_its_cysteines() {
    let said = unaided(run(300, |protein, rng| {
        let more = |at, letter| {
            let methylthio = if letter == 'C' { 45.987721 - CARBAMIDOMETHYL } else { 0.0 };
            TMT * (f64::from(at == 0) + f64::from(letter == 'K')) + methylthio
        };
        let mut made = scan(&sample::peptide(protein, rng), more, rng);
        made.peaks
            .extend([126.127726, 127.124761, 128.134436, 129.131471, 130.141145, 131.13818].map(|mz| (mz, 900.0)));
        made
    }));
    assert!(said.contains("K+229.1629") && said.contains("C+45.9877"), "{said}");
}

#[test]
fn free_cysteines_are_found() {
    let free = |_, letter| if letter == 'C' { -CARBAMIDOMETHYL } else { 0.0 };
    let said = unaided(run(300, |protein, rng| scan(&sample::peptide(protein, rng), free, rng)));
    assert!(said.contains("--fixed-mod none"), "{said}");
}

#[test]
fn another_enzyme_is_found_and_so_is_none() {
    let before_d = |protein: &str, rng: &mut Rng| {
        let sites = Vec::from_iter(protein.match_indices('D').map(|found| found.0));
        let mut pieces = Vec::from_iter(sites.windows(2).map(|ends| &protein[ends[0]..ends[1]]));
        pieces.retain(|piece| (8..=24).contains(&piece.len()));
        scan(rng.choice(pieces).unwrap_or("DAAAGLLEK"), |_, _| 0.0, rng)
    };
    assert!(unaided(run(200, before_d)).contains("--enzyme asp-n"));
    let anywhere = |protein: &str, rng: &mut Rng| scan(&protein[rng.usize(1..200)..][..10], |_, _| 0.0, rng);
    assert!(unaided(run(200, anywhere)).contains("--enzyme none"));
}

#[test]
fn a_foreign_fasta_and_a_blank_run_are_told_apart() {
    let scratch = Scratch::of(run(100, tryptic));
    scratch.write("db.fasta", Sample::new(2, 0, ORBITRAP).fasta());
    scratch.expect(0, "search run.mgf --fasta db.fasta").says("a FASTA of another organism");
    let noise = |protein: &str, rng: &mut Rng| {
        let peaks = Vec::from_iter((0..40).map(|_| (150.0 + 1000.0 * rng.f64(), 1.0 + 100.0 * rng.f64())));
        Scan { peaks, ..tryptic(protein, rng) }
    };
    Scratch::of(run(100, noise)).expect(0, "search run.mgf --fasta db.fasta").says("a blank run");
}

#[test]
fn a_drift_is_followed_alike_by_any_threads_and_shards() {
    let mut sample = run(1200, tryptic);
    for scan in &mut sample.scans {
        let factor = 1.0 + 60e-6 * scan.number as f64 / 1200.0;
        scan.precursor_mz *= factor;
        scan.peaks.iter_mut().for_each(|peak| peak.0 *= factor);
    }
    let (scratch, search) = (Scratch::of(sample), "search run.mgf --fasta db.fasta --top 1");
    let (rows, late) = (scratch.table(&format!("{search} --threads 3")), &scratch.sample.scans[1000..]);
    let fixed = scratch.table(&format!("{search} --pipeline high-res"));
    let count = |rows: &Table| {
        let all = rows.numbers("spectrum_index").into_iter().zip(rows.texts("sequence"));
        all.filter(|(index, sequence)| *index >= 1000.0 && late[*index as usize - 1000].sequence == *sequence).count()
    };
    assert!(count(&rows) >= 190 && count(&fixed) == 0, "{} and {}", count(&rows), count(&fixed));
    let last = *rows.numbers("mass_correction_ppm").last().unwrap();
    assert!((52.0..62.0).contains(&last), "{last}");
    let shards = (1..=2).flat_map(|shard| scratch.table(&format!("{search} --threads 1 --shard {shard}/2")).rows());
    assert_eq!(sorted(shards), sorted(rows.rows()));
}

/// Pairs of peptides about half an m/z apart, of which neither lies on the other's isotopes.
fn pairs() -> (Sample, Vec<[Scan; 2]>) {
    let mut sample = run(1500, tryptic);
    let mut scans = std::mem::take(&mut sample.scans);
    scans.sort_by(|a, b| a.precursor_mz.total_cmp(&b.precursor_mz));
    scans.dedup_by(|a, b| a.sequence == b.sequence);
    let is_pair = |two: &&[Scan; 2]| {
        let gap = two[1].precursor_mz - two[0].precursor_mz;
        (0.3..0.7).contains(&gap) && (gap - ISOTOPE / 2.0).abs() > 0.025
    };
    let pairs = Vec::from_iter(scans.array_windows().filter(is_pair).cloned());
    assert!(pairs.len() >= 60, "{}", pairs.len());
    (sample, pairs)
}

/// A survey scan that shows these peptides, and a spectrum of `all`, said to be of this precursor.
fn cycle(number: usize, shown: &[Scan], all: &[Scan], precursor: (f64, u8)) -> [mzml::Scan; 2] {
    let envelope = |scan: &Scan| {
        let (mz, mean) = (scan.precursor_mz, 2.0 * scan.precursor_mz / 1800.0);
        let heights = [1.0, mean, mean * mean / 2.0, mean.powi(3) / 6.0];
        (0..4).map(move |isotope| (mz + isotope as f64 * ISOTOPE / 2.0, 1e6 * heights[isotope]))
    };
    let (time_s, peaks) = (number as f64, all.iter().flat_map(|scan| scan.peaks.clone()).collect());
    [
        mzml::Scan { level: 1, time_s, peaks: shown.iter().flat_map(envelope).collect(), ..Default::default() },
        mzml::Scan { level: 2, time_s, peaks, precursor: Some(precursor), parent: Some(2 * number) },
    ]
}

const COISOLATED: &str = "search run.mzML --fasta db.fasta --pipeline high-res --coisolated on";

#[test]
fn a_second_peptide_is_found_with_an_envelope_or_without() {
    let ((sample, pairs), origins) = (pairs(), [(2, "envelope"), (1, "window")]);
    let scratch = Scratch::of(sample);
    for (shown, origin) in origins {
        let cycles = pairs.iter().enumerate().map(|(at, two)| cycle(at, &two[..shown], two, (two[0].precursor_mz, 2)));
        scratch.write("run.mzML", mzml(&Vec::from_iter(cycles.flatten())));
        scratch.expect(0, &format!("{COISOLATED} -o {origin}/"));
        let [first, further] = ["psms", "coisolated"].map(|name| scratch.parquet(&format!("{origin}/{name}.parquet")));
        assert!(first.len() == pairs.len() && found(&first, pairs.iter().map(|two| &two[0])) >= 0.95);
        assert!(found(&further, pairs.iter().map(|two| &two[1])) >= 0.85, "{origin}");
        let count = further.texts("precursor_origin").iter().filter(|&found| found == origin).count();
        assert!(count as f64 >= 0.85 * pairs.len() as f64, "{origin}: {count}");
    }
}

#[test]
fn further_precursors_have_no_more_false_hits_than_their_evalues_allow() {
    let (sample, pairs) = pairs();
    let scratch = Scratch::of(sample);
    let cycles = pairs.iter().enumerate().map(|(at, two)| cycle(at, two, two, (two[0].precursor_mz, 2)));
    scratch.write("run.mzML", mzml(&Vec::from_iter(cycles.flatten())));
    let (mut hits, databases) = (0, 10);
    for seed in 0..databases {
        scratch.write("db.fasta", Sample::new(100 + seed, 0, ORBITRAP).fasta());
        let rows = scratch.table(&format!("{COISOLATED} --decoys none"));
        let all = rows.texts("precursor_origin").into_iter().zip(rows.numbers("combined_evalue"));
        hits += all.filter(|(origin, evalue)| origin != "selected" && *evalue <= 0.05).count();
    }
    let allowed = 0.05 * (databases as usize * pairs.len()) as f64;
    assert!(hits > 0 && (hits as f64) < 1.5 * allowed, "{hits} for {allowed}");
}

#[test]
fn a_survey_scan_mends_a_wrong_isotope() {
    let scratch = Scratch::of(run(80, tryptic));
    let cycles = scratch.sample.scans.chunks(1).enumerate();
    let cycles = cycles.map(|(at, one)| cycle(at, one, one, (one[0].precursor_mz + ISOTOPE, 2)));
    scratch.write("run.mzML", mzml(&Vec::from_iter(cycles.flatten())));
    let rows = scratch.table(&format!("{COISOLATED} --top 1"));
    let all = rows.texts("precursor_origin").into_iter().zip(rows.numbers("isotope_error"));
    assert!(all.filter(|(origin, error)| origin == "selected" && *error == 2.0).count() >= 76);
}
