//! The index, the scan and the saved file give what plain enumeration gives, whatever the proteins and settings.

use proptest::{
    prelude::*,
    sample::{select, subsequence},
    test_runner::RngSeed,
};

use super::{plain::*, *};
use crate::chemistry::mass::ISOTOPE;

/// Few letters, so that repeats, palindromes and decoys that are targets all turn up.
const ALPHABETS: [&[u8]; 4] = [b"KKMMSILP", b"AKRMSTCQDEFILPGY", b"MKSG", b"MMKKRSILJCUXBZ*DQ"];
const FIXED: [&str; 9] = [
    "L+7.017164",
    "nterm-I+3.5",
    "C+57.021464",
    "K+8.014199",
    "nterm+229.162932",
    "nterm-S+1.5",
    "cterm-K+4.008491",
    "protein-nterm+28.0313",
    "protein-cterm-KS+14.01565",
];
const VARIABLE: [&str; 14] = [
    "L+6.020129",
    "KS:Dimethyl",
    "protein-cterm-I+2.5",
    "M+15.994915",
    "M+31.989829",
    "STY+79.966331",
    "S+79.966331",
    "KI+42.010565",
    "C-57.021464",
    "protein-nterm+42.010565",
    "nterm-S+42.010565",
    "nterm-QM-17.026549",
    "cterm-0.984016",
    "protein-cterm+21.981943",
];

fn proteins() -> impl Strategy<Value = Vec<Protein>> {
    let sequences = |letters| prop::collection::vec(prop::collection::vec(select(letters), 1..24), 2..7);
    (select(&ALPHABETS[..]).prop_flat_map(sequences), any::<bool>()).prop_map(|(sequences, has_decoys)| {
        // A FASTA's own decoys are used only where they are as many and as long as its targets.
        let named = sequences.into_iter().enumerate().flat_map(|(number, sequence)| {
            let mut turned = sequence.clone();
            turned.rotate_left(sequence.len() / 2);
            let decoy = Protein::new(format!("{MARK}sp{}", number * 7 % 5), turned);
            [Protein::new(format!("sp{}", number * 7 % 5), sequence)].into_iter().chain(has_decoys.then_some(decoy))
        });
        named.collect()
    })
}

fn any_settings() -> impl Strategy<Value = Candidates> {
    let enzymes = select(
        &["trypsin", "trypsin/p", "lys-n", "chymotrypsin", "cnbr", "none", "no-cleavage", "trypsin/p,glu-c,lys-n"][..],
    );
    let cutting = (enzymes, select(&[Cleavage::Full, Cleavage::Semi][..]), 0..3u8, 2..5u8, 0..7u8);
    let shifts = (subsequence(&FIXED[..], 0..4), subsequence(&VARIABLE[..], 0..7).prop_shuffle(), 0..4u8);
    (cutting, shifts, select(&[Decoys::Auto, Decoys::Auto, Decoys::None][..])).prop_map(
        |((enzyme, cleavage, missed_cleavages, min, more), (fixed, variable, max_mods), decoys)| Candidates {
            enzyme: enzyme.parse().unwrap(),
            cleavage,
            missed_cleavages,
            length: Lengths { min, max: min + more },
            fixed_mods: modifications(&fixed),
            variable_mods: modifications(&variable),
            max_mods,
            decoys,
            ..Candidates::default()
        },
    )
}

fn any_tolerances() -> impl Strategy<Value = Tolerances> {
    let widths = select(&["5ppm", "900ppm", "0.02Da", "0.51Da", "3Da", "50Da"][..]);
    (widths, prop::collection::vec(-2..4i8, 1..4)).prop_map(|(width, errors)| tolerances(width, &errors))
}

fn fitting(forms: &[Listed], mz: f64, charges: &[u8], tolerances: &Tolerances) -> Vec<String> {
    let mut lines = Vec::new();
    for (form, &charge) in forms.iter().flat_map(|form| charges.iter().map(move |charge| (form, charge))) {
        let mass_da = form.peptide.mass_da();
        let miss = |error: i8| (neutral_da(mz, charge) - f64::from(error) * ISOTOPE - mass_da).abs();
        let error = *tolerances.isotope_errors.iter().min_by(|&&a, &&b| miss(a).total_cmp(&miss(b))).unwrap();
        if miss(error) <= tolerances.precursor_tolerance.da_at(mass_da) {
            lines.push(line(&form.peptide, &form.origin, form.kind, charge, error));
        }
    }
    lines.sort();
    lines
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(200) })]

    #[test]
    fn candidates_are_those_of_plain_enumeration(
        (proteins, reordered) in proteins().prop_flat_map(|proteins| (Just(proteins.clone()), Just(proteins).prop_shuffle())),
        settings in any_settings(),
        tolerances in any_tolerances(),
        aims in prop::collection::vec((any::<prop::sample::Index>(), -1.3..1.3f64), 4),
        threads in 1..5usize,
    ) {
        let forms = all_forms(&proteins, &settings);
        let indexed = Database::build(proteins, &settings, threads).unwrap();
        let scanned = Database::build_within(reordered, &settings, 1, 0).unwrap();
        prop_assert!(indexed.index.is_some() && (forms.is_empty() || scanned.index.is_none()));
        prop_assert_eq!(indexed.fingerprint(), scanned.fingerprint());
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("index");
        (if threads == 1 { &scanned } else { &indexed }).save(&path).unwrap();
        let reopened = Database::open(&[], Some(&path), &settings, 1, &mut |_| ()).unwrap();

        let other = Candidates { decoys: settings.decoys, ..Candidates::default() };
        let recut = reopened.with_settings(&other, 1).unwrap().with_settings(&settings, 1).unwrap();

        for (which, offset) in aims {
            let mass_da = if forms.is_empty() { 500.0 } else { which.get(&forms).peptide.mass_da() };
            let off_da = offset * tolerances.precursor_tolerance.da_at(mass_da);
            let mz = mz_of(mass_da + off_da + f64::from(tolerances.isotope_errors[0]) * ISOTOPE, 2);
            let expected = fitting(&forms, mz, &[2, 3], &tolerances);
            for database in [&indexed, &scanned, &reopened, &recut] {
                prop_assert_eq!(&lines(database, mz, &[2, 3], &tolerances), &expected);
            }
        }
        for kind in Kind::ALL {
            prop_assert_eq!(indexed.composition(kind), scanned.composition(kind));
            prop_assert_eq!(indexed.composition(kind), reopened.composition(kind));
        }
    }
}

#[test]
fn the_sieve_and_the_bands_find_what_the_walk_does_in_many_blocks_of_proteins() {
    let mut random = fastrand::Rng::with_seed(1);
    let sequence = Vec::from_iter((0..20_000).map(|_| b"GGWWAKMSTCDEFILPYX*"[random.usize(..19)]));
    let (enzyme, fixed_mods) = ("none".parse().unwrap(), modifications(&FIXED));
    let settings = Candidates { enzyme, fixed_mods, length: Lengths { min: 3, max: 30 }, ..Candidates::default() };
    let database = Database::build_within(vec![Protein::new("a", sequence)], &settings, 1, 0).unwrap();
    let mut count = 0;
    for width_da in [0.001, 0.02, 1.0, 600.0].repeat(60) {
        let low_da = 400.0 + 2500.0 * random.f64();
        let window = (masses::from_da(low_da), masses::from_da(low_da + width_da));
        let [sifted, walked] = [
            database.scanner.within(&database.digest, &[window], usize::MAX),
            scan::walk(&database.digest, &[window], usize::MAX),
        ]
        .map(|found| {
            let inside = found.unwrap().into_iter().filter(|found| (window.0..=window.1).contains(&found.mass));
            let mut inside = Vec::from_iter(inside.map(|found| (found.span.start, found.span.len, found.mass)));
            inside.sort_unstable();
            inside
        });
        count += walked.len();
        assert!(sifted == walked, "from {low_da} Da, {width_da} wide");
    }
    assert!(count > 10_000 && database.scanner.bands.listed() > 5);
}
