//! Where on a peptide its variable modifications sit, and how sure that is.
//!
//! `layout` lists a peptide's placements, `placements` scores them by the `ions` of its spectrum, and `calibration`
//! makes probabilities and a false localisation rate of the scores. `gather` brings them together by protein.

mod amounts;
mod calibration;
mod columns;
pub mod confident;
mod gather;
pub mod ions;
pub mod layout;
mod placements;
mod rulebook;
mod table;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::Result;

pub use self::columns::{Hit, fields, localize};
use self::rulebook::Rulebook;
use crate::{
    fdr::CONFIDENT,
    results::{
        Parts,
        folder::{PEPTIDE_QUANT, PSMS, SITES},
    },
    summary::Summary,
    table::reader::TableReader,
};

/// Writes `sites.parquet` into `out`, if the search had variable modifications.
pub fn write(_: &Parts, out: &Path, summary: &mut Summary) -> Result<()> {
    let stamp = TableReader::open(&out.join(PSMS))?.stamp().clone();
    let Some(rules) = Rulebook::new(&stamp) else { return Ok(()) };
    let sites = gather::sites(out, &rules)?;
    // Oxidised methionines come of handling a sample, and are in every search.
    let telling = sites.iter().filter(|site| !site.is_decoy && site.residue != b'M');
    if let all @ 1.. = telling.clone().count() {
        let sure = telling.filter(|site| site.q_value <= CONFIDENT).count();
        summary.notes.push(format!("At 1% false sites: {sure} of {all} modified residues other than methionine."));
    }
    table::save(&sites, &amounts::read(&sites, &out.join(PEPTIDE_QUANT))?, &out.join(SITES), &stamp)
}
