//! Flags, pipeline files and help.

use crate::harness::{SEARCH, Scratch};

fn printed(scratch: &Scratch, arguments: &str) -> String {
    String::from_utf8(scratch.expect(0, arguments).stdout).unwrap()
}

#[test]
fn every_flag_sets_its_key() {
    let scratch = Scratch::new(0);
    for (flag, line) in [
        ("--precursor-tolerance 7ppm", r#"precursor_tolerance = "7ppm""#),
        ("--precursor-tolerance auto", r#"precursor_tolerance = "auto""#),
        ("--isotope-errors -1,2,0", "isotope_errors = [-1, 0, 2]"),
        ("--fragment-tolerance 0.4Da", r#"fragment_tolerance = "0.4Da""#),
        ("--enzyme lys-c", r#"enzyme = "lys-c""#),
        ("--cleavage semi", r#"cleavage = "semi""#),
        ("--missed-cleavages 4", "missed_cleavages = 4"),
        ("--length 5-9", r#"length = "5-9""#),
        ("--fixed-mod none", "fixed_mods = []"),
        ("--variable-mod S+80 --variable-mod nterm+42", r#"variable_mods = ["S+80", "nterm+42"]"#),
        ("--max-mods 1", "max_mods = 1"),
        ("--scorers XCorr,raid", r#"scorers = ["xcorr", "raid"]"#),
        ("--decoys none", r#"decoys = "none""#),
        ("--top 9", "top = 9"),
        ("--keep-evalue 1", "keep_evalue = 1.0"),
        ("--statistics exact", r#"statistics = "exact""#),
    ] {
        assert!(!printed(&scratch, "pipeline high-res").contains(line), "{line}");
        assert!(printed(&scratch, &format!("pipeline high-res {flag}")).contains(line), "{flag}");
    }
}

#[test]
fn a_printed_pipeline_reads_back_however_it_was_saved() {
    let scratch = Scratch::new(0);
    let text = printed(&scratch, "pipeline tmt --top 2");
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    scratch.write("my.toml", Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes)));
    assert_eq!(printed(&scratch, "pipeline my.toml"), text);
}

#[test]
fn wrong_usage_is_status_2_and_says_what_would_be_right() {
    let scratch = Scratch::new(1);
    scratch.write("typo.toml", "[candidates]\nmissed_clevages = 1\n");
    scratch.expect(2, "pipeline typo.toml").says("typo.toml").says("did you mean `missed_cleavages`");
    scratch.write("empty.toml", "\n");
    scratch.expect(2, "pipeline empty.toml").says("empty.toml is empty");
    scratch.expect(2, "pipeline hi-res").says("high-res");
    scratch.expect(2, "search run.mgf").says("--fasta");
    for (flags, words) in [
        ("--scorers mascot", "xcorr"),
        ("--precursor-tolerance 20", "20ppm"),
        ("--top 0", "1 or more"),
        ("--threads 0", "--threads"),
        ("-o results/ --format tsv", "always Parquet"),
        ("-o results/ --skipped s.parquet", "--skipped"),
    ] {
        scratch.expect(2, &format!("{SEARCH} {flags}")).says(words);
    }
    assert!(!scratch.path("results").exists());
}

#[test]
fn help_has_examples_and_completions_have_flags() {
    let scratch = Scratch::new(0);
    assert!(printed(&scratch, "--help").contains("allpep search run.mzML"));
    assert!(printed(&scratch, "search --help").contains("allpep search run.mzML"));
    assert!(printed(&scratch, "completions bash").contains("--precursor-tolerance"));
}
