//! What a run's first spectra say of the sample and the instrument. The pipeline does the searches, and these are the
//! rules by which their matches are read.

pub mod chemistry;
pub mod digests;
pub mod evidence;
pub mod looks;
pub mod tolerances;
