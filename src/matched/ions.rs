//! A peptide's fragment ions by name, each with the peak that it explains.

use crate::{
    chemistry::{mass::WATER, peptide::Peptide, tolerance::Tolerance},
    scoring::ion,
    spectrum::Activation,
};

const PHOSPHATE_DA: f64 = 79.966_331;
const PHOSPHORIC_ACID_DA: f64 = PHOSPHATE_DA + WATER;
/// Fragments of higher charge are rare, and would mostly name peaks by chance.
const MAX_CHARGE: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ion {
    /// `b`, `y`, `c` or `z`. `C` is c less a hydrogen, and `Z` is z with one more.
    pub series: char,
    /// How many residues it has.
    pub number: usize,
    pub charge: u8,
    pub lost_phosphoric_acid: bool,
    pub mz: f64,
    /// The place of the strongest peak within the tolerance, unless a likelier ion has that peak.
    pub peak: Option<usize>,
}

/// Every ion that this activation makes, the likelier kinds first. `mz` rises, and `intensities` goes with it.
pub fn annotate(
    peptide: &Peptide,
    (precursor_charge, activation): (u8, Activation),
    (mz, intensities): (&[f32], &[f32]),
    tolerance: Tolerance,
) -> Vec<Ion> {
    // At unit resolution, ions with the precursor's whole charge would name more peaks wrongly than rightly.
    let top_charge = precursor_charge.saturating_sub(tolerance.is_unit_resolution().into()).clamp(1, MAX_CHARGE);
    let mut ions = ladder(peptide, activation, top_charge);
    let mut is_taken = vec![false; mz.len().min(intensities.len())];
    for ion in &mut ions {
        let reach = tolerance.da_at(ion.mz);
        let first = mz.partition_point(|&mz| f64::from(mz) < ion.mz - reach);
        let near = (first..is_taken.len()).take_while(|&at| f64::from(mz[at]) <= ion.mz + reach);
        let strongest = near.max_by(|&a, &b| intensities[a].total_cmp(&intensities[b]));
        ion.peak = strongest.filter(|&at| !std::mem::replace(&mut is_taken[at], true));
    }
    ions
}

fn ladder(peptide: &Peptide, activation: Activation, top_charge: u8) -> Vec<Ion> {
    let handed_over = [('Z', ion::Ion::Z_EVEN), ('C', ion::Ion::C_RADICAL)];
    let kinds =
        ion::series(activation).iter().rev().chain(handed_over.iter().filter(|_| activation == Activation::Etd));
    let (length, masses_da) = (peptide.residues.len(), Vec::from_iter(peptide.residue_masses()));
    let is_labile =
        |at: usize| b"ST".contains(&peptide.residues[at]) && (peptide.shifts_da[at] - PHOSPHATE_DA).abs() < 0.002;
    let mut ions = Vec::new();
    for &(series, kind) in kinds {
        let (is_prefix, by_electron) = (kind.side == 0, !"by".contains(series));
        let top_charge = if series.is_ascii_uppercase() { 1 } else { top_charge };
        let (mut mass_da, mut can_lose) = (if is_prefix { peptide.nterm_da } else { peptide.cterm_da }, false);
        for number in 1..length {
            let (added, after_bond) = if is_prefix { (number - 1, number) } else { (length - number, length - number) };
            mass_da += masses_da[added];
            can_lose |= !by_electron && is_labile(added);
            // Proline's ring holds the two halves together.
            if by_electron && peptide.residues[after_bond] == b'P' {
                continue;
            }
            for (charge, lost) in (1..=top_charge).flat_map(|charge| [(charge, false), (charge, true)]) {
                let mz = kind.charged(charge).mz(mass_da - if lost { PHOSPHORIC_ACID_DA } else { 0.0 });
                if usize::from(charge) <= number && (can_lose || !lost) {
                    ions.push(Ion { series, number, charge, lost_phosphoric_acid: lost, mz, peak: None });
                }
            }
        }
    }
    ions.sort_by_key(|ion| (ion.charge, ion.lost_phosphoric_acid));
    ions
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The name of the ion that explains each peak.
    fn named(peptide: &str, activation: Activation, mz: &[f32]) -> Vec<String> {
        let ions =
            annotate(&peptide.parse().unwrap(), (2, activation), (mz, &vec![1.0; mz.len()]), Tolerance::Ppm(5.0));
        let name = |ion: &Ion| {
            format!("{}{}{}/{}", ion.series, ion.number, if ion.lost_phosphoric_acid { "*" } else { "" }, ion.charge)
        };
        (0..mz.len()).map(|at| ions.iter().find(|ion| ion.peak == Some(at)).map_or("-".into(), name)).collect()
    }

    // The masses are from pyteomics.
    #[test]
    fn peaks_are_named_by_the_series_of_their_activation() {
        let mz = [115.0866, 132.0417, 148.0604, 227.1026, 244.1292, 352.1609];
        assert_eq!(named("PEPTIDE", Activation::Hcd, &mz), ["-", "-", "y1/1", "b2/1", "-", "y6/2"]);
        // c2 would end before a proline.
        assert_eq!(named("PEPTIDE", Activation::Etd, &mz), ["c1/1", "z1/1", "-", "-", "-", "-"]);
        assert_eq!(named("PEPTIDE", Activation::Etd, &[114.0788, 133.0495]), ["C1/1", "Z1/1"]);
        assert_eq!(named("PEPTIDE", Activation::Ethcd, &mz), ["c1/1", "z1/1", "y1/1", "b2/1", "-", "y6/2"]);
    }

    #[test]
    fn only_ions_that_hold_the_phosphate_can_lose_it() {
        let mz = [49.1359, 183.0764, 216.1343, 281.0533];
        assert_eq!(named("[+42.0106]-AS[+79.9663]K", Activation::Cid, &mz), ["-", "b2*/1", "y2*/1", "b2/1"]);
    }
}
