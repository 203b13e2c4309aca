//! mzML, mzXML and mzData.

use ::mzdata::prelude::*;

use super::{
    Cursor, Entry, MZDATA, MZML, MZXML, Reason, Rng, Sample, assert_holds, assert_skipped, is_sample, read, samples,
    second_after, spectrum, three,
    writers::{mzml_spectrum, term, zlib},
};
use crate::formats::spectra::arrays::Numpress;

/// Linear m/z and logged intensities in one spectrum, then linear m/z and whole intensities in another.
pub fn numpressed(sample: &Sample, then_zlib: bool) -> String {
    let [linear, whole, logged] = numpress(sample).map(|bytes| if then_zlib { zlib(&bytes) } else { bytes });
    let first = if then_zlib { 1002746 } else { 1002312 };
    let spectra = [(first + 2, logged), (first + 1, whole)]
        .map(|(accession, bytes)| mzml_spectrum(sample, (&[1000523, first], &linear), (&[1000521, accession], &bytes)));
    [MZML.head, &spectra.concat(), MZML.tail].concat()
}

fn numpress(sample: &Sample) -> [Vec<u8>; 3] {
    let (mz, intensity): (Vec<f64>, Vec<f64>) = sample.peaks.iter().copied().unzip();
    let (mut whole, mut logged) = (Vec::new(), Vec::new());
    numpress_rs::encode_pic(&intensity, &mut whole).unwrap();
    numpress_rs::encode_slof(&intensity, &mut logged, numpress_rs::optimal_slof_fixed_point(&intensity)).unwrap();
    [numpress_rs::numpress_compress(&mz, numpress_rs::optimal_scaling(&mz)).unwrap(), whole, logged]
}

/// The three samples, in forms that XML allows and converters do not use.
pub fn odd_mzml() -> String {
    let commented = format!("<!-- {} --><spectrum id", (MZML.spectrum)(&three()[0]));
    let text = MZML.write(&three()).replace("<spectrum id", &commented).replace('"', "'").replace("id=", "id = ");
    let text = text.replace("<binary>", "<ms:binary>\n <![CDATA[").replace("</binary>", "]]>\n</ms:binary >");
    text.replace("name='term'", "name='a > \"b\"'").replace("scan=", "&lt;&#x41;&amp; scan=")
}

/// The three samples inside the element of a survey scan.
pub fn nested_mzxml() -> String {
    let survey = "<msRun>\n<scan num=\"0\" msLevel=\"1\"><peaks>not even base64</peaks><comment>a > b</comment>";
    MZXML.write(&three()).replace("<msRun>", survey).replace("</msRun>", "</scan></msRun>")
}

#[test]
fn mzdata_s_reader_finds_the_same_spectra_in_mzml() {
    let text = MZML
        .write(&samples(20, &mut Rng::with_seed(4)))
        .replace("1000016\" name=\"term", "1000016\" name=\"scan start time");
    let text = text.replace("1000744\" name=\"term", "1000744\" name=\"selected ion m/z");
    let theirs: Vec<_> = ::mzdata::MzMLReader::new(Cursor::new(&text)).collect();
    let ours = read(&text);
    assert_eq!((ours.len(), theirs.len()), (20, 20));
    for (ours, theirs) in ours.iter().map(spectrum).zip(&theirs) {
        let arrays = theirs.arrays.as_ref().unwrap();
        assert_eq!(ours.id, theirs.id());
        assert_eq!(ours.precursor_mz, theirs.precursor().unwrap().ions[0].mz);
        assert!(ours.peaks.iter().map(|peak| peak.mz).eq(arrays.mzs().unwrap().iter().copied()));
        assert!(ours.peaks.iter().map(|peak| peak.intensity).eq(arrays.intensities().unwrap().iter().copied()));
    }
}

#[test]
fn numpress_gives_back_what_the_reference_library_packed() {
    for (sample, then_zlib) in samples(60, &mut Rng::with_seed(5)).iter().zip([false, true].into_iter().cycle()) {
        let [linear, ..] = numpress(sample);
        assert_eq!(Numpress::Linear.decode(&linear, 100), numpress_rs::numpress_decompress(&linear).ok());
        let entries = read(numpressed(sample, then_zlib));
        for (entry, (share, counts)) in entries.iter().zip([(2e-4, 0.0), (0.0, 0.5)]) {
            assert_eq!(spectrum(entry).peaks.len(), sample.peaks.len());
            for (found, (mz, intensity)) in spectrum(entry).peaks.iter().zip(&sample.peaks) {
                assert!((found.mz - mz).abs() < 1e-5);
                assert!((f64::from(found.intensity) - intensity).abs() <= share * intensity + counts);
            }
        }
    }
}

#[test]
fn zstd_arrays_are_read_plain_shuffled_and_after_numpress() {
    let zstd = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();
    let entry = second_after(&MZML, |_, sample| {
        let mz = Vec::from_iter((0..8).flat_map(|byte| sample.peaks.iter().map(move |p| p.0.to_le_bytes()[byte])));
        let heights = Vec::from_iter(sample.peaks.iter().flat_map(|peak| (peak.1 as f32).to_le_bytes()));
        mzml_spectrum(sample, (&[1003781, 1000523], &zstd(&mz)), (&[1000521, 1003780], &zstd(&heights)))
    });
    assert!(is_sample(&entry, &three()[1]));
    let (sample, [linear, whole, logged]) = (&three()[0], numpress(&three()[0]).map(|bytes| zstd(&bytes)));
    let spectra = [(1003785, logged), (1003784, whole)]
        .map(|(accession, bytes)| mzml_spectrum(sample, (&[1003783], &linear), (&[accession], &bytes)));
    assert_eq!(read([MZML.head, &spectra.concat(), MZML.tail].concat()), read(numpressed(sample, false)));
    let huge = zstd(&vec![0; 70 << 20]);
    let entry = second_after(&MZML, |_, s| mzml_spectrum(s, (&[1000523, 1003780], &huge), (&[1000521], &[])));
    assert_skipped(&entry, Reason::Unsupported, "limit of 64 MiB");
}

#[test]
fn comments_prefixes_cdata_and_either_quote_are_understood() {
    let entries = read(odd_mzml());
    assert_holds(&entries, &three());
    assert_eq!(spectrum(&entries[0]).id, "<A& scan=1");
}

#[test]
fn an_index_is_not_needed_and_a_cut_in_it_loses_nothing() {
    let text = MZML.write(&three()).replace("<mzML", "<indexedmzML><mzML") + "<indexList><index name=\"spec";
    assert_holds(&read(text), &three());
}

#[test]
fn a_precursor_of_zero_gives_way_to_the_isolation_target() {
    let entry = second_after(&MZML, |text, sample| text.replace(&term(1000744, sample.mz), &term(1000744, 0)));
    assert_eq!(spectrum(&entry).precursor_mz, three()[1].mz + 0.5);
}

#[test]
fn possible_charges_count_only_without_a_known_one() {
    let possible = term(1000633, 7) + &term(1000633, 6);
    let charges = |keeps: bool| {
        let known = term(1000041, three()[1].charge);
        let both = format!("{}{possible}", if keeps { &known } else { "" });
        spectrum(&second_after(&MZML, |text, _| text.replace(&known, &both))).charges.clone()
    };
    assert_eq!((charges(false), charges(true)), (vec![6, 7], vec![three()[1].charge]));
    let listed = second_after(&MZXML, |text, _| text.replace("precursorCharge=\"", "possibleCharges=\"7,"));
    assert_eq!(spectrum(&listed).charges, [three()[1].charge, 7]);
}

#[test]
fn other_levels_and_negative_ions_are_counted_but_not_searched() {
    for level in [1, 3] {
        let entry = second_after(&MZML, |text, _| text.replace(&term(1000511, 2), &term(1000511, level)));
        assert_skipped(&entry, Reason::NotMs2, &format!("MS level {level}"));
        for writer in [MZXML, MZDATA] {
            let entry = second_after(&writer, |text, _| text.replace("Level=\"2", &format!("Level=\"{level}")));
            assert_skipped(&entry, Reason::NotMs2, &format!("MS level {level}"));
        }
    }
    let negative = second_after(&MZML, |text, _| text.replace(&term(1000127, ""), &term(1000129, "")));
    assert_skipped(&negative, Reason::Unsupported, "negative");
}

#[test]
fn peaks_in_any_order_are_sorted() {
    let falling = |_: &str, sample: &Sample| {
        (MZML.spectrum)(&Sample { peaks: sample.peaks.iter().rev().copied().collect(), ..sample.clone() })
    };
    assert!(is_sample(&second_after(&MZML, falling), &three()[1]));
}

#[test]
fn scans_inside_a_survey_scan_come_after_it() {
    let entries = read(nested_mzxml());
    assert_skipped(&entries[0], Reason::NotMs2, "MS level 1");
    assert_holds(&entries[1..], &three());
}

#[test]
fn damage_is_named_with_its_line_and_costs_one_spectrum() {
    let unknown = r#"MS:1003782" name="dictionary compression"#;
    let cases = [
        ("<binary>eA", "<binary>AA", "line 17: the m/z array does not inflate"),
        ("<binary>", "<binary>!", "is not base64"),
        ("MS:1000521", "MS:1000523", "line 17:"),
        ("MS:1000521", "MS:0", "32 or 64 bits"),
        ("MS:1000515", "MS:0", "but 0 intensities"),
        ("MS:1000574\" name=\"term", unknown, "`dictionary compression` cannot be read"),
        ("MS:1000574", "MS:1003780", "its zstd data are damaged"),
        ("Length=\"", "Length=\"1", "peaks are announced"),
        ("1000744\" name=\"term\" value=\"", "1000744\" value=\"x", "is not a number"),
        ("ref=\"mz", "ref=\"lost", "`lost` is not defined"),
        ("</scanList>", "", "`spectrum` is closed where `scanList` should be"),
        ("</spectrum>", "", "another spectrum begins"),
        ("<spectrum id", "id", "<spectrum> is missing"),
        ("<scanList>", &"<a>".repeat(100_000), "deeper than the limit of 64"),
        ("<scanList>", &format!("<scanList a=\"{}\">", "a".repeat(2 << 20)), "longer than the limit of 1 MiB"),
    ];
    for (from, to, words) in cases {
        assert_skipped(&second_after(&MZML, |text, _| text.replace(from, to)), Reason::Damaged, words);
    }
}

#[test]
fn an_array_that_inflates_past_the_limit_is_refused() {
    let huge = zlib(&vec![0; 70 << 20]);
    let entry = second_after(&MZML, |_, s| mzml_spectrum(s, (&[1000523, 1000574], &huge), (&[1000521], &[])));
    assert_skipped(&entry, Reason::Unsupported, "limit of 64 MiB");
}

#[test]
fn declared_entities_are_neither_expanded_nor_fetched() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "fetched").unwrap();
    let outside = format!("<!ENTITY c SYSTEM \"{}\">", file.path().display());
    let declared = format!("<!DOCTYPE mzML [<!ENTITY a \"aaaa\"><!ENTITY b \"&a;&a;&a;\">{outside}]>\n<mzML");
    let entries: Vec<Entry> = read(MZML.write(&three()).replace("<mzML", &declared).replace("scan=1", "&b;&c;"));
    assert_holds(&entries, &three());
    assert_eq!(spectrum(&entries[0]).id, "&b;&c;");
}
