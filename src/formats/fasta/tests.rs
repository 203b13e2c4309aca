mod annotated;

use fastrand::Rng;

use super::*;
use crate::formats::fuzz::{self, Trickle, gzip};

/// The proteins as `accession sequence`, and the warnings.
fn parsed(bytes: impl AsRef<[u8]>, chunk_bytes: usize) -> Result<(Vec<String>, Vec<String>)> {
    let mut warnings = Vec::new();
    let proteins = parse(text::decode(Trickle::new(bytes.as_ref(), chunk_bytes))?, &mut |text| warnings.push(text))?;
    let shown = |protein: Protein| format!("{} {}", protein.accession, String::from_utf8(protein.sequence).unwrap());
    Ok((proteins.into_iter().map(shown).collect(), warnings))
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
fn a_header_gives_the_accession_the_description_and_the_gene() {
    for (line, expected) in [
        (
            ">sp|P02768|ALBU_HUMAN Albumin OS=Homo sapiens OX=9606 GN=ALB PE=1",
            ["sp|P02768|ALBU_HUMAN", "Albumin", "ALB"],
        ),
        (">ENSP1.1 pep gene:ENSG1 gene_symbol:ALB description:albumin", ["ENSP1.1", "albumin", "ALB"]),
        (">NP_1.1 albumin [Homo sapiens]\u{1}XP_2.1 other", ["NP_1.1", "albumin [Homo sapiens]", ""]),
        (">a\"b\"c 5\" end", ["a\"b\"c", "5\" end", ""]),
        ("\">a\"\"b one, two\",,", ["a\"b", "one, two", ""]),
        (">\"a\" b", ["a", "b", ""]),
        (">Reverse >sp|P1|A Albumin", ["Reverse_sp|P1|A", "Albumin", ""]),
        (">REVERSED P1 Albumin", ["REVERSED_P1", "Albumin", ""]),
        (">Reverse transcriptase", ["Reverse", "transcriptase", ""]),
        (">a >90% pure", ["a", ">90% pure", ""]),
    ] {
        let protein = parse(format!("{line}\nPEK\n").as_bytes(), &mut drop).unwrap().remove(0);
        assert_eq!([protein.accession, protein.description, protein.gene], expected);
    }
}

#[test]
fn a_common_mark_comes_off_an_accession() {
    for (accession, stated) in [
        ("DECOY_sp|P0|A_HUMAN", "prefix DECOY_"),
        ("REV__sp|P0|A_HUMAN", "prefix REV__"),
        ("sp|XXX_P0|A_HUMAN", "prefix XXX_"),
        ("###REV###sp|P0|A_HUMAN", "prefix ###REV###"),
        ("rev|sp|P0|A_HUMAN", "prefix rev"),
        ("sp|P0_REVERSED|A_HUMAN", "suffix _REVERSED"),
        ("sp|P0|A_HUMAN-decoy", "suffix -decoy"),
    ] {
        assert_eq!(marks(accession).next().unwrap().to_string(), stated);
        assert_eq!(unmarked(accession).unwrap(), "sp|P0|A_HUMAN");
    }
    assert!(!["sp|Q1|REV_HV1H2", "REV1", "Rnd1"].into_iter().any(looks_like_decoy));
}

#[test]
fn a_given_mark_stands_at_an_edge() {
    for (accession, mark) in [("m.sp|A", "m."), ("sp|m.A", "m."), ("sp|A.m", ".m"), ("Reverse_sp|A", ">Reverse >")] {
        assert_eq!(without_mark(accession, mark).unwrap(), "sp|A");
    }
    assert_eq!([without_mark("sp|Am.B", "m."), without_mark("sp|A", "")], [None, None]);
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
        for Protein { accession, sequence, .. } in &proteins {
            assert!(!accession.is_empty() && !accession.contains(char::is_whitespace));
            assert!(
                !sequence.is_empty() && sequence.iter().all(|&letter| letter.is_ascii_uppercase() || letter == b'*')
            );
        }
        for accession in proteins.iter().map(|protein| &protein.accession) {
            assert!(unmarked(accession).is_none_or(|target| target.len() < accession.len()));
        }
    });
}
