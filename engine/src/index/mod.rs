//! In-memory index structures. They know nothing of stores or tables.

pub(crate) mod inverted_trie;
pub mod prefix_tree;
