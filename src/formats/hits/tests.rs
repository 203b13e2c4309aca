//! What holds for every format: random results read back, however they were saved, and damage is contained.

mod dialects;
mod real;
mod writers;

use std::io::Cursor;

use self::writers::{Case, FORMATS, cases};
use super::{Hits, read};
use crate::{
    chemistry::{mass::mz_of, proforma},
    formats::{fuzz, text},
    spectrum::Entry,
};

fn parse(bytes: impl AsRef<[u8]>) -> anyhow::Result<Hits> {
    read(text::decode(Cursor::new(bytes.as_ref().to_vec()))?)
}

/// Scan, charge, peptide and whether it is a decoy.
type Fact = (Option<i64>, Option<u8>, String, bool);

fn facts(hits: &Hits) -> Vec<Fact> {
    let all = hits.queries.iter().flat_map(|query| query.hits.iter().map(|hit| (query.locator.scan, hit)));
    all.map(|(scan, hit)| (scan, hit.charge, hit.peptide.to_string(), hit.is_decoy())).collect()
}

fn truth(cases: &[Case]) -> Vec<Fact> {
    let all = cases.iter().flat_map(|case| case.hits.iter().map(move |hit| (case, hit)));
    all.map(|(case, hit)| (Some(case.scan), Some(case.charge), hit.0.to_string(), hit.1.starts_with("DECOY"))).collect()
}

#[test]
fn random_results_read_back_from_every_engine() {
    for (format, seed) in FORMATS.iter().flat_map(|format| (0..50).map(move |seed| (format, seed))) {
        let cases = cases(seed);
        let hits = parse((format.write)(&cases)).unwrap();
        assert_eq!(facts(&hits), truth(&cases), "{} {seed}", format.name);
        assert_eq!((&hits.flaws[..], &hits.notes[..]), (&[][..], &[][..]), "{} {seed}", format.name);
        for (query, case) in hits.queries.iter().zip(&cases) {
            assert_eq!(query.qualified, format.has_count.then_some(case.qualified), "{}", format.name);
            assert!((query.locator.precursor_mz.unwrap() - mz_of(case.mass_da, case.charge)).abs() < 1e-6);
            for (hit, (_, protein, score)) in query.hits.iter().zip(&case.hits) {
                assert_eq!((&hit.proteins[0].0, hit.score), (protein, Some(*score)), "{}", format.name);
            }
            let peaks = query.spectrum.as_ref().map(|held| match held {
                Entry::Spectrum(held) => held.peaks.iter().map(|p| (p.mz, p.intensity)).collect(),
                _ => Vec::new(),
            });
            let holds_spectra = ["mascot", "tandem"].contains(&format.name);
            assert_eq!(peaks, holds_spectra.then(|| vec![(200.25, 10.0), (300.5, 20.0)]));
        }
    }
}

#[test]
fn random_lists_read_back_with_any_separator() {
    for (seed, separator) in (0..60).zip(["\t", ",", ";", " ", " | "].into_iter().cycle()) {
        let cases = cases(seed);
        let text = writers::list(&cases).replace("|", "_").replace('\t', separator);
        assert_eq!(facts(&parse(&text).unwrap()), truth(&cases), "{text}");
    }
}

#[test]
fn the_way_a_file_was_saved_changes_nothing() {
    for write in FORMATS.iter().map(|format| format.write).chain([writers::list as fn(&[Case]) -> String]) {
        let text = write(&cases(1));
        let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let saved = [text.replace('\n', "\r\n").into(), text.replace('\n', "\r").into(), fuzz::gzip(&utf16), utf16];
        for bytes in saved {
            let trickled = text::decode(fuzz::Trickle::new(&bytes, 7)).unwrap();
            assert_eq!(read(trickled).unwrap(), parse(&text).unwrap());
        }
    }
}

#[test]
fn a_file_cut_anywhere_gives_no_false_peptide() {
    let cases = cases(2);
    let peptides: Vec<String> = truth(&cases).into_iter().map(|fact| fact.2).collect();
    for format in &FORMATS {
        let text = (format.write)(&cases);
        for cut in 1..text.trim_end().len() {
            let Some(hits) = parse(&text[..cut]).ok().filter(|hits| hits.engine.is_some()) else { continue };
            let found: Vec<String> = hits.all().map(|hit| hit.peptide.to_string()).collect();
            assert!(peptides.starts_with(&found), "{} at {cut}", format.name);
            // SEQUEST's two formats have no closing mark.
            assert!(!hits.flaws.is_empty() || ["out", "sqt"].contains(&format.name), "{} at {cut}", format.name);
        }
    }
}

#[test]
fn a_damaged_peptide_costs_one_hit_and_is_placed() {
    let cases = cases(3);
    let start = &cases[1].hits[0].0.sequence()[..2];
    let mut expected = truth(&cases);
    expected.remove(cases[0].hits.len());
    for format in &FORMATS {
        let mut damaged = self::cases(3);
        damaged[1].hits[0].0.residues[1] = b'?';
        damaged[1].hits[0].0.shifts_da[1] = 0.0;
        let hits = parse((format.write)(&damaged)).unwrap();
        assert_eq!(facts(&hits), expected, "{}", format.name);
        let [flaw] = &hits.flaws[..] else { panic!("{}: {:?}", format.name, hits.flaws) };
        assert!(flaw.detail.starts_with("line ") && flaw.detail.contains(&format!("{}?", &start[..1])), "{flaw:?}");
    }
}

/// Whatever is read can be scored.
fn survives(bytes: &[u8]) {
    for hit in parse(bytes).iter().flat_map(Hits::all) {
        assert_eq!(proforma::check(&hit.peptide), Ok(()));
        assert_eq!(hit.peptide.residues.len(), hit.peptide.shifts_da.len());
        assert!(hit.charge != Some(0) && hit.evalue.is_none_or(|evalue| evalue >= 0.0 && evalue.is_finite()));
    }
}

macro_rules! fuzz_tests {
    ($($name:ident: $write:expr, $dialect:expr;)*) => {$(
        #[test]
        fn $name() {
            fuzz::run(stringify!($name), &[$write(&cases(4)), $dialect.to_owned()], survives);
        }
    )*};
}

fuzz_tests! {
    fuzz_mascot: FORMATS[0].write, dialects::MASCOT;
    fuzz_tandem: FORMATS[1].write, dialects::TANDEM;
    fuzz_out: FORMATS[2].write, dialects::OUT;
    fuzz_sqt: FORMATS[3].write, dialects::COMET_SQT;
    fuzz_pepxml: FORMATS[4].write, dialects::PEPXML;
    fuzz_mzidentml: FORMATS[5].write, dialects::MZIDENTML;
    fuzz_list: writers::list, dialects::SPREADSHEET;
}

#[test]
fn fuzz_proforma() {
    let seeds = [
        "<[TMT6plex]@K,N-term:A>[Acetyl]-AEM[U:Oxidation|+15.99#g1]S[#g1]K-[Formula:[13C2]H-1]/2",
        "K.n[43]PEM[147]C+57.02T(Phospho (STY))Kc[16].R",
        "_(UniMod:1)pepm[15,9949]k_",
    ];
    fuzz::run("proforma", &seeds, |bytes| {
        if let Ok(ion) = proforma::parse_ion(&String::from_utf8_lossy(bytes)) {
            assert!(proforma::check(&ion.peptide).is_ok() && ion.peptide.mass_da().is_finite());
        }
    });
}
