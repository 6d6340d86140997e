//! Values, names and sizes as people and files write them.
//!
//! `notree-files`, `notree-sql`, the command and the Python package share this crate, so that all
//! of them read `1e3` or `2024-12-31` alike. It promises no stable API.
#![doc(hidden)]

pub mod age;
pub mod json;
mod messages;
pub mod names;
mod number;
mod size;
mod time;
pub mod values;

pub use messages::{excerpt, printable, with_thousands};
pub use number::{Number, read_non_finite, short_integer};
pub use size::{InvalidSize, parse_size};
pub use time::{DateOrder, Time};
