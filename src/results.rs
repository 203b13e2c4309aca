//! A results folder: where its files are, and how their rows are read back.

pub mod folder;
pub mod gathered;
pub mod mirror;
mod parts;
pub mod pooled;
pub mod shelf;
pub mod uri;

pub use self::parts::Parts;
