//! An FDR for each class of matches. Pooled, a rare and unlikely class would hide its errors behind the common one.

use std::collections::BTreeMap;

use super::Rates;

/// The tail of the false scores is judged by this many of the best decoys. More reach into scores that tell less of it.
const TAIL: usize = 10;

/// How a match's precursor came to be searched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    #[default]
    Selected,
    Envelope,
    Window,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    #[default]
    Plain,
    Variant,
    Shifted,
}

/// The default is that of a plain search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Class {
    /// Whether it is not its spectrum's first precursor. Where the selected one has no candidate, another is the first.
    pub is_further: bool,
    pub origin: Origin,
    pub kind: Kind,
}

pub struct ClassRates(BTreeMap<Class, Rates>);

impl ClassRates {
    /// From each entry's class, its score, and whether it is a decoy. If no decoys were searched, every rate is 1.
    ///
    /// The 1 in (decoys + 1) / targets pays for a threshold that stops just above a decoy, and lets no list of under 100
    /// reach 1%. Splitting off a small class must not cost all its matches, so in every class but the plain one it gives
    /// way, far above the decoys, to the number of false matches that are expected there.
    pub fn new(entries: impl Iterator<Item = (Class, f64, bool)>, has_decoys: bool) -> Self {
        let mut classes: BTreeMap<Class, [Vec<f64>; 2]> = BTreeMap::new();
        for (class, score, is_decoy) in entries.filter(|_| has_decoys) {
            classes.entry(class).or_default()[usize::from(is_decoy)].push(score);
        }
        let of_all = Tail::of(classes.values().flat_map(|sides| &sides[1]));
        let rates = classes.into_iter().map(|(class, sides)| {
            let tail = Tail::of(&sides[1]).or(of_all).filter(|_| class != Class::default());
            (class, Rates::with_extra(sides, |score| tail.map_or(1.0, |tail| tail.expected_above(score).min(1.0))))
        });
        Self(rates.collect())
    }

    /// The q-value and the error probability.
    pub fn of(&self, class: Class, score: f64) -> (f64, f64) {
        self.0.get(&class).map_or((1.0, 1.0), |rates| (rates.q_value(score), rates.error_probability(score)))
    }
}

/// The best decoys, as draws from an exponential tail.
#[derive(Clone, Copy)]
struct Tail {
    /// The score of the next decoy.
    base: f64,
    /// The sum of their leads over it.
    excess: f64,
}

impl Tail {
    fn of<'a>(decoys: impl IntoIterator<Item = &'a f64>) -> Option<Self> {
        let mut best: Vec<f64> = Vec::new();
        for &score in decoys {
            best.insert(best.partition_point(|&other| other >= score), score);
            best.truncate(TAIL + 1);
        }
        let base = *best.get(TAIL)?;
        Some(Self { base, excess: best.iter().map(|score| score - base).sum() }).filter(|tail| tail.excess > 0.0)
    }

    /// Averaged over the rates of decay that the decoys allow, which makes the tail a Pareto one.
    fn expected_above(self, score: f64) -> f64 {
        (TAIL + 1) as f64 * (1.0 + (score - self.base).max(0.0) / self.excess).powi(-(TAIL as i32))
    }
}
