//! The vector kernel against its plain twin, and both against enumeration.

use fearless_simd::Level;

use super::{
    bridge::Link,
    sweep::{Scratch, Sweep},
    tilts::{POWERS, TILTS},
};
use crate::{
    scoring::evidence::COMBINED,
    statistics::tests::{Case, TOLERANCES},
};

/// One tilt at a time, in f64, with no blocks and no rescaling.
fn plain_ln_total(sweep: &Sweep, tilt: usize) -> f64 {
    let (bridge, bond) = (sweep.bridge, f64::from(sweep.bond.0[tilt]));
    let linked = |links: &[Link], values: &[f64]| -> f64 {
        let weight = |link: &Link| f64::from(link.weights[0]) + f64::from(link.weights[1]) * bond;
        links.iter().map(|link| weight(link) * values[link.from as usize]).sum()
    };
    let (mut rows, mut sites, mut stations) = (Vec::<f64>::new(), Vec::new(), Vec::new());
    for row in 0..bridge.end_row {
        let inner = sweep.alphabet.inner.iter().filter(|step| step.cells <= row);
        let first = sweep.alphabet.first.iter().filter(|step| step.cells == row).map(|step| step.weight);
        let arriving: f64 = inner.map(|step| step.weight * rows[(row - step.cells) as usize]).chain(first).sum();
        let mut value =
            bond * arriving * f64::from(sweep.factors[usize::from(sweep.rows[row as usize][sweep.lane])].0[tilt]);
        if let Some(station) = bridge.stations.iter().find(|station| station.row == row) {
            let unlinked = (arriving - linked(&bridge.links[station.links.clone()], &stations)).max(0.0);
            for number in station.sites.clone() {
                let site = &bridge.sites[number];
                let arriving = unlinked * f64::from(site.share) + linked(&bridge.links[site.links.clone()], &sites);
                sites.push(bond * arriving * (f64::from(POWERS[usize::from(sweep.sites[number])].0[tilt]) - 1.0));
            }
            stations.push(sites[station.sites.clone()].iter().sum());
            value += stations[stations.len() - 1];
        }
        rows.push(value);
    }
    sweep.alphabet.last.iter().map(|step| step.weight * rows[(bridge.end_row - step.cells) as usize]).sum::<f64>().ln()
}

#[test]
fn every_instruction_set_gives_what_the_plain_sweep_gives() {
    let best = Level::new();
    let mut levels = vec![Level::baseline(), best];
    #[cfg(target_arch = "x86_64")]
    levels.extend([best.as_sse4_2().map(Level::Sse4_2), best.as_avx2().map(Level::Avx2)].into_iter().flatten());
    let mut scratch = Scratch::default();
    for tolerance in TOLERANCES {
        // The long one's ladder would overflow f32 many times over.
        for peptide in ["GASVLEK", "LVNELTEFAKHLVDEPQNLLGGSAVDTEFAAPGSLLEDVK", "YLYELAR"] {
            let case = Case::new(peptide, 3, tolerance, true, 7);
            let tails = case.tails();
            for (lane, per_bond) in [(0, -3.0), (0, 0.0), (3, 0.0), (COMBINED, case.evidence.per_bond[COMBINED].into())]
            {
                let sweep = tails.sweep(&case.model, lane, per_bond);
                let plain: [f64; 8] = std::array::from_fn(|tilt| plain_ln_total(&sweep, tilt));
                for &level in &levels {
                    let found = sweep.ln_totals_with(level, &mut scratch);
                    let is_near = found.iter().zip(plain).all(|(a, b)| (a - b).abs() < 1e-3 + 1e-4 * b.abs());
                    assert!(is_near, "{peptide} at {tolerance}, lane {lane}, {level:?}:\n{found:?}\n{plain:?}");
                }
            }
        }
    }
}

#[test]
fn the_sweep_gives_the_cumulants_of_all_enumerated_peptides() {
    // Evidence is rounded to levels. On the fine grid, weak cells and wide gaps are taken by nominal mass too.
    for (tolerance, slack) in TOLERANCES.into_iter().zip([0.01, 0.05]) {
        let case = Case::new("GASVLEK", 2, tolerance, false, 3);
        let tails = case.tails();
        let sweep = tails.sweep(&case.model, COMBINED, case.evidence.per_bond[COMBINED].into());
        let ln_totals = sweep.ln_totals(&mut Scratch::default());
        let scored: Vec<_> = case.peptides().iter().map(|p| (case.tally(&p.0, COMBINED).sum, p.1)).collect();
        for (tilt, ln_total) in TILTS.iter().zip(ln_totals) {
            let theta = tilt / f64::from(tails.backdrop.units[COMBINED]);
            let right = scored.iter().map(|(score, weight)| weight * (theta * score).exp()).sum::<f64>().ln();
            assert!((ln_total - ln_totals[0] - right).abs() <= 1e-6 + slack * tilt, "{tolerance}, {tilt}: {right}");
        }
    }
}
