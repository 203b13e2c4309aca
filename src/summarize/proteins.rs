//! `proteins.parquet`: the groups, with what the folder's catalogue of proteins says of each.

use std::{path::Path, sync::Arc};

use anyhow::Result;
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray,
    builder::{ListBuilder, StringBuilder},
};
use rustc_hash::FxHashMap;

use crate::{
    fdr::{
        Confidence,
        peptides::Peptides,
        proteins::{Group, Proteins},
    },
    formats::fasta::unmarked,
    results::folder::{CATALOGUE, Folder},
    table::{
        self,
        writer::{Format, Stamp, TableWriter},
    },
};

/// What a generated decoy has before its target's accession.
const GENERATED: &str = "DECOY_";

struct Known {
    description: String,
    gene: String,
    length: usize,
    decoy_of: Option<String>,
}

/// Gives the groups' error rates.
pub fn save(path: &Path, folder: &Folder, peptides: &Peptides, has_decoys: bool, stamp: &Stamp) -> Result<Confidence> {
    let holders =
        Vec::from_iter(peptides.best.iter().map(|best| Vec::from_iter(best.proteins.iter().map(String::as_str))));
    let mut catalogue: FxHashMap<&str, Option<Known>> = holders.iter().flatten().map(|&name| (name, None)).collect();
    table::proteins::read(&folder.path().join(CATALOGUE), |protein| {
        if let Some(known @ None) = catalogue.get_mut(protein.accession) {
            let (description, gene, length) = (protein.description.into(), protein.gene.into(), protein.sequence.len());
            *known = Some(Known { description, gene, length, decoy_of: protein.decoy_of.map(String::from) });
        }
    })?;
    let target_of = |decoy: &str| {
        let listed = catalogue.get(decoy).and_then(|known| known.as_ref()?.decoy_of.clone());
        listed.or_else(|| decoy.strip_prefix(GENERATED).map(String::from)).or_else(|| unmarked(decoy))
    };
    let Proteins { groups, confidence } = Proteins::new(&holders, &peptides.confidence, has_decoys, target_of);

    let mut proteins = ListBuilder::new(StringBuilder::new());
    groups.iter().for_each(|group| proteins.append_value(group.proteins.iter().map(Some)));
    let counts = |count: &dyn Fn(&Group) -> i64| -> ArrayRef {
        Arc::new(Int64Array::from_iter_values(groups.iter().map(count)))
    };
    let confident = |among: &[usize]| among.iter().filter(|&&at| peptides.confidence.passes(at)).count() as i64;
    let known = |group: &Group| catalogue.get(group.proteins[0])?.as_ref();
    let texts = |of: fn(&Known) -> &String| -> ArrayRef {
        Arc::new(StringArray::from_iter(
            groups.iter().map(|group| known(group).map(of).filter(|text| !text.is_empty())),
        ))
    };
    let coverages = groups.iter().map(|group| coverage(group, peptides, known(group)?.length));
    let best = groups.iter().map(|group| &peptides.best[group.unique[0]].peptide);
    let columns: [(&str, ArrayRef, bool); 11] = [
        ("proteins", Arc::new(proteins.finish()), false),
        ("is_decoy", Arc::new(BooleanArray::from(confidence.is_decoy.clone())), false),
        ("score", Arc::new(Float64Array::from(confidence.scores.clone())), false),
        ("q_value", Arc::new(Float64Array::from(confidence.q_values.clone())), false),
        ("peptides", counts(&|group| confident(&group.peptides)), false),
        ("unique_peptides", counts(&|group| confident(&group.unique)), false),
        ("spectra", counts(&|group| group.peptides.iter().map(|&at| peptides.best[at].spectra).sum()), false),
        ("best_peptide", Arc::new(StringArray::from_iter_values(best)), false),
        ("description", texts(|known| &known.description), true),
        ("gene", texts(|known| &known.gene), true),
        ("coverage", Arc::new(Float64Array::from_iter(coverages)), true),
    ];
    let batch = RecordBatch::try_from_iter_with_nullable(columns)?;
    let mut writer = TableWriter::create(path, Format::Parquet, batch.schema(), stamp)?;
    writer.write(&batch)?;
    writer.finish()?;
    Ok(confidence)
}

/// The share of the residues of the group's first protein that its confident peptides cover.
fn coverage(group: &Group, peptides: &Peptides, length: usize) -> Option<f64> {
    let mut is_covered = vec![false; length];
    for best in group.peptides.iter().filter(|&&at| peptides.confidence.passes(at)).map(|&at| &peptides.best[at]) {
        for (_, &start) in best.proteins.iter().zip(&best.starts).filter(|holder| holder.0 == group.proteins[0]) {
            let before = usize::try_from(start).ok()?.checked_sub(1)?;
            is_covered.iter_mut().skip(before).take(best.sequence.len()).for_each(|is_covered| *is_covered = true);
        }
    }
    (length > 0).then(|| is_covered.iter().filter(|&&is_covered| is_covered).count() as f64 / length as f64)
}
