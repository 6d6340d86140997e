//! The inverted trie of Kapoor's "Efficient Storage and Retrieval of In-Memory Static Data": a
//! read-only index that filters on any mix of columns with one inverted index per column.
//!
//! Rows are paths in a trie with a level per column. A depth-first walk numbers each node when it
//! is entered and when it is left, so a node lies under another exactly when its numbers lie within
//! the other's. Each value has a list of its nodes in walk order. A search takes the lists of the
//! values that it wants and reduces them in pairs to the rows that all share.
//!
//! The paper's counter advances at every node. Here it advances at every row, which keeps the
//! containment test, makes `post - pre` the number of rows under a node, and gives equal rows a
//! number each. That number is what *row* means in this module. Values are ids from
//! order-preserving dictionaries, and there are no pointers, only bit-packed arrays.

mod arrived_ids;
mod bitmap;
mod build;
mod column_index;
mod condition;
mod counting_sort;
mod dictionary;
mod group;
mod order;
mod row_set;
mod search;
mod spans;
#[cfg(test)]
mod tests;
mod trie;

#[cfg(test)]
pub(crate) use self::build::of_rows;
pub(crate) use self::build::{ColumnBuilder, Spread, build, may_fit, useful_threads};
pub(crate) use self::condition::{Condition, IdSet};
pub(crate) use self::dictionary::{Dictionary, NULL};
pub(crate) use self::group::representatives;
pub(crate) use self::order::{SortColumn, all_in_order, first_in_order};
pub(crate) use self::search::Search;
pub(crate) use self::trie::InvertedTrie;
