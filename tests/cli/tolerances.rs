//! Tolerances taken from runs whose errors are known.

use crate::{
    harness::{Scratch, footer},
    sample::{Instrument, ORBITRAP, Sample},
};

/// The precursor tolerance, isotope errors and fragment tolerance that a search records, and what it said.
fn chosen(scratch: &Scratch, flags: &str) -> ([String; 3], String) {
    let said = scratch.expect(0, &format!("search run.mgf --fasta db.fasta -o x.parquet {flags}")).stderr;
    let recorded: serde_json::Value =
        serde_json::from_str(&footer(&scratch.path("x.parquet"), "allpep.tolerances")).unwrap();
    let value = |key| recorded["run.mgf"][key].to_string().replace('"', "");
    (["precursor_tolerance", "isotope_errors", "fragment_tolerance"].map(value), said)
}

fn width(tolerance: &str, unit: &str) -> f64 {
    tolerance.strip_suffix(unit).unwrap_or_else(|| panic!("{tolerance} is not in {unit}")).parse().unwrap()
}

#[test]
fn accurate_masses_get_tolerances_that_cover_their_errors_and_little_more() {
    let tof = Instrument { precursor_offset_ppm: -25.0, precursor_ppm: 6.0, fragment_da: 0.015 };
    for instrument in [ORBITRAP, tof] {
        let ([precursor, isotopes, fragment], said) =
            chosen(&Scratch::of(Sample::new(1, 200, instrument)), "--recalibrate off");
        let needed_ppm = instrument.precursor_offset_ppm.abs() + 3.0 * instrument.precursor_ppm;
        assert!((needed_ppm..needed_ppm + 25.0).contains(&width(&precursor, "ppm")), "{precursor}");
        let needed_da = 2.5 * instrument.fragment_da;
        assert!((needed_da..needed_da + 0.025).contains(&width(&fragment, "Da")), "{fragment}");
        assert_eq!(isotopes, "[0,1]");
        assert!(said.contains(&format!("--precursor-tolerance {precursor}")) && said.contains("high resolution"));
    }
}

#[test]
fn an_ion_trap_gets_unit_resolution_and_a_hybrid_keeps_its_accurate_precursors() {
    let trap = Instrument { precursor_offset_ppm: 100.0, precursor_ppm: 300.0, fragment_da: 0.1 };
    let ([precursor, isotopes, fragment], _) = chosen(&Scratch::of(Sample::new(1, 200, trap)), "");
    assert!((1.0..=3.0).contains(&width(&precursor, "Da")), "{precursor}");
    assert_eq!([isotopes, fragment], ["[0]", "0.5Da"]);
    let hybrid = Instrument { fragment_da: 0.1, ..ORBITRAP };
    let ([precursor, _, fragment], _) = chosen(&Scratch::of(Sample::new(1, 200, hybrid)), "");
    assert!(width(&precursor, "ppm") <= 20.0 && fragment == "0.5Da", "{precursor} {fragment}");
}

#[test]
fn some_wrongly_picked_precursors_do_not_make_a_run_inaccurate() {
    let mut sample = Sample::new(1, 200, ORBITRAP);
    sample.scans.iter_mut().step_by(5).for_each(|scan| scan.precursor_mz += 0.15);
    let ([precursor, ..], _) = chosen(&Scratch::of(sample), "");
    assert!(width(&precursor, "ppm") <= 20.0, "{precursor}");
}

#[test]
fn only_the_first_part_of_a_run_decides_even_after_a_blank_start() {
    let scratch = Scratch::new(400);
    let blank = Sample::new(2, 300, ORBITRAP).mgf();
    let late = Sample::new(1, 600, Instrument { precursor_offset_ppm: 80.0, ..ORBITRAP }).mgf();
    scratch.write("run.mgf", [blank, scratch.sample.mgf(), late].concat());
    let ([precursor, ..], _) = chosen(&scratch, "");
    assert!(width(&precursor, "ppm") <= 20.0, "{precursor}");
}

#[test]
fn a_run_without_matches_falls_back_on_what_suits_any_instrument() {
    let scratch = Scratch::new(100);
    scratch.write("db.fasta", Sample::new(2, 0, ORBITRAP).fasta());
    let (tolerances, said) = chosen(&scratch, "");
    assert_eq!(tolerances, ["3Da", "[0]", "0.5Da"]);
    assert!(said.contains("fell back"), "{said}");
}

#[test]
fn what_is_given_is_never_estimated() {
    let scratch = Scratch::new(100);
    assert_eq!(chosen(&scratch, "--precursor-tolerance 33ppm").0, ["33ppm", "[0,1]", "0.02Da"]);
    assert_eq!(chosen(&scratch, "--fragment-tolerance 0.3Da --isotope-errors 0").0[1..], ["[0]", "0.3Da"]);
    let (tolerances, said) = chosen(&scratch, "--pipeline low-res");
    assert_eq!(tolerances, ["3Da", "[0]", "0.5Da"]);
    assert!(!said.contains("chose"), "{said}");
}
