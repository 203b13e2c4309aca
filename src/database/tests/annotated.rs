//! The candidates of annotated proteins are those of each annotation's whole protein, digested by itself.

use std::collections::{BTreeMap, BTreeSet};

use super::{plain::all_forms, *};
use crate::{
    candidates::Class,
    chemistry::tolerance::Tolerance,
    formats::fasta::{Annotation, Change, Group},
};

const PHOSPHO: u32 = 21;
const ACETYL: u32 = 1;
const AMIDE: u32 = 2;

fn annotated(sequence: &str, annotations: &[(u32, u32, Change)]) -> Protein {
    let annotations = annotations.iter().cloned().map(|(start, end, change)| Annotation { start, end, change });
    Protein { annotations: annotations.collect(), ..Protein::new("a", sequence) }
}

/// Every candidate of any mass, with its class seen to agree with its description.
fn everything(database: &Database) -> Vec<Description> {
    let tolerances = Tolerances { precursor_tolerance: Tolerance::Da(2000.0), ..tolerances("1Da", &[0]) };
    // This checks each one's mass, spelling and path.
    lines(database, 1000.0, &[2], &tolerances);
    let describe = |candidate: Candidate| {
        let description = database.describe(candidate.key);
        assert_eq!(candidate.class == Class::Variant, description.origin.variant.is_some());
        description
    };
    ask(database, 1000.0, &[2], &tolerances).unwrap().candidates.into_iter().map(describe).collect()
}

/// The protein that an annotation makes. A modified residue is written as one that these tests' proteins lack, and
/// that a fixed modification gives the same mass.
fn applied(protein: &Protein, annotation: &Annotation) -> Protein {
    let (before, after) =
        (&protein.sequence[..annotation.start as usize], &protein.sequence[annotation.end as usize..]);
    let sequence = match &annotation.change {
        Change::Begin => after.to_vec(),
        Change::End => before.to_vec(),
        Change::Replace(new) if &**new == "*" => before.to_vec(),
        Change::Replace(new) => [before, new.as_bytes(), after].concat(),
        Change::Modify(_, PHOSPHO) => [before, b"W", after].concat(),
        Change::Modify(..) => [before, b"Y", after].concat(),
    };
    Protein::new(format!("{}:{}", protein.accession, annotation.label(&protein.sequence)), sequence)
}

/// What tells two candidates apart: the mass of each residue.
fn spelt(peptide: &Peptide) -> Vec<i64> {
    masses_da(peptide).iter().map(|da| (da * 100.0).round() as i64).collect()
}

#[test]
fn variants_are_the_new_peptides_of_each_changed_protein() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut variants = 0;
    for round in 0..150 {
        let mut letters =
            |most| String::from_iter((0..random.usize(..most)).map(|_| char::from(b"MKKRPSSGD"[random.usize(..9)])));
        let (sequences, new) = ([0; 3].map(|_| letters(40) + "K"), [0; 12].map(|_| letters(4)));
        let mut proteins =
            Vec::from_iter(sequences.iter().zip(["a", "b", "c"]).map(|(s, name)| Protein::new(name, &**s)));
        for new in new {
            let protein = &mut proteins[random.usize(..3)];
            let start = random.u32(..protein.sequence.len() as u32);
            let (end, change) = match (random.u8(..6), protein.sequence[start as usize]) {
                (0, _) => (start, Change::Begin),
                (1, _) => (start, Change::End),
                (2, _) => (start + 1, Change::Replace("*".into())),
                (3 | 4, b'S') => (start + 1, Change::Modify(Group::SideChain, PHOSPHO)),
                (3 | 4, b'K') => (start + 1, Change::Modify(Group::SideChain, ACETYL)),
                _ => ((start + random.u32(1..4)).min(protein.sequence.len() as u32), Change::Replace(new.into())),
            };
            protein.annotations.push(Annotation { start, end, change });
        }
        let settings = Candidates {
            enzyme: ["trypsin", "lys-n", "trypsin,asp-n", "no-cleavage", "none"][round % 5].parse().unwrap(),
            cleavage: if round % 3 == 0 { Cleavage::Semi } else { Cleavage::Full },
            missed_cleavages: random.u8(..3),
            length: Lengths { min: 2, max: random.u8(3..12) },
            // W weighs as phosphoserine, and Y as acetyllysine, which has no label.
            fixed_mods: modifications(&["K:TMT6plex", "W-19.080954", "Y+7.042199"]),
            decoys: Decoys::None,
            ..Candidates::default()
        };
        let mut expected: BTreeMap<Vec<i64>, BTreeSet<String>> = BTreeMap::new();
        for protein in &proteins {
            for changed in protein.annotations.iter().map(|annotation| applied(protein, annotation)) {
                for form in all_forms(std::slice::from_ref(&changed), &settings) {
                    expected.entry(spelt(&form.peptide)).or_default().insert(changed.accession.clone());
                }
            }
        }
        expected.extend(all_forms(&proteins, &settings).iter().map(|form| (spelt(&form.peptide), BTreeSet::new())));
        variants += expected.values().filter(|names| !names.is_empty()).count();

        let (indexed, folder) =
            (Database::build(proteins.clone(), &settings, 2).unwrap(), tempfile::tempdir().unwrap());
        indexed.save(&folder.path().join("index")).unwrap();
        let reopened = Database::open(&[], Some(&folder.path().join("index")), &settings, 1, &mut drop).unwrap();
        let recut = reopened.with_settings(&settings, 1).unwrap();
        for database in [indexed, reopened, recut, Database::build_within(proteins, &settings, 1, 0).unwrap()] {
            let found = Vec::from_iter(everything(&database).into_iter().map(|found| {
                let names = found.origin.variant.iter().flat_map(|names| names.split(';').map(String::from));
                (spelt(&found.peptide), BTreeSet::from_iter(names))
            }));
            assert_eq!(found.len(), expected.len(), "round {round}");
            assert_eq!(BTreeMap::from_iter(found), expected, "round {round}");
        }
    }
    assert!(variants > 1000, "{variants}");
}

fn variants(protein: Protein, settings: &Candidates) -> Vec<String> {
    let settings = Candidates { missed_cleavages: 0, length: Lengths { min: 5, max: 20 }, ..settings.clone() };
    let shown = everything(&Database::build(vec![protein], &settings, 1).unwrap()).into_iter().filter_map(|found| {
        let Origin { variant, proteins, flanks: [before, after], .. } = found.origin;
        Some(format!("{} {} {}.{}.{}", variant?, proteins[0].1, before as char, found.peptide, after as char))
    });
    BTreeSet::from_iter(shown).into_iter().collect()
}

#[test]
fn a_decoy_carries_its_targets_annotation() {
    let changes = [(4, 5, Change::Modify(Group::SideChain, PHOSPHO)), (7, 8, Change::Replace("K".into()))];
    let expected = [
        "DECOY_a:A8K 3 R.DGESFK.W",
        "DECOY_a:A8K 9 K.WYTHR.E",
        "DECOY_a:S5+Phospho 3 R.DYTHWAGES[+79.9663]FR.E",
        "a:A8K 3 R.DFSEGK.W",
        "a:A8K 9 K.WHTYR.E",
        "a:S5+Phospho 3 R.DFS[+79.9663]EGAWHTYR.E",
    ];
    assert_eq!(variants(annotated("GRDFSEGAWHTYRE", &changes), &Candidates::default()), expected);
}

#[test]
fn a_modified_terminus_ends_the_protein_and_has_no_label() {
    let changes = [(2, 3, Change::Modify(Group::Nterm, ACETYL)), (12, 13, Change::Modify(Group::Cterm, AMIDE))];
    let fixed_mods = modifications(&["nterm:TMT6plex"]);
    let settings = Candidates { fixed_mods, decoys: Decoys::None, ..Candidates::default() };
    let expected = ["a:A3+Acetyl 3 -.[+42.0106]-ADFSR.E", "a:V13+Amidated 8 R.[+229.1629]-EGAWHV-[-0.9840].-"];
    assert_eq!(variants(annotated("GGADFSREGAWHVGG", &changes), &settings), expected);
}

#[test]
fn a_modification_that_is_tried_everywhere_needs_no_annotation() {
    let protein = annotated("GRDFSEGAWHTYRE", &[(4, 5, Change::Modify(Group::SideChain, PHOSPHO))]);
    let settings = Candidates { variable_mods: modifications(&["STY+79.9663"]), ..Candidates::default() };
    assert_eq!(variants(protein, &settings), [""; 0]);
}

#[test]
fn a_shuffle_keeps_each_modification_on_its_kind_of_residue() {
    let changes = [(4, 5, Change::Modify(Group::SideChain, PHOSPHO)), (7, 8, Change::Replace("V".into()))];
    let settings = Candidates { enzyme: "no-cleavage".parse().unwrap(), ..Candidates::default() };
    let database = Database::build(vec![annotated("GRDFSEGAWHTYRE", &changes)], &settings, 1).unwrap();
    let found =
        Vec::from_iter(everything(&database.shuffled(1, 1).unwrap()).iter().map(|found| found.peptide.to_string()));
    let count = |part: &str| found.iter().filter(|peptide| peptide.contains(part)).count();
    assert_eq!([found.len(), count("S[+79.9663]"), count("V"), count("GRDF")], [3, 1, 1, 0]);
}
