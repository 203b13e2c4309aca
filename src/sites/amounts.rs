//! How much of each site each sample has: the sum over the peptides that surely carry it.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Context, Result};
use arrow_array::{Float64Array, StringArray};

use super::gather::Site;
use crate::table::reader::{TableReader, column};

/// For each site, by sample. `peptides` is the table of the peptides' amounts, which need not exist.
pub fn read(sites: &[Site], peptides: &Path) -> Result<Vec<BTreeMap<String, f64>>> {
    let mut amounts = vec![BTreeMap::new(); sites.len()];
    let mut carried: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (at, site) in sites.iter().enumerate() {
        site.carriers.keys().for_each(|peptide| carried.entry(peptide).or_default().push(at));
    }
    if carried.is_empty() || !peptides.exists() {
        return Ok(amounts);
    }
    for batch in TableReader::open(peptides)?.batches(Some(&["peptide", "sample", "intensity"]))? {
        let (batch, place) = (batch?, || format!("cannot use {}", peptides.display()));
        let texts = |name| column::<StringArray>(&batch, name).with_context(place);
        let (names, samples) = (texts("peptide")?, texts("sample")?);
        for (row, intensity) in column::<Float64Array>(&batch, "intensity").with_context(place)?.iter().enumerate() {
            let Some((sites, intensity)) = carried.get(names.value(row)).zip(intensity) else { continue };
            sites.iter().for_each(|&at| *amounts[at].entry(samples.value(row).into()).or_default() += intensity);
        }
    }
    Ok(amounts)
}
