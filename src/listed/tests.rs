use std::{io::Cursor, sync::Arc};

use super::{
    Listed,
    runs::{deal, undeclared_mods},
};
use crate::{
    candidates::{Candidate, Class, Count, Description, Found, Generator, Key, Kind, Query, Spelling},
    chemistry::{composition::Composition, mass::WATER, tolerance::Tolerance},
    formats::hits::{self, Hits},
    settings::{Candidates, Tolerances},
    spectrum::Spectrum,
};

/// PEPTIDEK weighs 927.4549 Da.
const PEPTIDEK_MZ: [f64; 4] = [928.4622, 464.7347, 310.1589, 232.8710];

fn parse(text: &str) -> Hits {
    hits::read(Box::new(Cursor::new(text.to_owned()))).unwrap()
}

/// All queries go to spectrum 0 of one run.
fn listed(text: &str, database: Option<Arc<dyn Generator>>) -> Listed {
    let hits = parse(text);
    let places = vec![Some((0, 0)); hits.queries.len()];
    deal(hits, &places, 1, &Candidates::default(), database).generators.remove(0)
}

fn ask(listed: &Listed, index: u64, precursor_mz: f64, charges: &[u8]) -> Found {
    let width = Tolerance::Da(0.5);
    let tolerances = &Tolerances { precursor_tolerance: width, isotope_errors: vec![0, 1], fragment_tolerance: width };
    let spectrum = &Spectrum { index, precursor_mz, ..Spectrum::default() };
    listed.candidates(&Query { spectrum, charges, tolerances }).unwrap()
}

fn described(listed: &Listed) -> Vec<Description> {
    ask(listed, 0, 500.0, &[2]).candidates.iter().map(|candidate| listed.describe(candidate.key)).collect()
}

fn peptides(listed: &Listed) -> Vec<String> {
    described(listed).iter().map(|one| one.peptide.to_string()).collect()
}

/// An SQT file with these charges, counts, peptides and proteins for one scan.
fn sqt(queries: &[(u8, u64, &str, &str)]) -> String {
    let query = |(charge, count, peptide, protein): &(u8, u64, &str, &str)| {
        format!("S 1 1 {charge} 0 host 928.5 1 1 {count}\nM 1 1 928.5 0 2.5 9 5 8 {peptide} U\nL {protein}\n")
    };
    queries.iter().map(query).collect()
}

#[test]
fn a_bare_list_is_tried_on_every_spectrum_and_a_table_on_its_own() {
    let (bare, table) = (listed("AGK\nPEPTIDEK\nAGK\n", None), listed("scan,peptide\n1,AGK\n", None));
    for index in [0, 7] {
        let found = ask(&bare, index, 2000.0, &[2]);
        assert_eq!((found.candidates.len(), found.count), (2, Count::Unknown));
        assert_eq!(ask(&table, index, 2000.0, &[2]).candidates.len(), usize::from(index == 0));
    }
    assert_eq!((bare.most_candidates(), table.most_candidates()), (2, 1));
}

#[test]
fn fixed_modifications_go_on_the_free_residues_of_a_list_and_not_on_an_engines_hits() {
    assert_eq!(peptides(&listed("CAC[+45.9877]K\n", None)), ["C[+57.0215]AC[+45.9877]K"]);
    assert_eq!(peptides(&listed(&sqt(&[(2, 9, "K.CACK.A", "P1")]), None)), ["CACK"]);
}

#[test]
fn a_peptide_takes_its_stated_charge_or_else_the_one_that_fits_the_precursor() {
    let charge = |text, mz, charges| ask(&listed(text, None), 0, mz, charges).candidates[0].charge;
    for (mz, fitting) in PEPTIDEK_MZ.into_iter().zip(1..) {
        assert_eq!(charge("PEPTIDEK", mz, &[2, 3]), fitting);
        assert_eq!(charge("PEPTIDEK/5", mz, &[2, 3]), 5);
    }
    assert_eq!(charge("PEPTIDEK", 200.0, &[2, 3]), 3);
}

#[test]
fn an_isotope_error_is_given_only_to_a_peptide_near_the_precursor() {
    let error = |mz| ask(&listed("PEPTIDEK", None), 0, mz, &[2]).candidates[0].isotope_error;
    assert_eq!([0.0, 0.5, 50.0].map(|off| error(PEPTIDEK_MZ[1] + off)), [0, 1, 0]);
}

#[test]
fn the_engines_count_is_added_over_charges_and_halved_with_decoys() {
    let count = |queries: &[_]| ask(&listed(&sqt(queries), None), 0, 500.0, &[2]).count;
    assert_eq!(count(&[(2, 40, "K.AGK.A", "P1"), (3, 61, "K.GAK.A", "P2")]), Count::Given(101));
    assert_eq!(count(&[(2, 40, "K.AGK.A", "P1"), (3, 61, "K.GAK.A", "DECOY_P2")]), Count::Given(51));
    assert_eq!(count(&[(2, 40, "K.AGK.A", "P1"), (2, 40, "K.GAK.A", "P2")]), Count::Given(40));
    assert_eq!(count(&[(2, 0, "K.AGK.A", "P1")]), Count::Unknown);
}

/// Has seven targets and decoys at each charge.
struct Sevens(Composition);

impl Generator for Sevens {
    fn candidates(&self, query: &Query) -> Result<Found, String> {
        let one = Candidate {
            key: Key(0, 0),
            mass_da: 0.0,
            charge: 0,
            isotope_error: 0,
            kind: Kind::Full,
            class: Class::Plain,
        };
        Ok(Found { candidates: vec![one; 7 * query.charges.len()], count: Count::Half, pruned: Default::default() })
    }

    fn spell(&self, _: Key, _: &mut Spelling) {
        unreachable!("a database's peptides are only counted")
    }

    fn describe(&self, _: Key) -> Description {
        unreachable!("a database's peptides are only counted")
    }

    fn composition(&self, _: Kind) -> &Composition {
        &self.0
    }
}

#[test]
fn a_database_counts_only_where_the_engine_did_not() {
    let count =
        |text: &str| ask(&listed(text, Some(Arc::new(Sevens(Composition::default())))), 0, 500.0, &[2, 3]).count;
    assert_eq!(count("AGK/2"), Count::Given(7));
    assert_eq!(count("AGK/4"), Count::Given(11));
    assert_eq!(count(&sqt(&[(2, 40, "K.AGK.A", "P1")])), Count::Given(40));
}

#[test]
fn an_engines_leucine_variants_are_one_peptide_and_a_target_if_any_is() {
    let mut queries = [(2, 9, "K.ALIK.A", "P2"), (2, 9, "K.AIIK.A", "DECOY_P3"), (2, 9, "K.ALLK.A", "P1")];
    for _ in 0..3 {
        queries.rotate_left(1);
        let [only] = &described(&listed(&sqt(&queries), None))[..] else { panic!("not one peptide") };
        assert_eq!((&only.peptide.sequence()[..], only.origin.is_decoy), ("ALIK", false));
        assert_eq!(only.origin.proteins, [("P1".into(), 0), ("P2".into(), 0)]);
    }
    assert_eq!(peptides(&listed("ALK\nAIK\n", None)), ["AIK", "ALK"]);
}

#[test]
fn a_spelling_holds_the_termini_and_adds_up_to_the_peptides_mass() {
    let listed = listed("[+42.0106]-GIG-[-0.9840]", None);
    let (candidate, mut spelling) = (ask(&listed, 0, 500.0, &[2]).candidates[0], Spelling::default());
    listed.spell(candidate.key, &mut spelling);
    assert_eq!(spelling.letters, b"GLG");
    assert!(spelling.masses_da.iter().zip([99.0321, 113.0841, 56.0375]).all(|(a, b)| (a - b).abs() < 1e-3));
    assert!((spelling.masses_da.iter().sum::<f64>() + WATER - candidate.mass_da).abs() < 1e-9);
}

#[test]
fn a_peptide_that_the_enzyme_cannot_end_is_compared_with_free_ones() {
    let endings = |text| {
        let listed = listed(text, None);
        listed.composition(ask(&listed, 0, 500.0, &[2]).candidates[0].kind).last.len()
    };
    // Twenty residues, and oxidised methionine.
    assert_eq!([endings("AGK"), endings("AGF")], [2, 21]);
    let termini = |text| described(&listed(text, None))[0].origin.enzymatic_termini;
    assert_eq!(["K.AGK.A", "-.AGF.-", "AGK", "A.AGK.A", "K.AGK.P", "A.AGF.A"].map(termini), [2, 2, 2, 1, 1, 0]);
}

#[test]
fn hits_without_a_spectrum_are_each_placed() {
    let hits = parse("scan,peptide\n1,AGK\n8,GAK\n9,AAK\n");
    let dealt = deal(hits, &[Some((1, 0)), None, None], 2, &Candidates::default(), None);
    assert_eq!(dealt.unmatched, [(1, "line 3: scan 8".into()), (1, "line 4: scan 9".into())]);
    assert_eq!(Vec::from_iter(dealt.generators.iter().map(Listed::most_candidates)), [0, 1]);
}

#[test]
fn a_label_that_the_settings_lack_is_noticed() {
    let hits = parse(&"[+229.1629]-C[+57.0215]S[+79.9663]SK[+229.1629]\n".repeat(20));
    let named = Vec::from_iter(undeclared_mods(&hits, &Candidates::default()).iter().map(ToString::to_string));
    assert_eq!(named, ["nterm+229.1629", "K+229.1629"]);
}
