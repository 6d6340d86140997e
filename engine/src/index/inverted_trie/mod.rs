//! The inverted trie.
