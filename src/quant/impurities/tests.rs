use nalgebra::{DMatrix, DVector};

use super::*;
use crate::settings::QuantMethod;

/// The values that are commonly quoted for iTRAQ 4-plex.
const ITRAQ: &str =
    "channel,-2,-1,+1,+2\n114,0,1.0,5.9,0.2\n115,0,2.0,5.6,0.1\n116,0,3.0,4.5,0.1\n117,0.1,4.0,3.5,0.1\n";
const ITRAQ_MIXING: [f64; 16] =
    [0.929, 0.059, 0.002, 0.0, 0.02, 0.923, 0.056, 0.001, 0.0, 0.03, 0.924, 0.045, 0.0, 0.001, 0.04, 0.923];

fn mixing(text: &str, method: QuantMethod) -> Result<Mixing> {
    Impurities { name: "lot.csv".into(), rows: parse(text)? }.mixing(&Kit::of(method).unwrap())
}

fn dense(mixing: &Mixing) -> DMatrix<f64> {
    let share = |to, label: usize| mixing.columns[label].iter().find(|it| it.0 == to).map_or(0.0, |it| it.1);
    DMatrix::from_fn(mixing.columns.len(), mixing.columns.len(), share)
}

#[test]
fn a_sheet_reads_the_same_however_it_was_saved() {
    let saved = [
        ITRAQ.into(),
        ITRAQ.replace(',', "   "),
        format!("Lot 4711;;\n\n{}\nValues in percent\n", ITRAQ.replace(',', ";").replace('.', ",").replace('+', "")),
        "Reagent\t% of \u{2212}2\t% of -1\t% of 0\t% of +1\t% of +2\n\
         iTRAQ 117\t0.1%\t4.0% (116)\t92.3%\t3.5%\t0.1%\niTRAQ 114\tN/A\t1%\t92.9%\t5.9%\t0.2%\n\
         iTRAQ 115\t\t2%\t92.3%\t5.6%\t0.1%\niTRAQ 116\t-\t3%\t92.4%\t4.5%\t0.1%\n"
            .into(),
    ];
    for text in saved {
        let found = dense(&mixing(&text, QuantMethod::Itraq4).unwrap());
        assert!((found - DMatrix::from_column_slice(4, 4, &ITRAQ_MIXING)).amax() < 1e-9, "{text}");
    }
}

#[test]
fn each_isotope_lands_in_the_channel_of_its_exact_mass() {
    let kit = Kit::of(QuantMethod::Tmt16).unwrap();
    let header = "Mass Tag,Reporter Ion Mass,-2,,-1,,Monoisotopic,+1,,+2,\n\
                  ,,-2x 13C,-13C -15N,-13C,-15N,M+,+15N,+13C,+15N +13C,+2x 13C\n";
    let row = |channel: &crate::measure::labels::Channel| {
        format!("TMTpro-{},{},1,2,3,4,100,0,7,0,8\n", channel.name, channel.mz)
    };
    let text = header.to_owned() + &String::from_iter(kit.channels.iter().map(row));
    let found = mixing(&text, QuantMethod::Tmt16).unwrap();
    let told = |&(to, share): &(usize, f64)| format!("{} {:.0}", kit.channels[to].name, share * 125.0);
    let column = &found.columns[channels::position(&kit, "130N").unwrap()];
    assert_eq!(
        Vec::from_iter(column.iter().map(told)),
        ["128N 1", "128C 2", "129N 3", "129C 4", "130N 100", "131N 7", "132N 8"]
    );
}

#[test]
fn unmixing_agrees_with_a_trial_of_every_set_of_channels() {
    let (mixing, rng) = (mixing(ITRAQ, QuantMethod::Itraq4).unwrap(), &mut fastrand::Rng::with_seed(1));
    let matrix = dense(&mixing);
    for _ in 0..200 {
        let seen = Vec::from_iter((0..4).map(|_| 10_f32.powf(3.0 * rng.f32())));
        let wanted = DVector::from_iterator(4, seen.iter().map(|&it| f64::from(it)));
        let solve = |set: u32| {
            let kept = DMatrix::from_fn(4, 4, |to, label| matrix[(to, label)] * f64::from(set >> label & 1));
            kept.svd(true, true).solve(&wanted, 1e-9).unwrap()
        };
        let miss = |amounts: &DVector<f64>| (&matrix * amounts - &wanted).norm();
        let best = (1..16).map(solve).filter(|it| it.min() > -1e-9).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap();
        assert!(mixing.unmix(&seen).iter().zip(&best).all(|(&ours, best)| (f64::from(ours) - best).abs() < 0.01));
    }
}

#[test]
fn faults_are_named_with_their_lines() {
    let faults = [
        (ITRAQ.replace("5.6", "5,6"), "line 3: it has more cells"),
        (ITRAQ.replace("+2", "more"), "line 2: `0.2` is under `more`, which is no isotope"),
        (ITRAQ.replace("5.6", "much"), "line 3: `much` is no percentage"),
        (ITRAQ.replace("5.6", "56"), "line 3: by its values, channel 115 is mostly impurities"),
        (ITRAQ.replace("115", "126"), "line 3: itraq4 has no channel 126"),
        (ITRAQ.replace("115", "118"), "no row for channel 115"),
        (ITRAQ.replace("115", "114"), "line 3: the channel 114 has a row already"),
        ("tag,-1,+1\n114,0.01,0.059\n".into(), "may be fractions"),
    ];
    for (text, words) in faults {
        let error = format!("{:#}", mixing(&text, QuantMethod::Itraq4).err().unwrap());
        assert!(error.contains(words), "{error}");
    }
}
