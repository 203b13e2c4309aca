//! Each scorer against its definition, worked out the plain way.
