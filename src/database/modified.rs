//! Residues that carry an annotated modification. Each kind has a letter of its own, above those of ASCII, so that it
//! is weighed, indexed and reversed like any residue.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use super::proteins::Proteins;
use crate::{
    chemistry::{
        mass::residue_da,
        modification::{self, MIN_RESIDUE_DA, Modification, Position},
        unimod,
    },
    formats::fasta::{Change, Group},
    settings::Candidates,
};

const FIRST_CODE: u8 = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modified {
    pub letter: u8,
    pub group: Group,
    /// What it adds to the fixed modifications, one of which it may replace.
    pub added_da: f64,
}

#[derive(Default)]
pub struct Codes {
    kinds: Vec<Modified>,
    /// By residue, group and Unimod accession. It lacks what a fixed or variable modification gives everywhere.
    codes: BTreeMap<(u8, Group, u32), u8>,
}

impl Codes {
    pub fn new(proteins: &Proteins, settings: &Candidates) -> Result<Self> {
        let annotated = proteins.annotations().filter_map(|(protein, _, annotation)| match annotation.change {
            Change::Modify(group, accession) => {
                Some((proteins.residues(protein)[annotation.start as usize], group, accession))
            }
            _ => None,
        });
        let (fixed, mut all) = (&settings.fixed_mods, Self::default());
        let variable = modification::net(fixed, if settings.max_mods == 0 { &[] } else { &settings.variable_mods });
        for key @ (letter, group, accession) in std::collections::BTreeSet::from_iter(annotated) {
            let Some(entry) = unimod::by_accession(accession) else { continue };
            let position = match group {
                Group::SideChain => Position::Anywhere,
                Group::Nterm => Position::ProteinN,
                Group::Cterm => Position::ProteinC,
            };
            let named =
                Modification { position, residues: vec![letter], shift_da: entry.shift_da, name: Some(entry.name) };
            let Some(net) = modification::net(fixed, &[named]).pop() else { continue };
            let least_da = residue_da(letter).unwrap_or(0.0) + entry.shift_da;
            if least_da < MIN_RESIDUE_DA || variable.iter().any(|other| other.gives(&net, letter)) {
                continue;
            }
            let kind = Modified { letter, group, added_da: net.shift_da };
            let at = all.kinds.iter().position(|&other| other == kind).unwrap_or(all.kinds.len());
            ensure!(
                at <= usize::from(u8::MAX - FIRST_CODE),
                "the proteins have more than the limit of {FIRST_CODE} kinds of annotated modified residue"
            );
            all.kinds.extend((at == all.kinds.len()).then_some(kind));
            all.codes.insert(key, FIRST_CODE + at as u8);
        }
        Ok(all)
    }

    /// The letter of a modified residue. The residue's own, if the search tries that modification everywhere.
    pub fn code(&self, letter: u8, group: Group, accession: u32) -> u8 {
        self.codes.get(&(letter, group, accession)).copied().unwrap_or(letter)
    }

    pub fn letters(&self) -> impl Iterator<Item = u8> {
        (FIRST_CODE..=u8::MAX).take(self.kinds.len())
    }

    pub fn kind(&self, code: u8) -> Option<Modified> {
        self.kinds.get(usize::from(code.checked_sub(FIRST_CODE)?)).copied()
    }

    /// The residue without its modification.
    pub fn plain(&self, code: u8) -> u8 {
        self.kind(code).map_or(code, |kind| kind.letter)
    }

    /// What is added to this group of the residue, if anything.
    pub fn added_da(&self, code: u8, group: Group) -> Option<f64> {
        self.kind(code).filter(|kind| kind.group == group).map(|kind| kind.added_da)
    }
}
