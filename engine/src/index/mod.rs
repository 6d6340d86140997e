//! In-memory index structures. They know nothing of stores or tables.
//!
//! Two are ordered maps from byte strings that are of use on their own: the [`prefix_tree`] for
//! one writer and short keys, and [`wormhole`] for many threads and long keys.

pub(crate) mod image;
pub(crate) mod inverted_trie;
mod packed;
pub mod prefix_tree;
pub(crate) mod sorted_lists;
pub mod wormhole;
