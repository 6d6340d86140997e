//! The byte layouts of notree.

pub mod typed;
