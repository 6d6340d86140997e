//! The algorithms of notree.
