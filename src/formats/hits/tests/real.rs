//! Files that real engines wrote. They are not part of the repository, so the test skips where they are absent.

use std::path::Path;

use crate::formats::hits;

/// Each file's engine and number of hits. pyteomics counted those of pepXML and mzIdentML, and `grep` the others.
const FILES: [(&str, &str, usize); 19] = [
    ("55merge/55merge_mascot_full.mzid.gz", "Mascot", 2308),
    ("55merge/55merge_omssa.mzid", "OMSSA", 99),
    ("55merge/55merge_tandem.mzid", "X!Tandem", 170),
    ("55merge/55merge_tandem.xml", "X!Tandem", 170),
    ("bsa_bruker/mr176-BSA100fmole_BA3_01_8167.d_msgfplus.pep.xml", "MS-GF+", 71),
    ("bsa_bruker/mr176-BSA100fmole_BA3_01_8167.d_tandem.pep.xml", "X! Tandem", 91),
    ("bsa_bruker/mr176-BSA100fmole_BA3_01_8167.d_tandem.tandem", "X!Tandem", 96),
    ("bumbershoot/201208-378803-cm.pep.xml", "Comet", 843),
    ("bumbershoot/201208-378803-msgf.mzid", "MS-GF+", 124),
    ("mascot/F001281.dat", "Mascot", 778),
    ("mascot/F001343.dat", "Mascot", 5701),
    ("mascot/F009154.dat", "Mascot", 641),
    ("percolator_yeast/target.mzid", "MS-GF+", 345),
    ("percolator_yeast/target.sqt", "Crux", 544),
    ("proteinpilot/24P.mzid.gz", "ProteinPilot Software", 1383),
    ("sequest_out/Sequest.mzXML.13.1.d.out", "SEQUEST", 12),
    ("sequest_out/SequestOutfile.out", "SEQUEST", 4),
    ("sequest_out/SequestOutfile2.out", "SEQUEST", 0),
    ("sequest_sqt/test-spec-03.sqt", "SEQUEST", 225),
];

#[test]
fn every_hit_of_real_engines_is_read() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/engines");
    if !folder.is_dir() {
        return eprintln!("skipped: {} is absent", folder.display());
    }
    for (name, engine, count) in FILES {
        let hits = hits::open(&folder.join(name)).unwrap();
        // One of ProteinPilot's hits has lost a whole lysine as a modification, and cannot be scored.
        let unscored = usize::from(name.starts_with("proteinpilot"));
        assert_eq!(
            (hits.engine.as_deref(), hits.count(), hits.flaws.len()),
            (Some(engine), count - unscored, unscored)
        );
    }
}
