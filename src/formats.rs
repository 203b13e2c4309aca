//! Readers of the files that users bring.

#[cfg(test)]
pub mod fuzz;

pub mod fasta;

pub mod hits;

pub mod spectra;

pub mod text;
