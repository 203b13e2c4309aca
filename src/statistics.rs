//! From a score to its P-value among all possible peptides.
//!
//! A `Model` says which peptides are possible and how likely each is. A `Null` is the scores of those within a window
//! of mass, in one spectrum. It answers from full histograms (`exact`) or from a saddle point (`fast`).
//!
//! docs/method.md has the formulas and our words, and says how to measure each tuned constant again.

pub mod alphabet;
pub mod count;
pub mod exact;
pub mod fast;
pub mod fisher;
pub mod frequencies;
pub mod model;
mod normal;
pub mod null;
mod paths;
pub mod strata;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod window_tests;
