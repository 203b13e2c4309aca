//! Whatever decoys a FASTA brings, none is taken for a target, and those searched are as many as the targets.

use super::*;
use crate::table;

type Scramble = fn(&mut [u8]);

fn targets() -> Vec<Protein> {
    let mut random = fastrand::Rng::with_seed(1);
    let protein = |number| {
        let residues = (0..random.usize(60..400)).map(|_| ROBINSON[random.usize(..20)].0);
        Protein::new(format!("sp|P{number}|A"), Vec::from_iter([b'M'].into_iter().chain(residues)))
    };
    (0..200).map(protein).collect()
}

fn reversed(sequence: &mut [u8]) {
    sequence.reverse();
}

/// Each tryptic peptide backwards, but for its last residue. The first M stays.
fn pseudo_reversed(sequence: &mut [u8]) {
    sequence[1..].split_mut(|letter| b"KR".contains(letter)).for_each(<[u8]>::reverse);
}

fn shuffled(sequence: &mut [u8]) {
    fastrand::Rng::with_seed(sequence.len() as u64).shuffle(sequence);
}

/// The targets, and decoys for the first `count` of them. `#` in `name` stands for the target's number.
fn opened(name: &str, count: usize, change: fn(&mut [u8]), mark: Option<&str>) -> Result<Database> {
    let mut decoys = targets()[..count].to_vec();
    for (number, decoy) in decoys.iter_mut().enumerate() {
        decoy.accession = name.replace('#', &number.to_string());
        change(&mut decoy.sequence);
    }
    let settings = Candidates { decoy_mark: mark.map(String::from), ..Candidates::default() };
    Database::build([targets(), decoys].concat(), &settings, 1)
}

#[test]
fn whole_sets_of_decoys_are_used_and_paired_with_their_targets() {
    let cases: [(&str, Scramble, Option<&str>); 9] = [
        ("rev_sp|P#|A", reversed, None),
        ("sp|P#_REVERSED|A", pseudo_reversed, None),
        ("Random_#", shuffled, None),
        ("mirror.sp|P#|A", reversed, None),
        ("sp|mirror.P#|A", pseudo_reversed, None),
        ("Q#", reversed, None),
        ("sp|P#|A", reversed, None),
        ("mirror.sp|P#|A", shuffled, Some("mirror.")),
        ("Q#~", pseudo_reversed, Some("~")),
    ];
    for (name, change, mark) in cases {
        let (database, folder) = (opened(name, 200, change, mark).unwrap(), tempfile::tempdir().unwrap());
        let ends_in_m = targets().iter().filter(|target| target.sequence.ends_with(b"M")).count();
        // Where the names do not help, a protein with M at both ends cannot be told from its reversal.
        let undecided = if name == "Q#" || name == "sp|P#|A" { ends_in_m } else { 0 };
        assert_eq!(database.digest.proteins.targets, 200 + undecided, "{name}");
        if undecided == 0 {
            assert!(database.decoying == Decoying::Own && database.source.warnings.is_empty(), "{name}");
            database.write_proteins(&folder.path().join("proteins.parquet"), &Stamp::default()).unwrap();
            let mut pairs = Vec::new();
            table::proteins::read(folder.path(), |row| {
                pairs.extend(row.decoy_of.map(|of| [row.accession, of].join(" ")))
            })
            .unwrap();
            let expected = (0..200).map(|number| format!("{} sp|P{number}|A", name.replace('#', &number.to_string())));
            assert!(pairs.len() == 200 && expected.into_iter().all(|pair| pairs.contains(&pair)), "{name}");
        }
    }
}

#[test]
fn decoys_for_a_part_of_the_targets_give_way_to_made_ones() {
    let cases: [(&str, usize, Scramble); 6] = [
        ("rev_sp|P#|A", 180, reversed),
        ("rev_sp|P#|A", 80, shuffled),
        ("XXX_sp|P#|A", 1, shuffled),
        ("mirror.sp|P#|A", 3, reversed),
        ("Random_#", 12, |sequence| sequence.fill(b'W')),
        ("Reverse", 200, reversed),
    ];
    for (name, count, change) in cases {
        let database = opened(name, count, change, None).unwrap();
        assert_eq!((database.digest.proteins.accessions.len(), database.digest.proteins.targets), (200, 200), "{name}");
        assert!(database.decoying == Decoying::Generated, "{name}");
        assert!(database.source.warnings[0].contains(&format!("own {count} decoys")), "{name}");
    }
}

#[test]
fn what_cannot_be_decided_asks_for_the_mark() {
    assert!(opened("Q#", 200, pseudo_reversed, None).err().unwrap().to_string().contains("--decoy-mark"));
    let entrapment = opened("trap#", 200, shuffled, None).unwrap();
    assert_eq!(entrapment.digest.proteins.targets, 400);
    assert!(entrapment.source.warnings[0].contains("400 proteins are shuffles"));
    assert!(opened("", 0, reversed, Some("mirror.")).unwrap().source.warnings[0].contains("sets no proteins apart"));
}

#[test]
fn proteins_with_unlucky_names_stay_targets() {
    for (name, count) in [("sp|Q#|REV_HV1H2", 200), ("REV#", 200), ("Rev_#", 30), ("Decoy_receptor_#", 3)] {
        let database = opened(name, count, |sequence| sequence[..20].fill(b'W'), None).unwrap();
        assert_eq!(database.digest.proteins.targets, 200 + count, "{name}");
    }
}

#[test]
fn the_table_of_proteins_has_their_descriptions_and_sequences() {
    let protein = Protein { description: "Albumin".into(), gene: "ALB".into(), ..Protein::new("b", "PEP*TIDE") };
    let database = Database::build(vec![protein, Protein::new("a", "MIK")], &Candidates::default(), 1).unwrap();
    let (folder, mut rows) = (tempfile::tempdir().unwrap(), Vec::new());
    let folder = folder.path().join("_proteins");
    table::proteins::read(&folder, |_| panic!("the folder is absent")).unwrap();
    database.write_proteins(&folder.join("part.parquet"), &Stamp::default()).unwrap();
    table::proteins::read(&folder, |p| rows.push([p.accession, p.description, p.gene, p.sequence].join(","))).unwrap();
    assert_eq!(rows, ["a,,,MIK", "b,Albumin,ALB,PEP*TIDE"]);
}
