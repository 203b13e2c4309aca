//! What holds for every format.

mod acquisition;
mod peak_lists;
mod profiles;
mod writers;
mod xml;

use std::io;

use fastrand::Rng;

use super::*;
use crate::{
    formats::fuzz::{self, Trickle, gzip},
    spectrum::{Reason, Spectrum},
};
use writers::{ALL, DTA, MGF, MS2, MZDATA, MZML, MZXML, PKL, Sample, Writer, samples};

fn read(bytes: impl AsRef<[u8]>) -> Vec<Entry> {
    from_reader(Cursor::new(bytes.as_ref().to_vec())).unwrap().collect()
}

fn three() -> Vec<Sample> {
    samples(3, &mut Rng::with_seed(3))
}

fn spectrum(entry: &Entry) -> &Spectrum {
    match entry {
        Entry::Spectrum(spectrum) => spectrum,
        other => panic!("{other:?}"),
    }
}

fn is_sample(entry: &Entry, sample: &Sample) -> bool {
    let Entry::Spectrum(spectrum) = entry else { return false };
    (spectrum.precursor_mz - sample.mz).abs() < 1e-9
        && spectrum.charges == [sample.charge]
        && spectrum.peaks.iter().map(|peak| (peak.mz, f64::from(peak.intensity))).eq(sample.peaks.iter().copied())
}

#[track_caller]
fn assert_holds(entries: &[Entry], samples: &[Sample]) {
    let is_same = entries.len() == samples.len() && entries.iter().zip(samples).all(|(a, b)| is_sample(a, b));
    assert!(is_same, "{entries:?} is not {samples:?}");
}

#[track_caller]
fn assert_skipped(entry: &Entry, reason: Reason, words: &str) {
    let is_so = matches!(entry, Entry::Skipped(skipped) if skipped.reason == reason && skipped.detail.contains(words));
    assert!(is_so, "{entry:?} is not {reason:?} with {words:?}");
}

fn is_damaged(entry: &Entry) -> bool {
    matches!(entry, Entry::Skipped(skipped) if skipped.reason == Reason::Damaged)
}

/// Reads three spectra of which the second is changed, checks that the others are untouched, and returns that one.
#[track_caller]
fn second_after(writer: &Writer, change: impl Fn(&str, &Sample) -> String) -> Entry {
    let samples = three();
    let clean = (writer.spectrum)(&samples[1]);
    let changed = change(&clean, &samples[1]);
    assert_ne!(changed, clean);
    let entries = read(writer.write(&samples).replace(&clean, &changed));
    assert!(
        entries.len() == 3 && is_sample(&entries[0], &samples[0]) && is_sample(&entries[2], &samples[2]),
        "{entries:?}"
    );
    entries[1].clone()
}

#[test]
fn every_format_gives_back_its_spectra_however_it_is_saved_and_read() {
    let mut random = Rng::with_seed(1);
    for writer in ALL.iter().cycle().take(40 * ALL.len()) {
        let samples = samples(random.i64(1..12), &mut random);
        let text = writer.write(&samples).replace('\n', ["\n", "\r\n", "\r", " \n"][random.usize(..4)]);
        let bytes = match random.u8(..3) {
            0 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            1 => format!("\u{feff}{text}").into_bytes(),
            _ => text.trim_end().into(),
        };
        let (first, second) = bytes.split_at(random.usize(..bytes.len()));
        let bytes = if random.bool() { [gzip(first), gzip(second)].concat() } else { bytes };
        assert_eq!(sniff(&bytes).map(Kind::name), Some(writer.name));
        let entries: Vec<_> = from_reader(Trickle::new(&bytes, 1 << random.u8(3..14))).unwrap().collect();
        assert_holds(&entries, &samples);
        for (entry, sample) in entries.iter().zip(&samples).filter(|_| !["DTA", "PKL"].contains(&writer.name)) {
            assert_eq!(
                (spectrum(entry).scan, spectrum(entry).retention_time_s),
                (Some(sample.scan), Some(sample.time_s))
            );
        }
    }
}

#[test]
fn files_joined_with_cat_give_the_spectra_of_both() {
    for writer in ALL {
        assert_holds(&read(writer.write(&three()).repeat(2)), &[three(), three()].concat());
    }
}

#[test]
fn a_cut_at_any_byte_keeps_the_spectra_before_it_and_is_reported() {
    let samples = three();
    for writer in [MZML, MZXML, MZDATA, MGF] {
        let text = writer.write(&samples);
        let end_of = |count: usize| writer.write(&samples[..count]).len() - writer.tail.len() - 1;
        for cut in end_of(1)..=end_of(3) {
            let whole = (1..=3).filter(|&count| end_of(count) <= cut).count();
            let entries = read(&text[..cut]);
            assert_holds(&entries[..whole], &samples[..whole]);
            // An MGF has no closing line, so a cut between two blocks cannot be seen.
            let is_seen = writer.name != "MGF" || cut > end_of(whole) + 1;
            assert_eq!(entries.len(), whole + usize::from(is_seen), "{} cut at {cut}", writer.name);
            entries[whole..].iter().for_each(|last| assert_skipped(last, Reason::Damaged, "cut short"));
        }
    }
}

#[test]
fn cut_gzip_ends_in_a_damaged_entry_and_gives_no_half_spectrum() {
    let samples = samples(200, &mut Rng::with_seed(2));
    for writer in ALL {
        let zipped = gzip(writer.write(&samples).as_bytes());
        let entries = read(&zipped[..zipped.len() / 2]);
        let (last, whole) = entries.split_last().unwrap();
        assert_skipped(last, Reason::Damaged, "gzip data are cut short");
        assert!(whole.len() > 50);
        assert_holds(whole, &samples[..whole.len()]);
    }
}

#[test]
fn a_followed_format_yields_a_spectrum_without_reading_past_it() {
    struct Stalled;
    impl Read for Stalled {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("this read would wait for the writer")
        }
    }
    for writer in [MZML, MGF] {
        let text = writer.write(&three());
        let written = text.strip_suffix(writer.tail).unwrap().trim_end().as_bytes();
        assert!(sniff(written).unwrap().can_be_followed());
        for chunk_bytes in [1, 7, usize::MAX] {
            let entries = from_reader(Trickle::new(written, chunk_bytes).chain(Stalled)).unwrap();
            assert_holds(&entries.take(3).collect::<Vec<_>>(), &three());
        }
    }
}

#[test]
fn one_wrong_byte_in_a_spectrum_costs_no_other() {
    let samples = three();
    for writer in [MZML, MZXML, MZDATA, MGF] {
        let text = writer.write(&samples);
        let start = writer.write(&samples[..1]).len() - writer.tail.len();
        for at in start..start + (writer.spectrum)(&samples[1]).len() - 1 {
            for wrong in *b"\0<\"~" {
                let mut bytes = text.clone().into_bytes();
                bytes[at] = wrong;
                let entries = read(&bytes);
                let is_kept = is_sample(&entries[0], &samples[0]) && is_sample(entries.last().unwrap(), &samples[2]);
                let is_told = wrong != 0 || is_damaged(&entries[1]);
                assert!(
                    entries.len() == 3 && is_kept && is_told,
                    "{:?}: {entries:?}",
                    (writer.name, at - start, wrong)
                );
            }
        }
    }
}

#[test]
fn files_of_other_kinds_are_refused_with_advice() {
    let thermo: Vec<u8> = "\u{a101}Finnigan\0\0\0".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let cases: [(&[u8], &str); 7] = [
        (b"", "empty"),
        (&thermo, "Thermo raw file"),
        (b"<!DOCTYPE html>\n<html><body>404</body></html>", "web page"),
        (b">protein\nPEPTIDE\n", "--fasta"),
        (b"<?xml version=\"1.0\"?>\n<MzIdentML/>", "none of mzML"),
        (b"147.11 2034.5\n175.12 99.25\n", "`147.11 2034.5` is not the precursor row"),
        (b"H\tSQTGenerator\tx\nS\t1\t1\t2\t0\thost\t1000.5\t20.1\t3.1\t77\n", "none of mzML"),
    ];
    for (bytes, advice) in cases {
        let error = from_reader(Cursor::new(bytes.to_vec())).err().unwrap().to_string();
        assert!(error.contains(advice), "{error}");
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("analysis.tdf"), "").unwrap();
    let error = format!("{:#}", open(folder.path()).err().unwrap());
    assert!(error.contains("Bruker") && error.contains("msconvert"), "{error}");
}

#[test]
fn a_run_is_named_without_its_format_and_compression() {
    for path in ["a/run.1.mzML", "run.1.MGF.gz", "run.1.mzData.xml", "run.1.ms2", "run.1.RAW", "a/run.1.d/", "run.1"] {
        assert_eq!(run_name(path), "run.1");
    }
}

/// Whatever the bytes, entries are numbered without a gap, are sound, and do not depend on the size of the reads.
fn fuzz_format(name: &str, seeds: &[String]) {
    fuzz::run(name, seeds, |bytes| {
        let Ok(entries) = from_reader(Cursor::new(bytes.to_vec())) else { return };
        let entries: Vec<_> = entries.collect();
        for (index, entry) in (0..).zip(&entries) {
            assert_eq!(entry.index(), index);
            match entry {
                Entry::Spectrum(spectrum) => {
                    assert!(spectrum.precursor_mz > 0.0 && spectrum.precursor_mz.is_finite());
                    assert!(spectrum.charges.is_sorted() && !spectrum.charges.contains(&0));
                    assert!(spectrum.peaks.is_sorted_by_key(|peak| peak.mz));
                }
                Entry::Scan(scan) => panic!("{scan:?} was not asked for"),
                Entry::Skipped(skipped) => assert!(skipped.detail.starts_with("line ") && skipped.detail.len() < 600),
            }
        }
        let kind = sniff(bytes).unwrap();
        assert_eq!(
            (kind.read)(text::decode(Trickle::new(bytes, 5)).unwrap(), Levels::default()).collect::<Vec<_>>(),
            entries
        );
        let all = from_reader_with(Cursor::new(bytes.to_vec()), Levels { ms1: true, ms3: true }).unwrap();
        assert!(all.map(|entry| entry.index()).eq(entries.iter().map(Entry::index)));
    });
}

#[test]
fn fuzz_mgf() {
    let odd =
        "CHARGE=2+ and 3+\n# note\nbegin ions\ntitle=a.1.1.2\npepmass=500,5 10 2\nscans[0]=1-2\n1,5;2,5\nend ions";
    fuzz_format("mgf", &[MGF.write(&three()), odd.to_owned(), MGF.write(&[profiles::small()])]);
}

#[test]
fn fuzz_ms2() {
    fuzz_format("ms2", &[MS2.write(&three()), "S 1 1 500,5\nD a b\nZ 2 1000,0\nZ 3 1499,5\n1,5 2 1\n".to_owned()]);
}

#[test]
fn fuzz_dta_and_pkl() {
    let joined = DTA.write(&three()).replace("\n\n", "\n");
    let titled = DTA.write(&three()).replace("\n\n", "\n\n=== \"a.2.2.2.dta\" ===\n");
    fuzz_format("dta-pkl", &[DTA.write(&three()), PKL.write(&three()), joined, titled]);
}

#[test]
fn fuzz_mzml() {
    let profile = MZML.write(&[profiles::small()]).replace("MS:1000127", "MS:1000128");
    fuzz_format("mzml", &[MZML.write(&three()), xml::numpressed(&three()[0], false), profile, xml::odd_mzml()]);
}

#[test]
fn fuzz_mzxml() {
    fuzz_format("mzxml", &[MZXML.write(&three()), xml::nested_mzxml(), MZXML.write(&[profiles::small()])]);
}

#[test]
fn fuzz_mzdata() {
    fuzz_format("mzdata", &[MZDATA.write(&three()), MZDATA.write(&[profiles::small()])]);
}
