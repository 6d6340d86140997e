//! Races of command-line programs on the events: `events` loads them, and `sort` sorts them.

pub mod load;
mod race;
pub mod sort;
