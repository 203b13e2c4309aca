mod annotated;
mod composition;
mod decoys;
mod files;
mod plain;
mod twins;

use super::*;
use crate::{
    chemistry::{
        mass::{ROBINSON, fold_leucine, mz_of, neutral_da},
        modification::Modification,
        peptide::Peptide,
    },
    settings::{Cleavage, Lengths, Tolerances},
    spectrum::Spectrum,
    table::row::Origin,
};

fn modifications(words: &[&str]) -> Vec<Modification> {
    words.iter().map(|word| word.parse().unwrap()).collect()
}

fn tolerances(precursor: &str, isotope_errors: &[i8]) -> Tolerances {
    let precursor_tolerance = precursor.parse().unwrap();
    Tolerances { precursor_tolerance, isotope_errors: isotope_errors.to_vec(), fragment_tolerance: precursor_tolerance }
}

fn named(entries: &[(&str, &str)]) -> Vec<Protein> {
    entries.iter().map(|&(accession, letters)| Protein::new(accession, letters)).collect()
}

fn ask(database: &Database, precursor_mz: f64, charges: &[u8], tolerances: &Tolerances) -> Result<Found, String> {
    let query = Query { spectrum: &Spectrum { precursor_mz, ..Spectrum::default() }, charges, tolerances };
    let found = database.candidates(&query)?;
    assert!(database.may_have_candidates(&query) || found.candidates.is_empty());
    Ok(found)
}

/// Each residue's mass, with the termini's shifts in those at the ends.
fn masses_da(peptide: &Peptide) -> Vec<f64> {
    let mut masses: Vec<_> = peptide.residue_masses().collect();
    masses[0] += peptide.nterm_da;
    *masses.last_mut().unwrap() += peptide.cterm_da;
    masses
}

fn line(peptide: &Peptide, origin: &Origin, kind: Kind, charge: u8, isotope_error: i8) -> String {
    format!("{peptide}/{charge} {isotope_error:+} {kind:?} {origin:?}")
}

/// All that the database says of each candidate, once its mass and spelling are seen to agree with that.
fn lines(database: &Database, mz: f64, charges: &[u8], tolerances: &Tolerances) -> Vec<String> {
    let (mut lines, mut spelling) = (Vec::new(), Spelling::default());
    let (candidates, grid) = (ask(database, mz, charges, tolerances).unwrap().candidates, Grid::with_cell(0.0117));
    // Chunks of three part some decoys from their targets.
    let traced = candidates.chunks(3).flat_map(|chunk| {
        let mut traces = Traces::default();
        database.trace(chunk, grid, &mut traces);
        Vec::from_iter(traces.paths().map(<[u32]>::to_vec))
    });
    for (candidate, path) in candidates.iter().zip(traced) {
        let Description { peptide, origin, .. } = database.describe(candidate.key);
        database.spell(candidate.key, &mut spelling);
        assert_eq!(path, Vec::from_iter(grid.path(&spelling.masses_da)), "{peptide}");
        assert_eq!(spelling.letters, peptide.residues.iter().map(|&letter| fold_leucine(letter)).collect::<Vec<_>>());
        assert_eq!(spelling.masses_da.len(), peptide.residues.len());
        assert!(spelling.masses_da.iter().zip(masses_da(&peptide)).all(|(a, b)| (a - b).abs() < 1e-9), "{peptide}");
        assert!((candidate.mass_da - peptide.mass_da()).abs() < 1e-7, "{peptide}");
        lines.push(line(&peptide, &origin, candidate.kind, candidate.charge, candidate.isotope_error));
    }
    lines.sort();
    lines
}

/// The candidates within 10 ppm of a mass, by peptide.
fn described(database: &Database, mass_da: f64) -> Vec<(String, Origin)> {
    let found = ask(database, mz_of(mass_da, 2), &[2], &tolerances("10ppm", &[0])).unwrap().candidates;
    let descriptions = found.iter().map(|candidate| database.describe(candidate.key));
    let mut described: Vec<_> = descriptions.map(|found| (found.peptide.to_string(), found.origin)).collect();
    described.sort_by(|a, b| a.0.cmp(&b.0));
    described
}

/// Albumin's LVNELTEFAK, whose MH+ is a well-known 1163.6307.
const ALBUMIN_DA: f64 = 1162.6234;

#[test]
fn a_peptide_keeps_all_its_proteins_and_the_spelling_of_the_first() {
    let proteins = named(&[("b", "GGKLVNELTEFAKGG"), ("a", "MIVNELTEFAK"), ("c", "GGLVNELTEFAK")]);
    let found = described(&Database::build(proteins, &Candidates::default(), 2).unwrap(), ALBUMIN_DA);
    let origin = |prefix: &str| Origin {
        variant: None,
        proteins: vec![(format!("{prefix}a"), 2), (format!("{prefix}b"), 4)],
        is_decoy: !prefix.is_empty(),
        flanks: *b"M-",
        missed_cleavages: 0,
        enzymatic_termini: 2,
    };
    assert_eq!(found, [("IAFETLENVK".into(), origin("DECOY_")), ("IVNELTEFAK".into(), origin(""))]);
}

#[test]
fn a_database_holds_the_peptides_of_its_targets_only() {
    let settings = Candidates { fixed_mods: modifications(&["protein-nterm+42.010565"]), ..Candidates::default() };
    for budget in [0, usize::MAX] {
        let proteins = named(&[("a", "LVNELTEFAKPEPTIDERSAMPLESK"), ("rev_a", "AFETLENVLK")]);
        let database = Database::build_within(proteins, &settings, 1, budget).unwrap();
        let held = ["IVNEITEFAKPEPTLDER", "SAMPLESK", "LVNELTEFAK", "SAMPELSK", "AFETLENVLK"];
        assert_eq!(held.map(|peptide| database.holds(peptide.as_bytes())), [true, true, false, false, false]);
    }
}

#[test]
fn a_shuffle_keeps_each_targets_residues_and_drops_the_decoys() {
    let proteins = named(&[("a", "ACDEFGHIKLMN"), ("b", "PQRSTVWYY"), ("rev_a", "NMLKIHGFEDCA")]);
    let database = Database::build(proteins, &Candidates::default(), 1).unwrap();
    let [mut text, again, other] = [1, 1, 2].map(|seed| database.shuffled(seed, 1).unwrap().digest.proteins.text);
    assert!(text == again && text != other);
    text.split_mut(|&letter| letter == proteins::END).for_each(|residues| residues.sort());
    assert_eq!(text, b"\0ACDEFGHIKLMN\0PQRSTVWYY\0");
}

#[test]
fn a_fasta_of_nothing_but_decoys_is_searched_as_targets() {
    let settings = Candidates { decoys: Decoys::None, ..Candidates::default() };
    let database = Database::build(named(&[("shuffled_1", "LVNELTEFAK")]), &settings, 1).unwrap();
    assert!(matches!(&described(&database, ALBUMIN_DA)[..], [(_, origin)] if !origin.is_decoy));
}

#[test]
fn the_longest_peptide_carries_the_most_shifts_to_its_last_residue() {
    let sequence = ["G".repeat(92), "M".repeat(8)].concat();
    let settings = Candidates { length: Lengths { min: 100, max: 100 }, max_mods: 8, ..Candidates::default() };
    let database = Database::build(named(&[("a", &sequence)]), &settings, 1).unwrap();
    let found = described(&database, Peptide::unmodified(sequence.as_bytes()).mass_da() + 8.0 * 15.994915);
    let (glycines, oxidized) = ("G".repeat(91), "M[+15.9949]");
    let expected =
        [format!("G{glycines}{}", oxidized.repeat(8)), format!("G{}{glycines}{oxidized}", oxidized.repeat(7))];
    assert_eq!(found.into_iter().map(|found| found.0).collect::<Vec<_>>(), expected);
}

#[test]
fn too_many_forms_of_a_peptide_are_refused() {
    let sequence = "S".repeat(40);
    let settings = Candidates { variable_mods: modifications(&["S+80"]), max_mods: 8, ..Candidates::default() };
    let database = Database::build(named(&[("a", &sequence)]), &settings, 1).unwrap();
    let mz = |shifts: f64| mz_of(Peptide::unmodified(sequence.as_bytes()).mass_da() + 80.0 * shifts, 3);
    let count = |shifts| ask(&database, mz(shifts), &[3], &tolerances("10ppm", &[0])).map(|f| f.candidates.len());
    assert_eq!(count(4.0), Ok(40 * 39 * 38 * 37 / 24));
    assert!(count(8.0).unwrap_err().contains("limit of 100000 forms"));
}

#[test]
fn impossible_modifications_are_refused() {
    let refusal = |settings| Database::build(named(&[("a", "PEPTIDEK")]), &settings, 1).err().unwrap().to_string();
    let variable_mods = (1..=16).map(|shift| format!("S+{shift}").parse().unwrap()).collect();
    assert!(refusal(Candidates { variable_mods, max_mods: 8, ..Candidates::default() }).contains("combinations"));
    let (fixed_mods, variable_mods) = (modifications(&["G-30"]), modifications(&["nterm-30"]));
    assert!(refusal(Candidates { fixed_mods, variable_mods, ..Candidates::default() }).contains("20 Da of G"));
}

#[test]
fn absurd_precursors_have_no_candidates() {
    for budget in [0, usize::MAX] {
        let database =
            Database::build_within(named(&[("a", "LVNELTEFAK")]), &Candidates::default(), 1, budget).unwrap();
        for (mz, width) in [(1e-9, "50Da"), (1e300, "20ppm"), (1e5, "50000ppm")] {
            assert_eq!(lines(&database, mz, &[1, 255], &tolerances(width, &[-5, 5])), [""; 0]);
        }
    }
}
