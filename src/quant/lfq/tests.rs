//! Transfers in simulated runs, where it is known which ions are there.

use fastrand::Rng;

use super::*;
use crate::{
    quant::accepted::{Ion, Match},
    table::features::Feature,
};

const IONS: usize = 4000;

fn normal(rng: &mut Rng) -> f32 {
    (0..12).map(|_| rng.f32()).sum::<f32>() - 6.0
}

/// Three isotopes of a doubly charged ion, with noise.
fn envelope(mz: f64, time_s: f32, area: f32, rng: &mut Rng) -> [Feature; 3] {
    let (mz, mean) = (mz * (1.0 + 1e-6 * f64::from(4.0 + 1.5 * normal(rng))), mz as f32 / 900.0);
    [(0.0, 1.0), (1.0, mean), (2.0, mean * mean / 2.0)].map(|(n, share)| {
        let (time_s, area) = (time_s + 0.3 * normal(rng), area * share * (0.1 * normal(rng)).exp());
        Feature {
            mz: mz + n * 0.50168,
            time_s,
            start_s: time_s - 9.0,
            end_s: time_s + 9.0,
            width_s: 8.0,
            area,
            faims_cv: None,
        }
    })
}

#[test]
fn the_stated_rate_of_wrong_peaks_is_the_true_one_and_present_ions_are_found() {
    let rng = &mut Rng::with_seed(1);
    // A narrow range of m/z, so that strangers often lie where an absent ion would.
    let place = |rng: &mut Rng| (600.0 + 10.0 * rng.f64(), 3000.0 * rng.f32(), 10_f32.powf(5.0 + 2.0 * rng.f32()));
    let truth = Vec::from_iter((0..IONS).map(|_| place(rng)));
    let ions = Vec::from_iter(truth.iter().map(|ion| Ion { peptide: 0, charge: 2, faims_cv: None, mz: ion.0 }));
    // The second run is late and bent, lacks every third ion, and identifies another third.
    let is_absent = |ion: usize| ion.is_multiple_of(3);
    let run = |is_second: bool, rng: &mut Rng| {
        let (mut features, mut matches) = (Vec::new(), Vec::new());
        for (ion, &(mz, time_s, area)) in truth.iter().enumerate().filter(|(ion, _)| !(is_second && is_absent(*ion))) {
            let time_s = time_s + normal(rng) + if is_second { 60.0 + 30.0 * (time_s / 600.0).sin() } else { 0.0 };
            features.extend(envelope(mz, time_s, area, rng));
            let found = Match {
                spectrum_index: 0,
                ion: ion as u32,
                time_s: time_s - 3.0,
                error_ppm: 4.0,
                is_coisolated: false,
            };
            matches.extend((!is_second || ion % 3 == 1).then_some(found));
        }
        for _ in 0..2 * IONS {
            let (mz, time_s, area) = place(rng);
            features.extend(envelope(mz, time_s, area, rng));
        }
        let features = Features::new(features);
        let located = Located::new(&features, &ions, &matches);
        (features, located)
    };
    let (mut transfers, mut of_absent, mut stated) = (0.0, 0.0, 0.0);
    for _ in 0..5 {
        let (first, (features, second)) = (run(false, rng).1, run(true, rng));
        let forecast =
            Atlas::new(vec![first.sightings(), second.sightings()], IONS).forecast(1, &second.sightings()).unwrap();
        assert!(forecast.time_spread_s < 2.0, "{}", forecast.time_spread_s);
        let (found, wrong_share) = transfer::transfer(&features, &ions, &second, &forecast);
        transfers += found.len() as f32;
        stated += wrong_share * found.len() as f32;
        of_absent += found.iter().filter(|(ion, _)| is_absent(*ion as usize)).count() as f32;
    }
    assert!(transfers > 0.6 * 5.0 * IONS as f32 / 3.0, "{transfers}");
    assert!(
        stated <= 0.005 * transfers && (0.4 * stated..1.3 * stated).contains(&of_absent),
        "{of_absent} for {stated}"
    );
}
