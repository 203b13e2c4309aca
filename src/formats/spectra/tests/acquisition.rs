//! How a scan was taken, and the scans beside MS2.

use super::{
    Cursor, Entry, Levels, MGF, MS2, MZDATA, MZML, MZXML, Reason, Writer, assert_skipped, from_reader_with, profiles,
    read, second_after, spectrum, three, writers::term,
};
use crate::spectrum::{
    Acquisition,
    Activation::{Cid, Etd, Ethcd, Hcd},
    Analyser::{Fourier, IonTrap, TimeOfFlight},
    Precursor,
};

/// Of the second of three spectra, with `added` put before `mark`.
#[track_caller]
fn with(writer: &Writer, mark: &str, added: &str) -> Acquisition {
    spectrum(&second_after(writer, |text, _| text.replacen(mark, &format!("{added}{mark}"), 1))).acquisition.clone()
}

fn selected() -> Precursor {
    Precursor { mz: three()[1].mz, charge: Some(three()[1].charge) }
}

#[test]
fn mzml_gives_its_window_mobility_voltage_and_every_precursor_and_parent() {
    let ion = |mz: f64, more: String| format!("<selectedIon>{}{more}</selectedIon>", term(1000744, mz));
    let window = |mz: f64| format!("<isolationWindow>{}{}</isolationWindow>", term(1000827, mz), term(1000828, 9));
    let entry = second_after(&MZML, |text, _| {
        let later = format!(
            "{}</selectedIonList></precursor><precursor spectrumRef='b'>{}<selectedIonList>{}</selectedIonList>\
             </precursor><precursor spectrumRef='a'>{}</precursor></precursorList><product>{}</product>",
            ion(700.5, term(1000041, 3) + &term(1002815, 1.5)),
            window(801.0),
            ion(800.5, String::new()),
            window(900.5),
            window(333.0)
        );
        text.replace("</isolationWindow>", &(term(1000828, 0.75) + &term(1000829, 1.25) + "</isolationWindow>"))
            .replace("</scan>", &(term(1002815, 0.8) + &term(1001581, -45) + "</scan>"))
            .replace("</selectedIon>", &(term(1002815, 0.875) + "</selectedIon>"))
            .replace("<precursor>", "<precursor spectrumRef='a'>")
            .replace("</selectedIonList></precursor></precursorList>", &later)
    });
    let later = [(700.5, Some(3)), (800.5, None), (900.5, None)].map(|(mz, charge)| Precursor { mz, charge });
    let expected = Acquisition {
        isolation: Some((selected().mz - 0.25, selected().mz + 1.75)),
        precursors: [&[selected()], &later[..]].concat(),
        ion_mobility: Some(0.875),
        faims_cv: Some(-45.0),
        parents: vec!["a".into(), "b".into()],
        ..Acquisition::default()
    };
    assert_eq!(spectrum(&entry).acquisition, expected);
}

#[test]
fn the_terms_of_an_activation_add_up() {
    let cases: [(&[u32], _); 7] = [
        (&[1000133], Some(Cid)),
        (&[1000133, 1000422], Some(Hcd)),
        (&[1000250], Some(Etd)),
        (&[1000133, 1000598], Some(Etd)),
        (&[1000598, 1002678], Some(Ethcd)),
        (&[1002631], Some(Ethcd)),
        (&[1003246], None),
    ];
    for (accessions, expected) in cases {
        let terms = String::from_iter(accessions.iter().map(|&accession| term(accession, "")));
        assert_eq!(with(&MZML, "</precursor>", &format!("<activation>{terms}</activation>")).activation, expected);
    }
}

#[test]
fn a_filter_says_the_same_in_every_format() {
    let cases = [
        ("ITMS + c NSI d sa Full ms2 867.48@etd100.00 [50.00-1745.00]", (Some(IonTrap), Some(Etd), None)),
        ("FTMS + c NSI d sa Full ms2 797.1@etd14.96 797.1@hcd25.00 [120-4000]", (Some(Fourier), Some(Ethcd), None)),
        ("FTMS + p NSI cv=-60.00 d Full ms2 797.1@etd14.96@hcd25.00 [1-2]", (Some(Fourier), Some(Ethcd), Some(-60.0))),
        ("ASTMS + c NSI d Full ms3 614.8@etd35.00 414.1@hcd65.00 [1-2]", (Some(TimeOfFlight), Some(Hcd), None)),
        ("sent by me@etd.example from the TOF lab", (None, None, None)),
    ];
    for (filter, expected) in cases {
        for found in [
            with(&MZML, "</scan>", &term(1000512, filter)),
            with(&MZML, "</scan>", &format!("<userParam name='filter string' value='{filter}'/>")),
            with(&MZXML, "peaksCount", &format!("filterLine='{filter}' ")),
            with(&MGF, "scan=", &format!("{filter} ")),
        ] {
            assert_eq!((found.analyser, found.activation, found.faims_cv), expected, "{filter}");
        }
    }
}

#[test]
fn without_a_filter_the_analyser_is_that_of_the_scans_configuration() {
    let instrument = |id: &str, accessions: &[u32]| {
        let terms = String::from_iter(accessions.iter().map(|&accession| term(accession, "")));
        format!("<instrumentConfiguration id='{id}'><analyzer>{terms}</analyzer></instrumentConfiguration>")
    };
    let header =
        instrument("a", &[1000081, 1000484]) + &instrument("b", &[1000083]) + &instrument("c", &[1000083, 1000484]);
    let mut text = MZML.write(&three()).replace("<run ", &(header + "<run defaultInstrumentConfigurationRef='a' "));
    for id in ["b", "c"] {
        text = text.replacen("<scan>", &format!("<scan instrumentConfigurationRef='{id}'>"), 1);
    }
    let found = Vec::from_iter(read(text).iter().map(|entry| spectrum(entry).acquisition.analyser));
    assert_eq!(found, [Some(IonTrap), None, Some(Fourier)]);
}

#[test]
fn the_older_formats_give_what_they_have() {
    let (mz, later) = (selected().mz, Precursor { mz: 700.5, charge: Some(3) });
    let found = with(&MZXML, "precursorCharge", "windowWideness='2' activationMethod='ETD+SA' precursorScanNum='1' ");
    assert_eq!((found.isolation, found.activation), (Some((mz - 1.0, mz + 1.0)), Some(Etd)));
    assert_eq!(found.parents, ["scan=1"]);
    let found = with(&MS2, "Z\t", "I\tActivationType\tHCD\nI\tInstrumentType\tFTMS\nI\tPrecursorScan\t1\n");
    assert_eq!((found.activation, found.analyser, found.parents), (Some(Hcd), Some(Fourier), vec!["scan=1".into()]));
    let method = format!("<activation>{}</activation>", term(1000044, "CID"));
    assert_eq!(with(&MZDATA, "</precursor>", &method).activation, Some(Cid));
    let ion =
        format!("<precursor><ionSelection>{}{}</ionSelection></precursor>", term(1000040, 700.5), term(1000041, 3));
    for found in [
        with(&MZXML, "<peaks", "<precursorMz precursorCharge='3'>700.5</precursorMz>"),
        with(&MZDATA, "</precursorList>", &ion),
        with(&MGF, "CHARGE", "PEPMASS=700.5 1000 3+\n"),
    ] {
        assert_eq!(found.precursors, [selected(), later]);
    }
}

#[test]
fn mgf_has_mobility_under_many_names_and_a_note_on_a_peak_is_no_key() {
    for line in ["1/K0=0.875", "1/k0 = 0,875", "ION_MOBILITY=500.25 0.875", "TITLE=Cmpd 1, 1/K0=0.875, #2"] {
        assert_eq!(with(&MGF, "PEPMASS", &format!("{line}\n")).ion_mobility, Some(0.875), "{line}");
    }
    let found = with(&MGF, "PEPMASS", "ION_MOBILITY=412.7\nFAIMS_CV=-45\n13C=1\nINSTRUMENT=ETD-TRAP\n");
    assert_eq!((found.ion_mobility, found.faims_cv, found.activation), (None, Some(-45.0), Some(Etd)));
    let noted = second_after(&MGF, |text, _| text.replace("END", "3000.5 7 charge_of_peak=2\nEND"));
    assert_eq!(spectrum(&noted).peaks.last().unwrap().mz, 3000.5);
}

#[test]
fn a_converted_peak_list_keeps_its_scan_number() {
    let edit = |text: &str| {
        text.replace("scan=2", "index=1").replace("<scanList>", &(term(1000797, "5001-5003") + "<scanList>"))
    };
    assert_eq!(spectrum(&second_after(&MZML, |text, _| edit(text))).scan, Some(5001));
}

#[test]
fn other_levels_come_centroided_where_they_are_asked_for_and_are_otherwise_not_decoded() {
    let sample = [profiles::small()];
    for (writer, level) in [MZML, MZXML, MZDATA, MGF].iter().flat_map(|writer| [(writer, 1), (writer, 3)]) {
        let as_ms2 = writer.write(&sample).replace("MS:1000127", "MS:1000128");
        let text =
            as_ms2.replace(&term(1000511, 2), &term(1000511, level)).replace("Level=\"2", &format!("Level=\"{level}"));
        let text = text.replace("PEPMASS", &format!("MSLEVEL={level}\nPEPMASS"));
        let first = |text: &str, ms1: bool| {
            from_reader_with(Cursor::new(text.to_owned()), Levels { ms1, ms3: !ms1 }).unwrap().next().unwrap()
        };
        let Entry::Scan(scan) = first(&text, level == 1) else { panic!("{} gave no scan", writer.name) };
        assert_eq!((scan.level, &scan.peaks), (level, &spectrum(&read(as_ms2)[0]).peaks));
        assert_eq!(scan.retention_time_s, Some(sample[0].time_s));
        assert_eq!(Entry::Skipped(scan.skipped()), first(&text, level != 1));
        if writer.name == "mzML" {
            let broken = text.replace("<binary>", "<binary>!");
            assert_skipped(&first(&broken, level == 1), Reason::Damaged, "not base64");
            assert_skipped(&first(&broken, level != 1), Reason::NotMs2, "MS level");
        }
    }
}
