//! Rescoring.
