//! Where the proteins came from, and what was decided of the decoys among them.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::{
    decoys,
    proteins::{self, Proteins},
};
use crate::{
    formats::fasta::Protein,
    settings::{Candidates, Decoys},
};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Source {
    /// The files, as they were named.
    pub fasta: Vec<String>,
    pub fingerprint: u64,
    /// How its own decoys are known, in words, and their number.
    pub decoys: Option<(String, usize)>,
    /// Repeated by each search, from a saved index too.
    #[serde(default)]
    pub warnings: Vec<String>,
}

impl Source {
    /// The proteins to search: the targets, and the FASTA's own decoys if they are wanted and give a true FDR.
    pub fn sift(mut proteins: Vec<Protein>, settings: &Candidates) -> Result<(Proteins, Self)> {
        proteins::sort(&mut proteins);
        let mut source = Self { fingerprint: proteins::fingerprint(&proteins), ..Self::default() };
        let (mark, wants_decoys) = (settings.decoy_mark.as_deref(), settings.decoys != Decoys::None);
        let mut parted = decoys::part(proteins, mark);
        // Made decoys would be targets too, and so be left out: the FDR would come out as zero.
        ensure!(
            parted.reversals == 0 || !wants_decoys,
            "{} of the proteins are reversals of each other, and nothing says which are the decoys: name their mark \
             with --decoy-mark, or search all as targets with --decoys none",
            parted.reversals
        );
        if let Some(mark) = mark.filter(|mark| !parted.known_by.contains(mark)) {
            source.warnings.push(format!("--decoy-mark {mark} sets no proteins apart from the others"));
        }
        if parted.shuffles > 0 && wants_decoys {
            source.warnings.push(format!(
                "{} proteins are shuffles of each other, and all are searched as targets: if some are decoys, name \
                 their mark with --decoy-mark",
                parted.shuffles
            ));
        }
        if !parted.decoys.is_empty() {
            let (known_by, count) = (parted.known_by.clone(), parted.decoys.len());
            if wants_decoys && parted.targets.iter().any(|target| !target.annotations.is_empty()) {
                source.warnings.push(format!(
                    "decoys must carry their targets' annotations, so the database's own {count}, with {known_by}, \
                     are left out, and decoys are made"
                ));
                parted.decoys.clear();
            } else if wants_decoys && !parted.is_balanced() {
                source.warnings.push(format!(
                    "the FASTA's own {count} decoys, with {known_by}, do not match its {} targets in number and \
                     size, and would give a wrong FDR: they are left out, and decoys are made for all targets",
                    parted.targets.len()
                ));
                parted.decoys.clear();
            }
            source.decoys = Some((known_by, count));
        }
        if !wants_decoys {
            parted.decoys.clear();
        }
        Ok((Proteins::join(parted.targets, parted.decoys)?, source))
    }
}
