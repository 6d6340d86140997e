//! Typed values, schemas, and their encodings as keys and rows.
