//! The statistics against brute force.
