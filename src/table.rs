//! The matches table: its rows, its columns, and the files that hold it.

pub mod columns;
pub mod reader;
pub mod row;
pub mod skipped;
pub mod staged;
mod stamp;
pub mod text;
pub mod writer;
