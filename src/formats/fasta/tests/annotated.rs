//! PEFF and UniProt's XML.

use super::*;
use crate::formats::fasta::annotation::MAX_ANNOTATIONS;

const PEFF: &str = r"# PEFF 1.0
# //
# Prefix=db
# NumberOfEntries=1
# //
>db:P1 \PName=(Albumin \(short\)) (ALB1) \GName=ALB \Length=12 \VariantSimple=(3|T|dbSNP)(7:5|*) \VariantComplex=(6|8|)(9|9|GG) \ModResPsi=(4,10|MOD:00046|O-phospho-L-serine) \ModResUnimod=(2|UNIMOD:1|Acetyl) \ModRes=(11||N-linked (GlcNAc...)) \Processed=(1|4|PEFF:0001021|signal peptide)
MAKSRPEPTSNK
";

const XML: &str = r#"<?xml version="1.0"?>
<uniprot xmlns="http://uniprot.org/uniprot"><entry dataset="Swiss-Prot">
<accession>P1</accession><accession>Q2</accession><name>ALBU_HUMAN</name>
<protein><recommendedName><fullName>Albumin &amp; more</fullName></recommendedName></protein>
<gene><name type="primary">ALB</name><name type="synonym">ALB1</name></gene>
<comment><isoform><name>2</name><sequence type="described"/></isoform></comment>
<feature type="signal peptide"><location><begin status="unknown"/><end position="4"/></location></feature>
<feature type="sequence variant"><original>K</original><variation>T</variation><location><position position="3"/></location></feature>
<feature type="sequence variant"><original>R</original><variation>*</variation><location><position position="5"/></location></feature>
<feature type="splice variant"><location><begin position="6"/><end position="8"/></location></feature>
<feature type="sequence variant"><original>T</original><variation>GG</variation><location><position position="9"/></location></feature>
<feature type="sequence variant"><original>W</original><variation>A</variation><location sequence="P1-2"><position position="90"/></location></feature>
<feature type="sequence conflict"><original>M</original><variation>A</variation><location><position position="1"/></location></feature>
<feature type="modified residue" description="N-acetylalanine"><location><position position="2"/></location></feature>
<feature type="modified residue" description="Phosphoserine"><location><position position="4"/></location></feature>
<feature type="modified residue" description="Phosphoserine; by PKA"><location><position position="10"/></location></feature>
<feature type="glycosylation site" description="N-linked (GlcNAc...)"><location><position position="11"/></location></feature>
<sequence length="12">MAKSRP
EPTSNK</sequence></entry></uniprot>
"#;

fn read(text: &str) -> Result<(Vec<Protein>, Vec<String>), String> {
    let mut warnings = Vec::new();
    let proteins = parse(text.as_bytes(), &mut |warning| warnings.push(warning));
    Ok((proteins.map_err(|error| format!("{error:#}"))?, warnings))
}

fn labels(protein: &Protein) -> String {
    Vec::from_iter(protein.annotations.iter().map(|annotation| annotation.label(&protein.sequence))).join(" ")
}

#[test]
fn both_formats_give_variants_modifications_and_processed_ends() {
    for (text, names) in [(PEFF, ["db:P1", "Albumin (short)"]), (XML, ["sp|P1|ALBU_HUMAN", "Albumin & more"])] {
        let (proteins, warnings) = read(text).unwrap();
        let [protein] = &proteins[..] else { panic!("{proteins:?}") };
        assert_eq!([&protein.accession, &protein.description, &protein.gene], [names[0], names[1], "ALB"]);
        assert_eq!(labels(protein), "A2+Acetyl K3T S4+Phospho start5 end4 R5* P6_P8del T9delinsGG S10+Phospho");
        assert_eq!(protein.annotations[0].change, Change::Modify(Group::Nterm, 1));
        assert!(
            matches!(&warnings[..], [only] if only.contains("left out: 1 (the first is `N-linked")),
            "{warnings:?}"
        );
    }
}

#[test]
fn an_annotation_that_cannot_be_is_refused_with_its_line() {
    let cases = [
        (PEFF, "PEFF 1.0", "PEFF 2.0", "line 1: it is PEFF `2.0`"),
        (PEFF, "Length=12", "Length=11", r"line 6: \Length of `db:P1` is `11`, but the sequence has 12"),
        (PEFF, "(3|T|", "(13|T|", r"line 6: \VariantSimple of `db:P1`: `13|T|dbSNP`: the sequence has no position 13"),
        (PEFF, "(3|T|", "(0|T|", "no position 0"),
        (PEFF, "(3|T|", "(3|RS|", "one residue"),
        (PEFF, "(3|T|", "(3|-|", "one residue"),
        (PEFF, "(6|8|)", "(8|6|)", "ends before it begins"),
        (PEFF, "(2|UNIMOD", "(H|UNIMOD", "`H` is no position"),
        (PEFF, "|GG)", "|GG", "never closed"),
        (XML, "length=\"12\"", "length=\"11\"", "line 19: the sequence of `sp|P1|ALBU_HUMAN` has 12 residues"),
        (XML, "position=\"3\"", "position=\"13\"", "on line 8: the sequence has no position 13"),
        (XML, "position=\"3\"", "position=\"0\"", "line 8: a position must be"),
        (XML, "<original>K", "<original>W", "on line 8: the sequence has `K` there"),
        (XML, "</uniprot>", "", "cut short"),
        (XML, "</gene>", "", "line 19"),
    ];
    for (text, from, to, cause) in cases {
        let error = read(&text.replacen(from, to, 1)).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn what_is_not_searched_is_warned_of() {
    let warns = |text: &str, words: &str| read(text).unwrap().1.iter().any(|warning| warning.contains(words));
    assert!(warns(&PEFF.replace("Entries=1", "Entries=2"), "is it whole?"));
    assert!(warns(&PEFF.replace("# PEFF 1.0", ""), "not read since"));
    let variants = String::from_iter((1..=MAX_ANNOTATIONS + 1).map(|position| format!("({position}|A)")));
    let crowded = format!("# PEFF 1.0\n>a \\VariantSimple={variants}\n{}", "W".repeat(MAX_ANNOTATIONS + 1));
    assert!(warns(&crowded, "only the first 20000"));
    assert_eq!(read(&crowded).unwrap().0[0].annotations.len(), MAX_ANNOTATIONS);
}

#[test]
fn a_database_that_says_it_holds_decoys_has_them_marked() {
    let text =
        "# PEFF 1.0\n# //\n# Decoy=true\n# Prefix=b\n# //\n# Prefix=a\n# Decoy=false\n# //\n>a:1\nPEK\n>b:1\nKEP\n";
    assert_eq!(parsed(text, 64).unwrap().0, ["a:1 PEK", "DECOY_b:1 KEP"]);
}

#[test]
fn the_published_examples_are_read_and_the_invalid_one_is_refused() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/annotated");
    let Ok(files) = ["psi", "pyteomics", "uniprot_xml"].map(|name| folder.join(name).read_dir()).into_iter().collect()
    else {
        return eprintln!("skipped: {} is not here", folder.display());
    };
    let files: Vec<std::fs::ReadDir> = files;
    for path in files.into_iter().flatten().map(|file| file.unwrap().path()) {
        let text = std::fs::read_to_string(&path).unwrap();
        match read(&text) {
            Err(error) => assert!(path.ends_with("PEFF_Tiny_INValid1.peff") && error.starts_with("line 42"), "{error}"),
            Ok((proteins, _)) => {
                assert_eq!(proteins.len(), text.matches("\n>").count() + text.matches("</entry>").count(), "{path:?}");
                assert!(proteins.iter().any(|protein| !protein.annotations.is_empty()), "{path:?}");
                assert!(!path.ends_with("PEFF_Tiny_INValid1.peff"));
            }
        }
    }
}

#[test]
fn fuzz_annotations() {
    fuzz::run("annotations", &[PEFF, XML], |bytes| {
        let proteins =
            text::decode(Trickle::new(bytes, 64)).map_err(Into::into).and_then(|text| parse(text, &mut drop));
        for protein in proteins.unwrap_or_default() {
            assert!(protein.annotations.iter().all(|annotation| annotation.is_sound(protein.sequence.len())));
            assert_eq!(labels(&protein).is_empty(), protein.annotations.is_empty());
        }
    });
}
