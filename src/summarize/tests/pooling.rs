//! Parts of other searches and of other releases, and folders too large for one block.

use super::*;
use crate::{
    results::{gathered::Gathered, pooled::Pooled},
    table::{columns::Layout, proteins::Protein},
};

#[test]
fn two_runs_under_one_source_are_an_error_that_names_it() {
    let (_scratch, folder) = empty_folder();
    write_part(&folder, "monday", "run.mgf", &spectra(1, 20, 10));
    write_part(&folder, "tuesday", "run.mgf", &spectra(2, 20, 10));
    let error = format!("{:#}", summarize(&folder, 1).unwrap_err());
    assert!(error.contains("different matches for spectrum 0 of run.mgf"), "{error}");
}

#[test]
fn a_part_without_the_later_columns_pools_with_new_ones_in_either_order() {
    for old_name in ["a", "z"] {
        let (_scratch, folder) = empty_folder();
        write_part(&folder, "new", "new", &spectra(1, 30, 10));
        let batch = Layout { scorers: vec!["xcorr"], ..Layout::default() }.batch("old", "old", &spectra(2, 20, 10));
        let batch = batch.project(&Vec::from_iter(0..=batch.schema().index_of("fragment_error_ppm").unwrap())).unwrap();
        let path = folder.part(Part::Matches, old_name);
        let mut writer = TableWriter::create(&path, Format::Parquet, batch.schema(), &Stamp::default()).unwrap();
        writer.write(&batch).unwrap();
        writer.finish().unwrap();
        assert_eq!(summarize(&folder, 1).unwrap().spectra, 50);
        assert_eq!(table(&folder, PSMS).column_by_name("precursor").unwrap().null_count(), 20);
    }
}

#[test]
fn blocks_hold_every_spectrum_once_and_keep_short_runs_whole() {
    let (_scratch, folder) = empty_folder();
    let long = spectra(1, 7000, 0);
    for (name, source, rows) in [("1", "b", 2500..7000), ("2", "a", 0..900), ("3", "b", 0..3000), ("4", "c", 0..1500)] {
        write_part(&folder, name, source, &long[rows]);
    }
    let paths = folder.parts(Part::Matches).unwrap();
    let pooled = Pooled::open(&paths, &Layout::default().schema(), |_| false).unwrap();
    let (blocks, mut keys) = (pooled.blocks(2000), Vec::new());
    for block in &blocks {
        let rows =
            Gathered::read(&pooled, block, |batch| crate::rescoring::contests::may_contend(batch, false)).unwrap();
        let sources = rows.texts("source").unwrap();
        assert!((1000..=4000).contains(&rows.len()), "{}", rows.len());
        assert!([0, 1500].contains(&sources.iter().filter(|&&source| source == "c").count()));
        keys.extend(sources.into_iter().map(String::from).zip(rows.numbers("spectrum_index").unwrap()));
    }
    let all = [("a", 900), ("b", 7000), ("c", 1500)]
        .map(|(source, count)| (0..count).map(move |at| (source.into(), at.into())));
    assert_eq!(keys, Vec::from_iter(all.into_iter().flatten()));
}

#[test]
fn blocks_share_one_fdr_and_a_blank_one_spoils_nothing() {
    let (_scratch, folder) = empty_folder();
    for (seed, name, identifiable) in [(1, "a", 500), (2, "b", 0), (3, "c", 500)] {
        write_part(&folder, name, name, &spectra(seed, 1000, identifiable));
    }
    let (parts, whole) = (Parts::all(&folder).unwrap(), summarize(&folder, 1).unwrap());
    let split = Tables { parts: &parts, caveat: None, threads: 3 }.write_in_blocks(folder.path(), [1000; 2]).unwrap();
    assert!(split.scoring.contains("3 blocks") && split.spectra == 3000, "{split}");
    assert!(split.confident.psms * 100 >= whole.confident.psms * 97, "{split}\n{whole}");
    let psms = table(&folder, PSMS);
    assert_eq!(numbers(&psms, "q_value"), brute_force_q_values(&numbers(&psms, "score"), &decoys(&psms)));
}

#[test]
fn the_catalogue_describes_proteins_and_pairs_decoys_under_any_mark() {
    let (_scratch, folder) = empty_folder();
    let mut all = spectra(1, 204, 204);
    let holders = [("P1", 1), ("P1", 6), ("mirror.P1", 1), ("mirror.P2", 1)];
    for (at, (spectrum, (name, start))) in all.iter_mut().zip(holders).enumerate() {
        let hit = &mut spectrum.matches[0];
        hit.peptide = ["AAAAAGGGGK", "GGGGKSSSSR", "KGGGGAAAAA", "RSSSSKGGGG"][at].parse().unwrap();
        (hit.origin.proteins, hit.origin.is_decoy) = (vec![(name.into(), start)], at > 1);
        hit.combined_pvalue = if at > 1 { 0.01 } else { 1e-20 };
    }
    write_part(&folder, "a", "a", &all);
    let sequence = &"A".repeat(60);
    let protein = |accession, decoy_of| Protein { accession, description: "Enolase", gene: "ENO1", sequence, decoy_of };
    let proteins = [protein("P1", None), protein("mirror.P1", Some("P1")), protein("mirror.P2", Some("P2"))];
    crate::table::proteins::write(&folder.catalogue(1), proteins.into_iter(), &Stamp::default()).unwrap();
    summarize(&folder, 1).unwrap();
    let groups = table(&folder, PROTEINS);
    let text = |name, row| column::<StringArray>(&groups, name).unwrap().value(row);
    assert_eq!((text("description", 0), text("gene", 0), numbers(&groups, "coverage")[0]), ("Enolase", "ENO1", 0.25));
    let left =
        decoys(&groups).into_iter().enumerate().filter(|group| group.1).map(|group| text("best_peptide", group.0));
    assert_eq!(Vec::from_iter(left), ["RSSSSKGGGG"]);
}
