//! Opening FASTA files and saved indices.

use std::fs;

use tempfile::TempDir;

use super::*;

const TARGETS: &str = ">a\nLVNELTEFAK\n>b\nMPEPTIDEK\n";

struct Folder(TempDir);

impl Folder {
    /// With an index of `TARGETS`.
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        let fasta = folder.0.path().join("first.fasta");
        fs::write(&fasta, TARGETS).unwrap();
        Database::open(&[fasta], None, &Candidates::default(), 1, &mut |_| ()).unwrap().save(&folder.index()).unwrap();
        folder
    }

    fn index(&self) -> PathBuf {
        self.0.path().join("saved.index")
    }

    /// What is said on opening, or the error.
    fn open(&self, fasta: Option<&str>, index: Option<&Path>, settings: &Candidates) -> Result<String, String> {
        let path = self.0.path().join("given.fasta");
        let paths = fasta.map(|text| fs::write(&path, text).map(|()| path).unwrap());
        let mut said = String::new();
        let opened = Database::open(paths.as_slice(), index, settings, 1, &mut |words| said += &words);
        opened.map(|_| said).map_err(|error| format!("{error:#}"))
    }
}

#[test]
fn the_choice_of_decoys_is_stated() {
    let (folder, both) = (Folder::new(), format!("{TARGETS}>rev_a\nKAFETLENVL\n>rev_b\nKEDITPEPM\n"));
    let said = |fasta, decoys| folder.open(Some(fasta), None, &Candidates { decoys, ..Candidates::default() }).unwrap();
    assert!(said(TARGETS, Decoys::Auto).starts_with("2 proteins, 3 peptides; decoys are made"));
    assert!(said(TARGETS, Decoys::None).ends_with("; no decoys"));
    assert!(said(&both, Decoys::Auto).ends_with("decoys are the FASTA's own 2, with prefix rev_"));
    assert!(said(&both, Decoys::None).ends_with("the FASTA's own 2, with prefix rev_, are left out"));
}

#[test]
fn an_index_serves_the_same_proteins_in_any_order_and_no_others() {
    let folder = Folder::new();
    let open = |fasta| folder.open(Some(fasta), Some(&folder.index()), &Candidates::default());
    assert!(open(">b\nMPEPTIDEK\n>a\nLVNELTEFAK\n").is_ok());
    for other in [">a\nLVNELTEFAK\n", ">a\nIVNELTEFAK\n>b\nMPEPTIDEK\n", ">a\nLVNELTEFAK\n>c\nMPEPTIDEK\n"] {
        let error = open(other).unwrap_err();
        assert!(error.contains("saved.index") && error.contains("other proteins") && error.contains("given.fasta"));
    }
}

#[test]
fn an_index_is_refused_with_each_setting_that_differs() {
    let folder = Folder::new();
    let open = |settings| folder.open(None, Some(&folder.index()), &settings);
    let error = open(Candidates { missed_cleavages: 1, fixed_mods: Vec::new(), ..Candidates::default() }).unwrap_err();
    assert!(error.contains("--missed-cleavages is 2 in the index and 1 here"), "{error}");
    assert!(error.contains("--fixed-mod is C+57.021464 in the index and none here"), "{error}");
    assert!(open(Candidates { max_mods: 3, ..Candidates::default() }).is_ok());
}

#[test]
fn a_cut_or_changed_index_is_an_error() {
    let folder = Folder::new();
    let (whole, path) = (fs::read(folder.index()).unwrap(), folder.0.path().join("damaged.index"));
    let error = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        folder.open(None, Some(&path), &Candidates::default()).unwrap_err()
    };
    let changed = |at: usize| [&whole[..at], &[whole[at] ^ 0x82], &whole[at + 1..]].concat();
    for at in (0..80).chain((80..whole.len()).step_by(997)).chain(whole.len() - 40..whole.len()) {
        assert!(error(&whole[..at]).contains(if at < 8 { "not a peptide index" } else { "cut short" }), "{at}");
        assert!(error(&changed(at)).contains("damaged.index"), "{at}");
    }
    assert!(error(&changed(8)).contains("format version"));
    assert!(error(&[&whole[..], b"\n"].concat()).contains("damaged: its checksum"));
}
