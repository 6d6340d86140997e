//! The bulk-load harness.

fn main() {}
