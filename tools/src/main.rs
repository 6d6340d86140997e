//! The `notree` command.

fn main() {}
