//! Each run measured against its own best matches, since every run has its own errors and its own gradient.
//!
//! Those are its anchors, decoys among them: nothing here sees which those are.

use super::{
    MIN_ANCHORS,
    contests::Contests,
    density::DensityRatio,
    regression::{dot, median, robust_fit},
    trend::Trend,
};
use crate::fdr::classes::{Class, Kind, Origin};

/// A dependence on m/z is drawn towards none as by this many anchors.
const DRIFT_RIDGE: f64 = 10.0;

/// The matches of one run, or of all the runs that have too few anchors of their own.
pub struct Cohort {
    pub rows: Vec<usize>,
    /// The best of each peptide among the anchors of selected precursors that have no unexplained mass.
    pub anchors: Vec<usize>,
    classes: Vec<Members>,
}

/// The matches of one class.
struct Members {
    class: Class,
    rows: Vec<usize>,
    /// The best of each peptide among the anchors, and among the other leaders.
    anchors: Vec<usize>,
    others: Vec<usize>,
}

/// Whose anchors show what a value is like in the true matches of a class.
#[derive(Clone, Copy, PartialEq)]
pub enum Like {
    /// Its own alone, since the value depends on how the match was found.
    ItsClass,
    /// The run's first matches too, which are many more.
    AnyPeptide,
}

pub struct Cohorts(pub Vec<Cohort>);

impl Cohort {
    fn new(contests: &Contests, rows: Vec<usize>) -> Self {
        let members = |(class, rows): (Class, Vec<usize>)| {
            let [anchors, others] = [true, false].map(|is_anchor| {
                let side =
                    rows.iter().copied().filter(|&row| contests.is_leader[row] && contests.is_anchor[row] == is_anchor);
                contests.best_of_each(&contests.significance, side)
            });
            Members { class, rows, anchors, others }
        };
        let classes = Vec::from_iter(contests.by_class(rows.iter().copied()).into_iter().map(members));
        let mut anchors =
            Vec::from_iter(classes.iter().filter(|of| of.is_ordinary()).flat_map(|of| of.anchors.clone()));
        anchors.sort_unstable();
        Self { rows, anchors, classes }
    }
}

impl Members {
    fn is_ordinary(&self) -> bool {
        self.class.origin == Origin::Selected && self.class.kind != Kind::Shifted
    }
}

impl Cohorts {
    pub fn new(contests: &Contests) -> Self {
        let (mut cohorts, mut pooled, mut start) = (Vec::new(), Vec::new(), 0);
        for run in contests.sources.chunk_by(|a, b| a == b) {
            let own = Cohort::new(contests, (start..start + run.len()).collect());
            start += run.len();
            if own.anchors.len() >= MIN_ANCHORS { cohorts.push(own) } else { pooled.extend(own.rows) }
        }
        cohorts.push(Cohort::new(contests, pooled));
        Self(cohorts)
    }

    /// One value for each match, from each cohort's values for its own rows.
    pub fn each<T: Clone + Default>(&self, values_of: impl Fn(&Cohort) -> Vec<T>) -> Vec<T> {
        let mut values = vec![T::default(); self.0.iter().map(|cohort| cohort.rows.len()).sum()];
        for cohort in &self.0 {
            cohort.rows.iter().zip(values_of(cohort)).for_each(|(&row, value)| values[row] = value);
        }
        values
    }

    /// The logarithm of how much more common each value is among anchors than among the others of its class.
    pub fn evidence(&self, values: &[f64], like: Like) -> Vec<f64> {
        let mut evidence = vec![0.0; values.len()];
        for (cohort, members) in self.0.iter().flat_map(|cohort| cohort.classes.iter().map(move |of| (cohort, of))) {
            let borrows = like == Like::AnyPeptide && members.class.kind != Kind::Shifted;
            let own = if borrows && members.is_ordinary() { &[][..] } else { &members.anchors };
            let anchors = own.iter().chain(if borrows { &cohort.anchors[..] } else { &[] });
            if let Some(ratio) =
                DensityRatio::new(anchors.map(|&row| values[row]), members.others.iter().map(|&row| values[row]))
            {
                members.rows.iter().for_each(|&row| evidence[row] = ratio.ln_at(values[row]));
            }
        }
        evidence
    }

    /// Each error less the anchors' own at its time, where instruments drift and jump, and at its m/z.
    pub fn recentred(&self, errors: &[f64], mz: &[f64], times: &[f64]) -> Vec<f64> {
        self.each(|cohort| {
            let trend = Trend::through(cohort.anchors.iter().map(|&row| (times[row], errors[row])));
            let (rest, mz) = (|row: usize| errors[row] - trend.at(times[row]), standardiser(mz, &cohort.anchors));
            let terms = |row: usize| [1.0, mz(row), mz(row).powi(2) / 4.0];
            let known = cohort.anchors.iter().map(|&row| (terms(row), rest(row))).filter(|known| known.1.is_finite());
            let bend = robust_fit(&Vec::from_iter(known), DRIFT_RIDGE);
            cohort
                .rows
                .iter()
                .map(|&row| rest(row) - bend.as_ref().map_or(0.0, |bend| dot(&terms(row), bend)))
                .collect()
        })
    }

    /// The median size of the anchors' values.
    pub fn spread(&self, values: &[f64]) -> f64 {
        median(self.0.iter().flat_map(|cohort| &cohort.anchors).map(|&row| values[row].abs()))
    }
}

/// Gives a row's distance from the middle of `rows`, in their median distances and within reason. 0 where unknown.
fn standardiser<'a>(values: &'a [f64], rows: &[usize]) -> impl Fn(usize) -> f64 + use<'a> {
    let middle = median(rows.iter().map(|&row| values[row]));
    let spread = median(rows.iter().map(|&row| (values[row] - middle).abs()));
    move |row| Some((values[row] - middle) / spread).filter(|z| z.is_finite()).map_or(0.0, |z| z.clamp(-4.0, 4.0))
}
