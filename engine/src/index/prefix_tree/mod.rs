//! The generalized prefix tree.
