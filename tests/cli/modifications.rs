//! Modifications.
