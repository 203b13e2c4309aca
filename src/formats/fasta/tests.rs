use fastrand::Rng;

use super::{decoy::DecoyMark, *};
use crate::formats::fuzz::{self, Trickle, gzip};

/// The proteins as `accession sequence`, and the warnings.
fn parsed(bytes: impl AsRef<[u8]>, chunk_bytes: usize) -> Result<(Vec<String>, Vec<String>)> {
    let mut warnings = Vec::new();
    let proteins = parse(text::decode(Trickle::new(bytes.as_ref(), chunk_bytes))?, &mut |text| warnings.push(text))?;
    let shown = |protein: Protein| format!("{} {}", protein.accession, String::from_utf8(protein.sequence).unwrap());
    Ok((proteins.into_iter().map(shown).collect(), warnings))
}

fn mark_of(accession: impl Fn(usize) -> String) -> Option<DecoyMark> {
    let accessions = (0..20).flat_map(|number| [format!("sp|P{number}|A_HUMAN"), accession(number)]);
    decoy_mark(&accessions.map(|accession| Protein { accession, sequence: b"K".into() }).collect::<Vec<_>>())
}

#[test]
fn proteins_come_back_however_they_are_wrapped_and_saved() {
    let mut random = Rng::with_seed(1);
    for _ in 0..300 {
        let (mut text, mut expected) = (["", "\u{feff}", "; a comment\n\n"][random.usize(..3)].to_owned(), Vec::new());
        for number in 0..random.usize(1..6) {
            let letters = (0..random.usize(1..200)).map(|_| *random.choice(b"ACDEFGHIKLMNPQRSTVWYUOBJXZ").unwrap());
            let sequence = String::from_utf8(letters.collect()).unwrap();
            expected.push(format!("sp|P{number}|A {sequence}"));
            let spelt = if random.bool() { sequence.to_lowercase() } else { sequence };
            let pieces: Vec<_> = spelt.as_bytes().chunks(random.usize(1..80)).map(String::from_utf8_lossy).collect();
            let body = pieces.join(["\n", " ", "\t\n\n", " 60\n"][random.usize(..4)]);
            let end = ["\n", "*\n", "\n\n", ""][random.usize(..4)];
            text += &format!(">sp|P{number}|A 5'->3' é; #1\n{body}{end}");
        }
        let text = text.replace('\n', ["\n", "\r\n", "\r"][random.usize(..3)]);
        let bytes = if random.bool() { gzip(text.as_bytes()) } else { text.into_bytes() };
        assert_eq!(parsed(bytes, random.usize(1..500)).unwrap(), (expected, vec![]));
    }
}

#[test]
fn a_stop_inside_a_protein_is_kept_so_that_no_peptide_spans_it() {
    assert_eq!(parsed(">a\nPEP*TIDE**\n", 64).unwrap().0, ["a PEP*TIDE"]);
}

#[test]
fn odd_entries_are_warned_of_once_for_each_kind() {
    let (proteins, warnings) = parsed("My proteins\n>a\nPEK\n>b\n>c\n>a\nMEK\n>\nWEK\n", 64).unwrap();
    assert_eq!(proteins, ["a PEK", "a MEK", "unnamed_5 WEK"]);
    let expected =
        ["above the first header", "without a name", "without a sequence, left out: 2", "repeat an accession"];
    assert!(warnings.len() == 4 && warnings.iter().zip(expected).all(|(a, b)| a.contains(b)), "{warnings:?}");
}

#[test]
fn what_is_not_a_protein_database_is_refused_with_the_cause() {
    let cases = [
        ("", "empty"),
        (">a\n>b\n", "no sequence"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        ("PEPTIDEK\n", "not FASTA"),
        (">a\nPEPTIDE\nPEP$IDE\n", "line 3: '$' is not an amino acid"),
        (">a\nPEP\0\0\0\n", "line 2"),
        (&format!(">gene\n{}\n", "atggcn".repeat(20)), "nucleotide"),
    ];
    for (text, cause) in cases {
        let error = format!("{:#}", parsed(text, 64).unwrap_err());
        assert!(error.contains(cause), "{error}");
    }
    let zipped = gzip(">a\nPEPTIDE\n".repeat(50).as_bytes());
    assert!(format!("{:#}", parsed(&zipped[..zipped.len() - 9], 64).unwrap_err()).contains("cut short"));
}

#[test]
fn decoys_are_found_under_the_common_prefixes_and_suffixes() {
    let forms = [
        ("DECOY_sp|P0|A_HUMAN", "prefix DECOY_"),
        ("rev_sp|P0|A_HUMAN", "prefix rev_"),
        ("REV__P0", "prefix REV__"),
        ("XXX_P0", "prefix XXX_"),
        ("###REV###P0", "prefix ###REV###"),
        ("sp|P0_REVERSED|A_HUMAN", "suffix _REVERSED"),
        ("P0-decoy", "suffix -decoy"),
    ];
    for (form, stated) in forms {
        let mark = mark_of(|number| form.replace('0', &number.to_string())).expect(form);
        assert_eq!(mark.to_string(), stated);
        assert!(mark.marks(form) && !mark.marks("sp|P0|A_HUMAN"));
    }
}

#[test]
fn proteins_with_unlucky_names_are_not_decoys() {
    assert_eq!(mark_of(|number| format!("sp|Q{number}|REV_HV1H2")), None);
    assert_eq!(mark_of(|number| format!("REV{number}")), None);
    assert_eq!(mark_of(|number| if number == 0 { "DECOY_1".into() } else { format!("Q{number}") }), None);
}

#[test]
fn fuzz_fasta() {
    let seeds =
        [">sp|P1|A_HUMAN a\nMPEPTIDEK\nAAAR*\n>rev_sp|P1|A_HUMAN\nkeditpep m 10\n", ";é\n\">a\",,\r\nPEK>b_REV\rMK"];
    fuzz::run("fasta", &seeds, |bytes| {
        let whole = parsed(bytes, usize::MAX).ok();
        assert_eq!(parsed(bytes, 3).ok(), whole);
        let Ok(proteins) =
            text::decode(Trickle::new(bytes, 64)).map_err(Into::into).and_then(|text| parse(text, &mut drop))
        else {
            return;
        };
        for Protein { accession, sequence } in &proteins {
            assert!(!accession.is_empty() && !accession.contains(char::is_whitespace));
            assert!(
                !sequence.is_empty() && sequence.iter().all(|&letter| letter.is_ascii_uppercase() || letter == b'*')
            );
        }
        if let Some(mark) = decoy_mark(&proteins) {
            assert!(proteins.iter().any(|protein| mark.marks(&protein.accession)));
        }
    });
}
