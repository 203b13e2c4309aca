//! Amounts from reporters, which are put into the example's spectra.

use super::{study::change, *};

/// The 6-plex's channels, as its maker states them.
const CHANNELS: [(&str, f64); 6] = [
    ("126", 126.127726),
    ("127", 127.124761),
    ("128", 128.134436),
    ("129", 129.131471),
    ("130", 130.141145),
    ("131", 131.13818),
];
const LOADINGS: [f64; 6] = [1.0, 0.5, 2.0, 1.0, 1.5, 0.8];
/// Of each label, this share is one dalton heavier.
const IMPURITY: f64 = 0.08;

/// Channel 126 is the pool, 129 and 130 are treated, and 131 is empty.
fn reporters(scratch: &Scratch, scan: &sample::Scan, height: f64) -> Vec<(f64, f64)> {
    let protein = scratch.sample.proteins.iter().position(|protein| protein.contains(&scan.sequence));
    let change = protein.map_or(1.0, change);
    let amounts = [(1.0 + change) / 2.0, 1.0, 1.0, change, change, 0.0];
    let label = |at: usize| height * amounts[at] * LOADINGS[at];
    let seen =
        |at: usize| (1.0 - IMPURITY) * label(at) + at.checked_sub(1).map_or(0.0, |below| IMPURITY * label(below));
    (0..6).map(|at| (CHANNELS[at].1, seen(at))).collect()
}

#[test]
fn two_plexes_are_corrected_normalised_and_joined_by_their_pool() {
    let scratch = Scratch::new(600);
    let mut design = "Study of two plexes\n\nRaw file;Channel;Sample;Condition\n".to_owned();
    for (plex, (name, height)) in [("a", 2e4), ("b", 3e5)].into_iter().enumerate() {
        let labelled = |scan: &sample::Scan| {
            let height = height * (1 + (scan.number * (plex + 2)) % 7) as f64;
            let peaks =
                String::from_iter(reporters(&scratch, scan, height).iter().map(|(mz, seen)| format!("{mz} {seen}\n")));
            scan.mgf().replace("END IONS", &(peaks + "END IONS"))
        };
        scratch.write(
            &format!("{name}.mgf"),
            String::from_iter(scratch.sample.scans.iter().skip(200 * plex).take(400).map(labelled)),
        );
        let samples = ["pool;", "c1@;control", "c2@;control", "t1@;treated", "t2@;treated", "empty;"];
        design.extend(
            CHANNELS
                .iter()
                .zip(samples)
                .map(|(channel, sample)| format!("{name}.raw;TMT{};{}\n", channel.0, sample.replace('@', name))),
        );
    }
    scratch.write("design.csv", design);
    scratch.write(
        "lot.csv",
        format!("Tag\t-1\t+1\n{}", CHANNELS.map(|channel| format!("{}\t0\t8,0%\n", channel.0)).concat()),
    );
    let search = format!("search a.mgf b.mgf {SETTINGS} --quant auto --samples design.csv --impurities lot.csv -o out");
    scratch.expect(0, &search).says("in 9 samples, from tmt6 reporters in MS2");
    let found = amounts(&scratch, "out");
    let in_both = Vec::from_iter(found.iter().filter(|(_, logs)| logs.values().all(|log| log.is_finite())));
    assert!(in_both.len() > 60 && in_both.len() < found.len());
    let is_exact = |protein: usize, logs: &BTreeMap<String, f64>| {
        (logs["t1b"] - logs["c1a"] - change(protein).log2()).abs() < 0.01 && (logs["c2b"] - logs["c1a"]).abs() < 0.01
    };
    // One match in a hundred is false, and brings another protein's reporters.
    let inexact = Vec::from_iter(in_both.iter().filter(|(protein, logs)| !is_exact(**protein, logs)));
    assert!(inexact.len() <= 3, "{inexact:?}");
    assert!(
        scratch.read("out/protein_quant.tsv").contains("\t\t\t\t")
            && scratch.read("out/report.html").contains("Labelling efficiency")
    );

    // The columns that MSstatsTMT's manual requires, under input.pd, and its names for references and empty channels.
    let required =
        "ProteinName PeptideSequence Charge PSM Mixture TechRepMixture Run Channel Condition BioReplicate Intensity";
    let rows = msstats(&scratch, &Vec::from_iter(required.split(' ')), &["PSM", "Run", "Channel"]);
    for spectrum in rows.chunks(6) {
        let conditions = Vec::from_iter(spectrum.iter().map(|row| row["Condition"].as_str()));
        assert_eq!(conditions, ["Norm", "control", "control", "treated", "treated", "Empty"]);
        assert_eq!((spectrum[5]["BioReplicate"].as_str(), spectrum[5]["Intensity"].as_str()), ("Empty", "NA"));
    }
}

#[test]
fn the_kit_is_found_and_late_ms3_scans_give_their_peaks_to_their_ms2() {
    let scratch = Scratch::new(30);
    let (mut scans, mut expected) = (Vec::new(), Vec::new());
    for cycle in scratch.sample.scans.chunks(5) {
        let first = scans.len();
        let scan = |level, of: &sample::Scan, peaks, parent| mzml::Scan {
            level,
            time_s: of.retention_time_s,
            peaks,
            precursor: Some((of.precursor_mz, of.charge)),
            parent,
        };
        scans.extend(cycle.iter().map(|of| scan(2, of, of.peaks.clone(), None)));
        for (parent, of) in (first..).zip(cycle) {
            let peaks =
                Vec::from_iter((1..).zip(CHANNELS).map(|(n, channel)| (channel.1, (1000 * of.number + n) as f64)));
            expected.extend(
                peaks.iter().zip(CHANNELS).map(|(peak, channel)| (parent as f64, channel.0.to_owned(), peak.1)),
            );
            scans.push(scan(3, of, peaks, Some(parent)));
        }
    }
    scratch.write("run.mzML", mzml::mzml(&scans));
    scratch.expect(0, &format!("search run.mzML {SETTINGS} --quant auto -o out")).says("from tmt6 reporters in MS3");
    let table = scratch.parquet("out/reporters.parquet");
    let rows = table.numbers("spectrum_index").into_iter().zip(table.texts("channel")).zip(table.numbers("intensity"));
    assert_eq!(Vec::from_iter(rows.map(|((index, channel), intensity)| (index, channel, intensity))), expected);
    assert!(amounts(&scratch, "out").values().all(|logs| logs.contains_key("run:126")));
}
