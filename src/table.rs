//! The matches table: its rows, its columns, and the files that hold it.

pub mod columns;
pub mod row;
