//! Typed tables over keyspaces.
