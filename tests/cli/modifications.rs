//! ETD, sites and shifts, on spectra whose modifications were planted.

use fastrand::Rng;

use crate::harness::{SEARCH, Scratch, Table};

const PROTON: f64 = 1.007276;
const WATER: f64 = 18.010565;
const PHOSPHO: f64 = 79.966331;
/// What the fragments of the N-terminus and of the C-terminus weigh beyond their residues.
const B_AND_Y: [f64; 2] = [0.0, WATER];
const C_AND_Z: [f64; 2] = [17.026549, 1.991841];
const CALIBRATE: &str = "calibrate run.mgf --fasta db.fasta --pipeline high-res";
const LETTERS: &str = "ACDEFGHIKLMNPQRSTVWY";
/// C is carbamidomethylated.
#[rustfmt::skip]
const MASSES: [f64; 20] = [
    71.037114, 160.030649, 115.026943, 129.042593, 147.068414, 57.021464, 137.058912, 113.084064, 128.094963, 113.084064,
    131.040485, 114.042927, 97.052764, 128.058578, 156.101111, 87.032028, 101.047679, 99.068414, 186.079313, 163.063329,
];

/// A peptide as its spectrum shows it.
#[derive(Clone, Default)]
struct Planted {
    sequence: String,
    /// A position from 0, and the mass there.
    mods: Vec<(usize, f64)>,
    /// What only the precursor has.
    labile_da: f64,
}

/// The distinct peptides of the sample's proteins that are long enough to be sure.
fn peptides(scratch: &Scratch) -> Vec<String> {
    let scans = scratch.sample.scans.iter().filter(|scan| !scan.is_foreign && scan.sequence.len() > 11);
    let mut sequences = Vec::from_iter(scans.map(|scan| scan.sequence.clone()));
    sequences.sort();
    sequences.dedup();
    sequences
}

/// Writes `run.mgf`, in which each b and y ion shows with this chance.
fn write_run(scratch: &Scratch, all: &[Planted], chance: f64) {
    scratch.write("run.mgf", mgf(all, chance, B_AND_Y));
}

fn mgf(all: &[Planted], chance: f64, series_da: [f64; 2]) -> String {
    let random = &mut Rng::with_seed(1);
    let block = |planted: &Planted| {
        let mut masses = Vec::from_iter(planted.sequence.chars().map(|letter| MASSES[LETTERS.find(letter).unwrap()]));
        planted.mods.iter().for_each(|&(at, da)| masses[at] += da);
        let (mass, mut peaks) = (masses.iter().sum::<f64>() + WATER, String::new());
        for prefix in (1..masses.len()).map(|bond| masses[..bond].iter().sum::<f64>()) {
            for ion in [prefix + series_da[0], mass - WATER - prefix + series_da[1]] {
                if random.f64() < chance {
                    peaks += &format!("{:.4} {}\n", ion + PROTON + 0.006 * (random.f64() - 0.5), random.u32(200..1000));
                }
            }
        }
        (0..40).for_each(|_| peaks += &format!("{:.4} {}\n", 100.0 + random.f64() * mass, random.u32(50..300)));
        format!("BEGIN IONS\nPEPMASS={:.5}\nCHARGE=2+\n{peaks}END IONS\n", (mass + planted.labile_da) / 2.0 + PROTON)
    };
    all.iter().map(block).collect()
}

fn unmodified(scratch: &Scratch) -> Vec<Planted> {
    peptides(scratch).into_iter().map(|sequence| Planted { sequence, ..Planted::default() }).collect()
}

/// Each peptide with a phosphate on each of its sites in turn.
fn phosphorylated(scratch: &Scratch) -> Vec<Planted> {
    let mut all = Vec::new();
    for sequence in peptides(scratch) {
        let planted = |(at, _)| Planted { sequence: sequence.clone(), mods: vec![(at, PHOSPHO)], labile_da: 0.0 };
        all.extend(sequence.match_indices(['S', 'T', 'Y']).map(planted));
    }
    all
}

/// Checks that a table of `calibrate` has about as many false hits as its E-values promise.
#[track_caller]
pub fn assert_calibrated(table: &Table) {
    let (scorers, evalues) = (table.texts("scorer"), table.numbers("evalue"));
    for evalue in [1.0, 0.1] {
        let row = (0..table.len()).find(|&row| scorers[row] == "combined" && evalues[row] == evalue).unwrap();
        let (observed, expected) = (table.numbers("observed")[row], table.numbers("expected")[row]);
        assert!(expected >= 20.0 && (0.3..1.6).contains(&(observed / expected)), "{observed} for {expected}");
    }
}

/// The rows of `psms.parquet` whose sequence is the planted one, each with that.
fn right<'a>(psms: &Table, all: &'a [Planted]) -> Vec<(usize, &'a Planted)> {
    let rows = psms.numbers("spectrum_index").into_iter().zip(psms.texts("sequence")).enumerate();
    let rows = rows.map(|(row, (index, sequence))| (row, &all[index as usize], sequence));
    rows.filter(|row| row.1.sequence == row.2).map(|row| (row.0, row.1)).collect()
}

#[test]
fn phosphates_are_placed_as_often_as_their_probabilities_say_and_gathered_by_protein() {
    let scratch = Scratch::new(400);
    let all = phosphorylated(&scratch);
    write_run(&scratch, &all, 0.55);
    scratch.expect(0, &format!("{SEARCH} --variable-mod STY:Phospho -o out")).says("At 1% false sites");
    let psms = scratch.parquet("out/psms.parquet");
    let (placed, probabilities) = (psms.texts("localized_peptide"), psms.numbers("site_probability"));
    let (rows, q_values) = (right(&psms, &all), psms.numbers("site_q_value"));
    let is_wrong = |&&(row, planted): &&(usize, &Planted)| {
        placed[row].replace("[+57.0215]", "").find("[+79.9663]") != Some(planted.mods[0].0 + 1)
    };
    let (wrong, promised) = (rows.iter().filter(is_wrong).count(), rows.iter().map(|row| 1.0 - probabilities[row.0]));
    let promised: f64 = promised.sum();
    assert!(rows.len() > 300 && (0.4 * promised..2.0 * promised).contains(&(wrong as f64)), "{wrong} for {promised}");
    let sure = Vec::from_iter(rows.iter().filter(|row| q_values[row.0] <= 0.01));
    assert!(sure.len() > rows.len() / 2 && sure.iter().copied().filter(is_wrong).count() <= sure.len() / 40);

    let sites = scratch.parquet("out/sites.parquet");
    let (proteins, positions, residues) = (sites.texts("protein"), sites.numbers("position"), sites.texts("residue"));
    let targets = Vec::from_iter((0..sites.len()).filter(|&row| proteins[row].starts_with("SYN")));
    for &row in &targets {
        let protein = &scratch.sample.proteins[proteins[row][3..].parse::<usize>().unwrap() - 1];
        assert_eq!(protein[positions[row] as usize - 1..][..1], residues[row]);
    }
    assert!(targets.len() > 200 && sites.texts("modification").iter().all(|name| name == "Phospho"));
    assert!(scratch.read("out/report.html").contains("false localisation rate"));
}

#[test]
fn an_open_search_places_and_names_shifts_whatever_the_threads() {
    let (scratch, mut all) = (Scratch::new(500), Vec::new());
    for (number, sequence) in peptides(&scratch).into_iter().enumerate() {
        let (letter, da) = [('S', PHOSPHO), ('D', 201.47), ('V', -31.3)][number % 3];
        let mut mods = Vec::from_iter(sequence[2..].find(letter).map(|at| (at + 2, da)));
        mods.extend(sequence.find('M').filter(|_| !mods.is_empty()).map(|at| (at, 15.994915)));
        all.push(Planted { sequence, mods, labile_da: 0.0 });
    }
    write_run(&scratch, &all, 0.9);
    scratch.expect(0, &format!("{SEARCH} --shifts=-150..500 --threads 1 -o one"));
    scratch.expect(0, &format!("{SEARCH} --shifts=-150..500 --threads 3 -o out")).says("Phospho");
    let psms = scratch.parquet("out/psms.parquet");
    assert_eq!(psms.rows(), scratch.parquet("one/psms.parquet").rows());
    let (shifts, positions, rows) = (psms.numbers("shift_da"), psms.numbers("shift_position"), right(&psms, &all));
    let is_right = |&&(row, planted): &&(usize, &Planted)| match planted.mods.first() {
        Some(&(at, da)) => (shifts[row] - da).abs() < 0.001 && positions[row] == at as f64 + 1.0,
        None => shifts[row].is_nan(),
    };
    assert!(rows.iter().filter(is_right).count() * 100 > 93 * all.len());
    assert!(rows.iter().filter(|row| row.1.mods.is_empty()).all(|row| is_right(&row)));

    let peaks = scratch.parquet("out/shifts.parquet");
    let (masses, names, residues) = (peaks.numbers("shift_da"), peaks.texts("name"), peaks.texts("residues"));
    let mut tallest =
        Vec::from_iter((0..3).map(|at| format!("{:.2} {} {}", masses[at], &residues[at][..1], names[at])));
    tallest.sort();
    assert_eq!(tallest, ["-31.30 V ", "201.47 D ", "79.97 S Phospho"]);
    assert!(scratch.read("out/report.html").contains("Unexplained masses"));
}

#[test]
fn an_isotope_or_another_cut_is_no_shift_and_an_adduct_has_no_residue() {
    let scratch = Scratch::new(100);
    let sequence = peptides(&scratch).into_iter().find(|one| !one[..one.len() - 1].contains(['K', 'R', 'W'])).unwrap();
    let (number, protein) = scratch.sample.proteins.iter().enumerate().find(|one| one.1.contains(&sequence)).unwrap();
    let (start, length) = (protein.find(&sequence).unwrap(), sequence.len());
    let planted =
        |from: usize, to: usize, labile_da| Planted { sequence: protein[from..to].into(), labile_da, mods: vec![] };
    let all = [
        planted(start, start + length, 2.0 * 1.003355),
        planted(start + 1, start + length, 0.0),
        planted(start, start + length + 2, 0.0),
        planted(start, start + length, 21.981943),
    ];
    write_run(&scratch, &all, 1.0);
    let rows = scratch.table(&format!("{SEARCH} --shifts=-200..500 --top 1"));
    assert_eq!(rows.texts("sequence"), all.map(|planted| planted.sequence));
    assert_eq!(rows.texts("shift_da"), ["", "", "", "21.9819"]);
    assert_eq!(rows.texts("shift_position"), [""; 4]);
    assert_eq!(rows.numbers("isotope_error"), [2.0, 0.0, 0.0, 0.0]);
    assert_eq!(rows.numbers("enzymatic_termini")[..2], [2.0, 1.0]);
    assert_eq!(rows.numbers("protein_starts"), [1, 2, 1, 1].map(|more| (start + more) as f64));
    assert!(rows.texts("proteins").iter().all(|name| *name == format!("SYN{:03}", number + 1)));
    assert!(rows.numbers("mass_error_ppm").iter().all(|ppm| ppm.abs() < 0.5));
}

#[test]
fn an_adduct_is_no_mass_error_in_a_recalibrated_run() {
    let scratch = Scratch::new(100);
    let mut all = unmodified(&scratch);
    all.last_mut().unwrap().labile_da = 21.981943;
    write_run(&scratch, &all, 1.0);
    let rows = scratch.table("search run.mgf --fasta db.fasta --pipeline open --top 1");
    let last = |name| *rows.numbers(name).last().unwrap();
    assert!((last("shift_da") - 21.982).abs() < 0.005 && last("mass_correction_ppm").is_finite());
    assert!(last("mass_error_ppm").abs() < 2.0, "{}", last("mass_error_ppm"));
}

#[test]
fn a_list_allows_its_own_shifts_only() {
    let scratch = Scratch::new(100);
    let masses = [114.042927, 14.0157, 50.0];
    let planted = |(sequence, da)| Planted { sequence, mods: vec![(5, da)], labile_da: 0.0 };
    let all = Vec::from_iter(peptides(&scratch).into_iter().zip(masses).map(planted));
    write_run(&scratch, &all, 1.0);
    let rows = scratch.table(&format!("{SEARCH} --shifts GG,+14.0157 --top 1"));
    assert_eq!(Vec::from_iter(right(&rows, &all).iter().map(|row| row.0)), [0, 1]);
    assert_eq!(rows.texts("shift_da")[..2], ["114.0429", "14.0157"]);
    assert_eq!(rows.numbers("shift_position")[..2], [6.0; 2]);
}

/// Half of these precursors have a mass that no string of residues has.
#[test]
fn false_shifted_hits_are_no_more_than_their_evalues_say() {
    let scratch = Scratch::new(300);
    let planted = |(at, sequence)| Planted { sequence, mods: vec![(4, [42.0106, 100.55][at % 2])], labile_da: 0.0 };
    write_run(&scratch, &Vec::from_iter(peptides(&scratch).into_iter().enumerate().map(planted)), 0.7);
    assert_calibrated(&scratch.table(&format!("{CALIBRATE} --shifts=-150..500 --shuffles 3")));
}

#[test]
fn false_hits_with_phosphates_are_as_many_as_their_evalues_say() {
    let scratch = Scratch::new(150);
    write_run(&scratch, &phosphorylated(&scratch), 0.7);
    let flags = "--variable-mod STY:Phospho --precursor-tolerance 1Da --shuffles 3";
    assert_calibrated(&scratch.table(&format!("{CALIBRATE} {flags}")));
}

#[test]
fn false_hits_after_etd_are_as_many_as_their_evalues_say() {
    let scratch = Scratch::new(200);
    scratch.write("run.mgf", mgf(&unmodified(&scratch), 0.7, C_AND_Z));
    assert_calibrated(&scratch.table(&format!("{CALIBRATE} --activation ETD --precursor-tolerance 3Da")));
}

#[test]
fn each_spectrum_is_scored_by_its_own_activation_and_the_flag_serves_those_without() {
    let scratch = Scratch::new(40);
    let all = unmodified(&scratch);
    let stating = |name: &str, series_da| mgf(&all, 0.8, series_da).replace("CHARGE", &format!("{name}CHARGE"));
    let thirds = [("ACTIVATION=HCD\n", B_AND_Y), ("ACTIVATION=ETD\n", C_AND_Z), ("", C_AND_Z)];
    scratch.write("run.mgf", thirds.map(|(name, series_da)| stating(name, series_da)).concat());
    let sure_by_third = |table: &Table| {
        let (mut counts, evalues) = ([0; 3], table.numbers("combined_evalue"));
        for (row, (index, sequence)) in table.numbers("spectrum_index").iter().zip(table.texts("sequence")).enumerate()
        {
            let (third, own) = (*index as usize / all.len(), *index as usize % all.len());
            counts[third] += usize::from(sequence == all[own].sequence && evalues[row] < 1e-4);
        }
        counts
    };
    assert_eq!(sure_by_third(&scratch.table(&format!("{SEARCH} --top 1"))), [all.len(), all.len(), 0]);
    assert_eq!(sure_by_third(&scratch.table(&format!("{SEARCH} --top 1 --activation ETD"))), [all.len(); 3]);

    scratch.expect(0, &format!("{SEARCH} --top 1 --activation ETD -o list.tsv"));
    let rescore = "rescore run.mgf --candidates list.tsv --pipeline high-res --activation ETD";
    let (searched, rescored) = (scratch.table(&format!("{SEARCH} --top 1 --activation ETD")), scratch.table(rescore));
    for (a, b) in searched.numbers("xcorr_score").into_iter().zip(rescored.numbers("xcorr_score")) {
        assert!((a - b).abs() < 0.05 * a, "{a} and {b}");
    }
    assert_eq!(searched.len(), rescored.len());
}

#[test]
fn phosphates_are_placed_by_c_and_z_ions_where_only_the_flag_says_etd() {
    let scratch = Scratch::new(60);
    let all = phosphorylated(&scratch);
    scratch.write("run.mgf", mgf(&all, 1.0, C_AND_Z));
    scratch.expect(0, &format!("{SEARCH} --variable-mod STY:Phospho --activation ETD -o out"));
    let psms = scratch.parquet("out/psms.parquet");
    let (placed, probabilities) = (psms.texts("localized_peptide"), psms.numbers("site_probability"));
    let is_sure = |&(row, planted): &(usize, &Planted)| {
        placed[row].replace("[+57.0215]", "").find("[+79.9663]") == Some(planted.mods[0].0 + 1)
            && probabilities[row] > 0.9
    };
    let sure = right(&psms, &all).into_iter().filter(is_sure).count();
    assert!(all.len() > 40 && sure * 10 > 9 * all.len(), "{sure} of {}", all.len());
}
