use fastrand::Rng;

use super::{
    agreement::{Observed, Sighting},
    intensity::{Example, blame},
    network::{Layer, Trace, Trainer},
    retention::hydrophobicity,
    *,
};
use crate::chemistry::tolerance::Tolerance;

/// The peptides whose outputs the training programs store beside the weights.
const STORED: [&str; 2] = ["LVNELTEFAK", "[+42.0106]-AM[+15.9949]HPDS[+79.9663]RRKKHCYGGGGGGGGGGGGGGGGGGGGGGW"];
const HIGH: Tolerance = Tolerance::Da(0.02);

fn peptide(text: &str) -> Peptide {
    text.parse().unwrap()
}

fn hcd() -> Style {
    Style::of(Activation::Hcd).unwrap()
}

fn random_precursor(rng: &mut Rng) -> Precursor {
    let residues = Vec::from_iter((0..rng.usize(7..15)).map(|_| LETTERS[rng.usize(..20)]).chain([b'K']));
    Precursor::new(&Peptide::unmodified(&residues), 2)
}

/// The b ions of one charge hold nearly everything, as in none of the training data.
fn all_in_b(precursor: Precursor) -> Example {
    let bonds = precursor.mz.len() / IONS.len();
    Example { precursor, shares: [0.9, 0.1, 0.0, 0.0].map(|share| share / bonds as f32).repeat(bonds) }
}

fn cross_entropy(roots: &[f32], shares: &[f32]) -> f64 {
    let sum: f64 = roots.iter().map(|&root| f64::from(root)).sum();
    roots.iter().zip(shares).map(|(&root, &share)| -f64::from(share) * (f64::from(root) / sum).ln()).sum()
}

#[test]
fn intensities_are_those_that_the_training_program_gets() {
    let stored: Vec<Vec<Vec<f32>>> = serde_json::from_str(include_str!("weights/intensity.json")).unwrap();
    for ((text, wanted), (charge, activation)) in
        STORED.iter().zip(stored).zip([(2, Activation::Hcd), (6, Activation::Cid)])
    {
        let roots = Intensities::shipped(Style::of(activation).unwrap()).roots(&Precursor::new(&peptide(text), charge));
        assert_eq!(roots.len(), wanted.concat().len());
        assert!(
            roots.iter().zip(wanted.concat()).all(|(root, wanted)| (root.ln() - wanted.max(-30.0)).abs() < 1e-3),
            "{text}"
        );
    }
}

#[test]
fn retention_is_that_which_the_training_program_gets() {
    let stored: Vec<[f64; 3]> = serde_json::from_str(include_str!("weights/retention.json")).unwrap();
    for (text, wanted) in STORED.iter().zip(stored) {
        assert!((hydrophobicity(&peptide(text)) - wanted.iter().sum::<f64>() / 3.0).abs() < 1e-3, "{text}");
    }
}

/// The standards of Escher et al. (2012), in the order in which they elute.
#[test]
fn the_irt_peptides_elute_in_their_known_order() {
    let standards = ["LGGNEQVTR", "VEATFGVDESNAK", "TPVISGGPYEYR", "DGLDAASYYAPVR", "GTFIIDPGGVIR", "LFLQFGAQGSPFLK"];
    let times = standards.map(|text| hydrophobicity(&peptide(text)));
    assert!(times.is_sorted(), "{times:?}");
}

#[test]
fn the_strongest_ion_starts_at_a_proline_and_etd_has_none() {
    let peptide = peptide("AEGSLVPDTAGK");
    let ions = fragments(&peptide, 2, Activation::Hcd).unwrap();
    let best = ions.iter().find(|ion| ion.intensity == 1.0).unwrap();
    assert_eq!((best.series, best.number, best.charge), ('y', 6, 1));
    assert!((best.mz - 588.2988).abs() < 1e-3);
    assert!(fragments(&peptide, 1, Activation::Cid).unwrap().iter().all(|ion| ion.charge == 1));
    assert_eq!(fragments(&peptide, 3, Activation::Etd), None);
}

#[test]
fn the_gradient_is_that_of_finite_differences() {
    let (example, layers) =
        (all_in_b(random_precursor(&mut Rng::with_seed(1))), Layer::all_in(include_bytes!("weights/intensity.bin")));
    let mut trainer = Trainer::new(layers.clone());
    blame(&mut trainer, hcd(), &example, &mut Vec::new());
    for (at, gradient) in trainer.gradients.iter().enumerate() {
        let mut steepest = Vec::from_iter(0..gradient.len());
        steepest.sort_by(|&a, &b| gradient[b].abs().total_cmp(&gradient[a].abs()));
        for &weight in steepest.iter().step_by(7).take(6) {
            let [low, high] = [-1e-3, 1e-3].map(|nudge| {
                let (mut layers, mut roots) = (layers.clone(), Vec::new());
                layers[at].weights[weight] += nudge;
                let mut trace = Trace::default();
                example
                    .precursor
                    .each_bond(hcd(), |inputs| roots.extend(trace.run(&layers, inputs).iter().map(|x| x.exp())));
                cross_entropy(&roots, &example.shares)
            });
            let (wanted, found) = ((high - low) / 2e-3, f64::from(gradient[weight]));
            assert!((found / wanted - 1.0).abs() < 0.05, "layer {at}, weight {weight}: {found} for {wanted}");
        }
    }
}

#[test]
fn adaptation_carries_over_to_peptides_that_it_did_not_see() {
    let rng = &mut Rng::with_seed(2);
    let examples = Vec::from_iter((0..220).map(|_| all_in_b(random_precursor(rng))));
    let share_of_b = |model: &Intensities| {
        let shares = examples[200..].iter().map(|example| model.roots(&example.precursor));
        shares.map(|roots| roots.iter().step_by(IONS.len()).sum::<f32>() / roots.iter().sum::<f32>()).sum::<f32>()
            / 20.0
    };
    let before = share_of_b(&Intensities::shipped(hcd()));
    let after = share_of_b(&Intensities::adapted(hcd(), &Vec::from_iter(&examples[..200])));
    assert!(before < 0.4 && (after - 0.9).abs() < 0.05, "{before}, then {after}");
}

/// 120 peaks at random, and those that are given.
fn spectrum(rng: &mut Rng, ions: impl Iterator<Item = (f64, f32)>) -> Observed {
    let mut peaks = Vec::from_iter((0..120).map(|_| (150.0 + 1400.0 * rng.f32(), 0.1 * rng.f32())));
    peaks.extend(ions.map(|(mz, intensity)| (mz as f32, intensity)));
    peaks.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mz, intensities): (Vec<f32>, Vec<f32>) = peaks.into_iter().unzip();
    Observed::new(&mz, &intensities, 2000.0, HIGH)
}

#[test]
fn the_same_peaks_count_for_more_in_the_predicted_order_and_for_nothing_once_claimed() {
    let precursor = Precursor::new(&peptide("AEGSLVPDTAGK"), 2);
    let roots = Intensities::shipped(hcd()).roots(&precursor);
    let mut order = Vec::from_iter(0..roots.len());
    order.sort_by(|&a, &b| roots[b].total_cmp(&roots[a]));
    let agreement = |observed: &Observed| observed.agreement(&precursor, &observed.sightings(&precursor), &roots, None);
    let [mut right, reversed] = [false, true].map(|is_reversed| {
        let height = |n: usize| (roots[order[if is_reversed { 19 - n } else { n }]] / roots[order[0]]).powi(2) * 10.0;
        spectrum(&mut Rng::with_seed(3), (0..20).map(|n| (precursor.mz[order[n]], height(n))))
    });
    let (good, poor) = (agreement(&right), agreement(&reversed));
    assert!(
        good.similarity > 0.97 && poor.similarity < 0.7 && good.ln_ratio > poor.ln_ratio + 10.0,
        "{good:?} {poor:?}"
    );
    right.claim(&right.sightings(&precursor));
    assert!(right.sightings(&precursor).iter().all(|sighting| !matches!(sighting, Sighting::Peak(_))));
    assert!(agreement(&right).ln_ratio <= 0.0);
}

/// Markov's inequality, which holds for any true likelihood ratio.
#[test]
fn chance_reaches_a_ratio_no_more_often_than_its_inverse() {
    let (rng, model) = (&mut Rng::with_seed(4), Intensities::shipped(hcd()));
    let ratios = Vec::from_iter((0..2000).map(|_| {
        let (precursor, observed) = (random_precursor(rng), spectrum(rng, std::iter::empty()));
        observed.agreement(&precursor, &observed.sightings(&precursor), &model.roots(&precursor), None).ln_ratio.exp()
    }));
    let reaching = |level| ratios.iter().filter(|&&ratio| ratio >= level).count();
    assert!(reaching(0.1) > 0 && reaching(10.0) <= 200 && reaching(100.0) <= 20);
}
