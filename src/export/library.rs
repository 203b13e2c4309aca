//! A spectral library for DIA: a row for each b or y ion in the best spectrum of each accepted peptide and charge.

use std::{collections::BTreeMap, io::Write};

use anyhow::{Result, ensure};
use arrow_array::{BooleanArray, Float64Array, StringArray};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    modifications::{shifts, whole_entry},
    pin::cell,
    search::Search,
};
use crate::{
    chemistry::{mass::mz_of, peptide::Peptide},
    fdr::CONFIDENT,
    matched::{
        Hit,
        ions::{self, Ion},
    },
    results::folder::{CATALOGUE, Folder, PEPTIDES},
    spectrum::Activation,
    table::{
        self, Part,
        reader::{TableReader, column},
    },
};

const HEADER: &str = "PrecursorMz\tProductMz\tLibraryIntensity\tNormalizedRetentionTime\tPeptideSequence\t\
    ModifiedPeptideSequence\tPrecursorCharge\tFragmentType\tFragmentSeriesNumber\tFragmentCharge\tAnnotation\t\
    ProteinId\tGeneName\tTransitionGroupId\tTransitionId\tDecoy";
/// Fewer fragments than this cannot tell a peptide from its neighbours in a DIA window.
const MIN_FRAGMENTS: usize = 4;
/// The intensity of each precursor's strongest fragment, as is the custom.
const STRONGEST: f32 = 10_000.0;

/// Writes the library, and says how many precursors it cannot hold.
pub fn write(output: &mut dyn Write, search: &Search, folder: &Folder) -> Result<Option<String>> {
    let (shown, parts) = (folder.path().display(), folder.parts(Part::Spectra)?);
    ensure!(!parts.is_empty(), "{shown} holds no peaks, as it is from an earlier allpep: search its runs again");
    let accepted = accepted_peptides(folder)?;
    let mut best: BTreeMap<(String, u8), Option<usize>> = BTreeMap::new();
    for (at, hit) in search.hits.iter().enumerate().filter(|(_, hit)| hit.is_accepted() && accepted.contains(&hit.name))
    {
        let best = best.entry((hit.peptide.to_string(), hit.charge)).or_default();
        // A spectrum that was taken for another ion is used only where the peptide has none of its own.
        let merit = |hit: &Hit| (hit.precursor == 0, hit.score);
        if is_usable(hit) && best.is_none_or(|best| merit(hit) > merit(&search.hits[best])) {
            *best = Some(at);
        }
    }
    let mut fragments: FxHashMap<usize, Vec<(Ion, f32)>> =
        best.values().flatten().map(|&at| (at, Vec::new())).collect();
    table::spectra::for_each(&parts, |stored| {
        for at in search.of_spectrum(stored.source, stored.index) {
            let (hit, Some(found)) = (&search.hits[at], fragments.get_mut(&at)) else { continue };
            let peaks = (stored.mz, stored.intensities);
            let ions =
                ions::annotate(&hit.peptide, (hit.charge, hit.activation), peaks, search.fragment_tolerance(hit));
            let whole = ions.into_iter().filter(|ion| !ion.lost_phosphoric_acid);
            *found = whole.filter_map(|ion| Some((ion, stored.intensities[ion.peak?]))).collect();
        }
        Ok(())
    })?;
    let kept = best.values().flatten().map(|at| (&search.hits[*at], &fragments[at]));
    let kept = Vec::from_iter(kept.filter(|(_, fragments)| fragments.len() >= MIN_FRAGMENTS));
    let needs =
        format!("a spectrum by HCD or CID with a retention time, {MIN_FRAGMENTS} fragments and no unexplained mass");
    ensure!(!kept.is_empty(), "{shown} has no peptide for a library, which needs 1% FDR, and {needs}");

    let mut genes: FxHashMap<&str, String> =
        kept.iter().flat_map(|(hit, _)| &hit.proteins).map(|protein| (protein.0.as_str(), String::new())).collect();
    table::proteins::read(&folder.path().join(CATALOGUE), |protein| {
        genes.get_mut(protein.accession).into_iter().for_each(|gene| *gene = protein.gene.into());
    })?;
    let has_mobility = kept.iter().all(|(hit, _)| hit.ion_mobility.is_some());
    writeln!(output, "{HEADER}{}", if has_mobility { "\tPrecursorIonMobility" } else { "" })?;
    kept.iter().try_for_each(|(hit, fragments)| precursor(output, hit, fragments, &genes, has_mobility))?;
    let left_out = best.len() - kept.len();
    Ok((left_out > 0).then(|| format!("{left_out} of {} precursors are left out, since they lack {needs}", best.len())))
}

fn is_usable(hit: &Hit) -> bool {
    matches!(hit.activation, Activation::Hcd | Activation::Cid) && hit.retention_time_s.is_some() && hit.shift.is_none()
}

/// Among distinct peptides the false ones are a larger share than among spectra, so a library needs their own FDR.
fn accepted_peptides(folder: &Folder) -> Result<FxHashSet<String>> {
    let mut accepted = FxHashSet::default();
    for batch in TableReader::open(&folder.path().join(PEPTIDES))?.batches(Some(&["peptide", "q_value", "is_decoy"]))? {
        let batch = batch?;
        let (peptides, q_values) =
            (column::<StringArray>(&batch, "peptide")?, column::<Float64Array>(&batch, "q_value")?);
        let is_decoy = column::<BooleanArray>(&batch, "is_decoy")?;
        let rows = (0..batch.num_rows()).filter(|&row| q_values.value(row) <= CONFIDENT && !is_decoy.value(row));
        accepted.extend(rows.map(|row| peptides.value(row).into()));
    }
    Ok(accepted)
}

fn precursor(
    output: &mut dyn Write,
    hit: &Hit,
    fragments: &[(Ion, f32)],
    genes: &FxHashMap<&str, String>,
    has_mobility: bool,
) -> Result<()> {
    let (modified, sequence, charge) = (modified_sequence(&hit.peptide), hit.peptide.sequence(), hit.charge);
    let (mz, minutes) = (mz_of(hit.peptide_mass_da, charge), hit.retention_time_s.unwrap_or_default() / 60.0);
    let accessions = Vec::from_iter(hit.proteins.iter().map(|protein| protein.0.as_str()));
    let mut genes = Vec::from_iter(accessions.iter().map(|name| genes[name].as_str()).filter(|gene| !gene.is_empty()));
    genes.sort_unstable();
    genes.dedup();
    let (proteins, genes) = (cell(&accessions.join(";")), cell(&genes.join(";")));
    let mobility =
        hit.ion_mobility.filter(|_| has_mobility).map(|mobility| format!("\t{mobility}")).unwrap_or_default();
    let strongest = fragments.iter().map(|fragment| fragment.1).fold(0.0, f32::max);
    for (ion, intensity) in fragments {
        let (intensity, name) =
            (STRONGEST * (intensity / strongest), format!("{}{}^{}", ion.series, ion.number, ion.charge));
        write!(output, "{mz:.6}\t{:.6}\t{intensity:.2}\t{minutes:.4}\t{sequence}\t{modified}\t{charge}\t", ion.mz)?;
        write!(output, "{}\t{}\t{}\t{name}\t{proteins}\t{genes}\t", ion.series, ion.number, ion.charge)?;
        writeln!(output, "{modified}_{charge}\t{modified}_{charge}_{name}\t0{mobility}")?;
    }
    Ok(())
}

/// As in `(UniMod:1)AC(UniMod:4)S[+12.3457]K.(UniMod:2)`: by mass where Unimod has no entry for the site.
fn modified_sequence(peptide: &Peptide) -> String {
    let mut sites = Vec::from_iter(
        [String::new()].into_iter().chain(peptide.residues.iter().map(|&letter| char::from(letter).into())),
    );
    for (site, shift_da) in shifts(peptide) {
        sites.extend((site == sites.len()).then(|| ".".into()));
        sites[site] += &match whole_entry(peptide, site, shift_da) {
            Some(entry) => format!("(UniMod:{})", entry.accession),
            None => format!("[{shift_da:+.4}]"),
        };
    }
    sites.concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modifications_are_named_where_unimod_has_them_for_the_site() {
        let peptide = "[+42.0106]-AC[+57.0215]S[+12.3457]K-[-0.9840]".parse().unwrap();
        assert_eq!(modified_sequence(&peptide), "(UniMod:1)AC(UniMod:4)S[+12.3457]K.(UniMod:2)");
    }
}
