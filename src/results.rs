//! From matches to an answer: q-values, peptides, proteins, the report and exports.

pub mod folder;
