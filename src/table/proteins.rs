//! The proteins that were searched, as a results folder keeps them in `_proteins/`.

use std::{fs, io, path::Path, sync::Arc};

use anyhow::{Context, Result};
use arrow_array::{Array, ArrayRef, RecordBatch, StringArray};

use super::{
    reader::{TableReader, column},
    writer::{Format, Stamp, TableWriter},
};

/// About a megabyte of sequence.
const BATCH_ROWS: usize = 2048;

/// One protein. Decoys that a search makes are not listed: each is `DECOY_` and its target's accession.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Protein<'a> {
    pub accession: &'a str,
    /// Empty where the database gives none, as `gene` is.
    pub description: &'a str,
    pub gene: &'a str,
    /// Upper case, with `*` where translation stopped.
    pub sequence: &'a str,
    /// For a FASTA's own decoy, the accession of its target where that is known.
    pub decoy_of: Option<&'a str>,
}

/// Writes one Parquet file, which appears whole or not at all.
pub fn write<'a>(path: &Path, mut proteins: impl Iterator<Item = Protein<'a>>, stamp: &Stamp) -> Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    }
    let mut writer = TableWriter::create(path, Format::Parquet, batch(&[])?.schema(), stamp)?;
    loop {
        match &Vec::from_iter(proteins.by_ref().take(BATCH_ROWS))[..] {
            [] => return writer.finish(),
            proteins => writer.write(&batch(proteins)?)?,
        }
    }
}

fn batch<'a>(proteins: &[Protein<'a>]) -> Result<RecordBatch> {
    let text = |value: fn(&Protein<'a>) -> Option<&'a str>| -> ArrayRef {
        Arc::new(StringArray::from_iter(proteins.iter().map(value)))
    };
    Ok(RecordBatch::try_from_iter_with_nullable([
        ("accession", text(|protein| Some(protein.accession)), false),
        ("description", text(|protein| Some(protein.description).filter(|text| !text.is_empty())), true),
        ("gene", text(|protein| Some(protein.gene).filter(|text| !text.is_empty())), true),
        ("sequence", text(|protein| Some(protein.sequence)), false),
        ("decoy_of", text(|protein| protein.decoy_of), true),
    ])?)
}

/// Hands on each protein of each file in this folder, in order of the files' names. A folder that is absent has none.
/// An accession comes more than once where a FASTA repeats it, or where searches of several databases were pooled.
pub fn read(folder: &Path, mut take: impl FnMut(Protein<'_>)) -> Result<()> {
    let listed = fs::read_dir(folder).and_then(|files| files.map(|file| Ok(file?.path())).collect());
    let mut paths: Vec<_> = match listed {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
        listed => listed.with_context(|| format!("cannot list {}", folder.display()))?,
    };
    paths.sort();
    let is_hidden = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    for path in paths.iter().filter(|path| Format::of(path) == Some(Format::Parquet) && !is_hidden(path)) {
        for batch in TableReader::open(path)?.batches(None)? {
            rows(&batch?, &mut take).with_context(|| format!("cannot read {}", path.display()))?;
        }
    }
    Ok(())
}

fn rows(batch: &RecordBatch, take: &mut impl FnMut(Protein<'_>)) -> Result<()> {
    let text = |name| column::<StringArray>(batch, name);
    let columns = [text("accession")?, text("description")?, text("gene")?, text("sequence")?, text("decoy_of")?];
    for row in 0..batch.num_rows() {
        let [accession, description, gene, sequence, decoy_of] =
            columns.map(|column| if column.is_valid(row) { column.value(row) } else { "" });
        take(Protein { accession, description, gene, sequence, decoy_of: Some(decoy_of).filter(|of| !of.is_empty()) });
    }
    Ok(())
}
