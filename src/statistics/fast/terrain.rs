//! One lane's evidence, as the factors that the sweep multiplies by.

use super::{
    bridge::Bridge,
    curve::Curve,
    sweep::{Scratch, Sweep},
    tilts::{POWERS, Tilted, level},
};
use crate::statistics::model::Model;

pub struct Terrain {
    /// The largest evidence, which the tilts are measured in.
    pub unit: f32,
    is_never_negative: bool,
    /// Each row's place among the factors.
    rows: Vec<u16>,
    /// Empty on the unit grid, where the factors are `POWERS`.
    factors: Vec<Tilted>,
    /// Each site's place in `POWERS`.
    sites: Vec<u16>,
}

impl Terrain {
    pub fn new(bridge: &Bridge, lane: usize) -> Self {
        let values = bridge.crossings.iter().map(|crossing| crossing.evidence[lane]);
        let (lowest, highest) = values.fold((0.0, 0.0), |(low, high): (f32, f32), value| {
            (if value < low { value } else { low }, if value > high { value } else { high })
        });
        let unit = highest.max(-lowest).max(bridge.per_bond[lane].abs()).max(1e-30);
        let (powers, per_unit) = (&POWERS[..], 1.0 / unit);
        let plain = if bridge.is_unit { level(0.0) } else { 0 };
        let mut rows = vec![plain; bridge.end_row as usize + Sweep::BLOCK];
        let (mut factors, mut sites) = (Vec::new(), Vec::with_capacity(bridge.sites.len()));
        if bridge.is_unit {
            for crossing in &bridge.crossings {
                rows[crossing.row as usize] = level(crossing.evidence[lane] * per_unit);
            }
        } else {
            factors.reserve(bridge.crossings.len() / 2);
            factors.push(Tilted([1.0; 16]));
            for crossing in &bridge.crossings {
                let level = level(crossing.evidence[lane] * per_unit);
                if crossing.is_site {
                    sites.push(level);
                } else if crossing.evidence[lane] > 0.0 {
                    let place = &mut rows[crossing.row as usize];
                    if *place == 0 {
                        *place = factors.len() as u16;
                        factors.push(Tilted([1.0; 16]));
                    }
                    let factor = factors[usize::from(*place)].0.iter_mut().zip(powers[usize::from(level)].0);
                    factor.for_each(|(factor, power)| *factor += crossing.share * (power - 1.0));
                }
            }
        }
        Self { unit, is_never_negative: lowest >= 0.0, rows, factors, sites }
    }

    pub fn sweep<'a>(&'a self, model: &'a Model, bridge: &'a Bridge, per_bond: f64) -> Sweep<'a> {
        Sweep {
            alphabet: &model.nominal().alphabet,
            bridge,
            rows: &self.rows,
            factors: if bridge.is_unit { &POWERS } else { &self.factors },
            sites: &self.sites,
            bond: Tilted::exp((per_bond / f64::from(self.unit)).max(-1.0)),
        }
    }

    /// The tail of the sum of this evidence, with `per_bond` added at every bond.
    pub fn curve(&self, model: &Model, bridge: &Bridge, per_bond: f64, scratch: &mut Scratch) -> Curve {
        let ln_totals = self.sweep(model, bridge, per_bond).ln_totals(scratch);
        let lowest = if self.is_never_negative && per_bond >= 0.0 { 0.0 } else { f64::MIN };
        Curve::new(ln_totals.map(|ln_total| ln_total - ln_totals[0]), self.unit.into(), lowest)
    }
}
