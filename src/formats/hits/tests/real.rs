//! Files that real engines wrote. They are not part of the repository, so the test skips where they are absent.

use std::path::Path;

#[test]
fn dump() {
    let Ok(list) = std::env::var("DUMP") else { return };
    for path in list.split_whitespace() {
        let hits = crate::formats::hits::open(Path::new(path)).unwrap();
        println!("{path} {:?} q={} h={} d={} sp={} flaws={} {:?} {:?}", hits.engine, hits.queries.len(), hits.count(), hits.all().filter(|h| h.is_decoy()).count(), hits.queries.iter().filter(|q| q.spectrum.is_some()).count(), hits.flaws.len(), hits.flaws.first(), hits.notes);
        let mut out = String::new();
        for q in &hits.queries { for h in &q.hits {
            out += &format!("{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\n", h.peptide.sequence(), h.charge.unwrap_or(0), h.peptide.mass_da(), h.score.unwrap_or(f64::NAN), h.evalue.unwrap_or(f64::NAN), h.is_decoy(), h.proteins.len(), h.engine_mass_da.unwrap_or(f64::NAN));
        }}
        std::fs::write(format!("/tmp/hits-dump/{}.tsv", Path::new(path).file_name().unwrap().display()), out).unwrap();
    }
}
