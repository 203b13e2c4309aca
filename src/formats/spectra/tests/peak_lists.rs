//! MGF, MS2, DTA and PKL.

use super::*;
use crate::formats::spectra::draft::MAX_PEAKS;

/// Applies `change` to each line that starts with a digit.
fn numbers_changed(text: &str, change: impl Fn(&str) -> String) -> String {
    let line = |line: &str| if line.starts_with(|c: char| c.is_ascii_digit()) { change(line) } else { line.into() };
    text.lines().map(line).collect::<Vec<_>>().join("\n")
}

#[test]
fn locales_spreadsheets_and_editors_change_nothing() {
    for writer in [MGF, MS2, DTA, PKL] {
        let text = writer.write(&three());
        let saved = [
            text.replace('.', ","),
            text.to_lowercase(),
            text.replace('\n', "\n\n"),
            text.replace('\n', "\t\n  "),
            format!("# made by hand\n\n{}", text.replace('\n', "\n# a note\n")),
            numbers_changed(&text, |line| line.replace(' ', "\t")),
            numbers_changed(&text, |line| line.replace(' ', ",")),
            numbers_changed(&text, |line| line.replace(' ', ";").replace('.', ",")),
            numbers_changed(&text, |line| format!("\"{}\"", line.replace(' ', "\",\""))),
            numbers_changed(&text, |line| line.replace(' ', "\u{a0}  ")),
        ];
        saved.iter().for_each(|text| assert_holds(&read(text), &three()));
    }
}

#[test]
fn a_no_break_space_groups_digits_or_parts_columns() {
    for line in ["1\u{a0}200,5\t2\u{202f}529,5", "1200.5\u{a0}2529.5"] {
        let entries = read(format!("BEGIN IONS\nPEPMASS=900\n{line}\nEND IONS"));
        assert_eq!(*spectrum(&entries[0]).peaks, [crate::spectrum::Peak { mz: 1200.5, intensity: 2529.5 }]);
    }
}

#[test]
fn a_third_column_is_passed_over() {
    for writer in [MGF, MS2] {
        assert_holds(&read(numbers_changed(&writer.write(&three()), |line| format!("{line}\t1+"))), &three());
    }
}

#[test]
fn an_unreadable_peak_costs_its_spectrum_and_is_quoted() {
    for writer in [MGF, MS2, DTA, PKL] {
        let entry = second_after(&writer, |text, s| text.replace(&format!("{:?} ", s.peaks[2].0), "#DIV/0! "));
        assert_skipped(&entry, Reason::Damaged, "`#DIV/0! ");
    }
}

fn mgf_with(keys: &str) -> Entry {
    read(format!("BEGIN IONS\n{keys}\n200.5 7\n100.5 9\nEND IONS\n")).remove(0)
}

#[test]
fn mgf_charges_are_read_in_every_notation() {
    let cases: [(&str, &[u8]); 8] = [
        ("", &[]),
        ("CHARGE=", &[]),
        ("CHARGE=0", &[]),
        ("CHARGE=+2", &[2]),
        ("charge = 2.0", &[2]),
        ("CHARGE=3+,2+", &[2, 3]),
        ("CHARGE=2+ and 3+", &[2, 3]),
        ("CHARGE=1+, 2+ and 3+ # unsure", &[1, 2, 3]),
    ];
    for (line, charges) in cases {
        assert_eq!(spectrum(&mgf_with(&format!("PEPMASS=500.25 1e4\n{line}"))).charges, charges, "{line}");
    }
    assert_skipped(&mgf_with("PEPMASS=500\nCHARGE=2-"), Reason::Unsupported, "negative");
    assert_skipped(&mgf_with("PEPMASS=500\nCHARGE=two"), Reason::Damaged, "line 3: CHARGE `two`");
}

#[test]
fn a_charge_above_the_blocks_serves_those_without_one() {
    let text = MGF.write(&three()).replacen(&format!("CHARGE={}+\n", three()[0].charge), "", 1);
    let entries = read(format!("CHARGE=7+\n{text}"));
    assert_eq!(spectrum(&entries[0]).charges, [7]);
    assert_holds(&entries[1..], &three()[1..]);
}

#[test]
fn fingerprint_masses_above_the_blocks_are_not_damage() {
    assert_holds(&read(format!("1224.5\n2942.0 3092\n\n{}", MGF.write(&three()))), &three());
}

#[test]
fn summed_scans_take_their_first_scan_and_time_and_peaks_are_sorted() {
    let entry = mgf_with("PEPMASS=500\nSCANS[0]=12-14\nSCANS[1]=20\nRTINSECONDS=600.5-612");
    let Spectrum { scan, retention_time_s, peaks, .. } = spectrum(&entry);
    assert_eq!((*scan, *retention_time_s, peaks[0].mz), (Some(12), Some(600.5), 100.5));
}

#[test]
fn mgf_values_may_be_quoted_or_padded_by_a_spreadsheet() {
    let entry = mgf_with("\"PEPMASS=500,5\";;\nSCANS=\"12\"\nRTINSECONDS=600.5,,");
    let Spectrum { precursor_mz, scan, retention_time_s, .. } = spectrum(&entry);
    assert_eq!((*precursor_mz, *scan, *retention_time_s), (500.5, Some(12), Some(600.5)));
}

#[test]
fn scan_numbers_come_from_the_titles_that_have_one() {
    let titles = [("run.12.12.2", Some(12)), ("File: a, Scan 12", Some(12)), ("Locus:1.1.1.942.2", None), ("a", None)];
    for (title, scan) in titles {
        assert_eq!(spectrum(&mgf_with(&format!("TITLE={title}\nPEPMASS=500"))).scan, scan, "{title}");
    }
}

#[test]
fn titles_may_repeat_and_be_in_a_legacy_code_page() {
    let entries = read(b"BEGIN IONS\nTITLE=5 \xb5g # a=b\nPEPMASS=500\n100 1\nEND IONS\n".repeat(2));
    let found: Vec<_> = entries.iter().map(spectrum).map(|spectrum| (spectrum.index, &*spectrum.id)).collect();
    assert_eq!(found, [(0, "5 µg # a=b"), (1, "5 µg # a=b")]);
}

#[test]
fn an_empty_block_is_counted_and_is_not_damage() {
    assert_skipped(&second_after(&MGF, |_, _| "BEGIN IONS\nEND IONS\n".into()), Reason::TooFewPeaks, "no peaks");
}

#[test]
fn a_lost_line_costs_one_spectrum() {
    let without = |writer, start: &str| {
        second_after(writer, |text, _| text.split_inclusive('\n').filter(|line| !line.starts_with(start)).collect())
    };
    assert_skipped(&without(&MGF, "PEPMASS"), Reason::Damaged, "PEPMASS is missing");
    assert_skipped(&without(&MGF, "BEGIN"), Reason::Damaged, "BEGIN IONS is missing");
    assert_skipped(&without(&MGF, "END"), Reason::Damaged, "before the last one's END IONS");
    assert_skipped(&without(&MS2, "S"), Reason::Damaged, "the S line is missing");
    for writer in [DTA, PKL] {
        let headless = second_after(&writer, |text, _| text.split_once('\n').unwrap().1.into());
        assert_skipped(&headless, Reason::Damaged, "is not a precursor");
    }
}

#[test]
fn what_follows_end_ions_on_its_line_is_read_alike_in_any_pieces() {
    for (glue, damaged) in [("", 0), ("END IONSEND IONS\n", 0), ("\0\0", 3)] {
        let text = MGF.write(&three()).replace("END IONS\n", &format!("END IONS{glue}"));
        for chunk_bytes in [1, usize::MAX] {
            let entries = from_reader(Trickle::new(text.as_bytes(), chunk_bytes)).unwrap();
            let (lost, kept): (Vec<_>, Vec<_>) = entries.partition(is_damaged);
            assert_holds(&kept, &three());
            assert_eq!(lost.len(), damaged);
        }
    }
}

#[test]
fn a_file_joined_to_one_that_was_cut_inside_a_peak_line_is_read_whole() {
    for cut_line in ["200.5 7", "200.5 7 ", "200.5 7 1"] {
        let entries = read(format!("BEGIN IONS\nPEPMASS=500\n{cut_line}{}", &MGF.write(&three())[MGF.head.len()..]));
        assert_skipped(&entries[0], Reason::Damaged, "before the last one's END IONS");
        assert_holds(&entries[1..], &three());
    }
}

#[test]
fn spectra_past_a_limit_are_refused_by_name() {
    assert_skipped(&mgf_with("PEPMASS=500\nCHARGE=101"), Reason::Unsupported, "limit of 100");
    assert_skipped(&mgf_with("PEPMASS=60000\nCHARGE=2"), Reason::Unsupported, "limit of 100000 Da");
    let crowded = second_after(&MGF, |text, _| text.replace("END", &format!("{}END", "1 1\n".repeat(MAX_PEAKS))));
    assert_skipped(&crowded, Reason::Unsupported, "limit of 500000");
}

#[test]
fn ms2_takes_the_precursor_from_the_z_line_only_where_that_is_better() {
    let cases = [
        ("500.25\nZ 2 999.49\nZ 3 1498.74", 500.25),
        ("500.25\nZ 2 999.49472", 500.251),
        ("500.7512\nZ 2 999.49472", 500.251),
        ("500.25\nZ 2 0", 500.25),
    ];
    for (lines, mz) in cases {
        let entries = read(format!("S 1 1 {lines}\n100.5 9\n"));
        assert!((spectrum(&entries[0]).precursor_mz - mz).abs() < 1e-5, "{lines}");
    }
}

#[test]
fn dta_and_pkl_files_joined_without_empty_lines_come_apart() {
    for writer in [DTA, PKL] {
        assert_holds(&read(writer.write(&three()).replace("\n\n", "\n")), &three());
    }
}

#[test]
fn a_dta_peak_that_looks_like_a_precursor_stays_a_peak() {
    let mut samples = three();
    samples.iter_mut().flat_map(|sample| &mut sample.peaks).for_each(|peak| peak.1 = 2.0);
    assert_holds(&read(DTA.write(&samples).replace(" 2.0\n", " 2\n")), &samples);
}

#[test]
fn the_title_lines_of_a_dta_collection_name_its_spectra() {
    let entries = read("=== \"run.12.12.2.dta\" ===\n999.5 2   scan=12 cs=2\n100.5 9.5\n");
    assert_eq!((&*spectrum(&entries[0]).id, spectrum(&entries[0]).scan), ("run.12.12.2.dta", Some(12)));
}
