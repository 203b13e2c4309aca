//! Readers of the files that users bring.

pub mod fasta;
#[cfg(test)]
pub mod fuzz;
pub mod hits;
pub mod spectra;
pub mod text;
