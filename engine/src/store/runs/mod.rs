//! The files of a store: its runs, the open run as readers see it, and the rest of its folder.

mod cache;
mod directories;
mod files;
mod gaps;
mod large;
pub mod layout;
mod open_run;
mod reserve;
mod run;
mod search;
mod weight;

pub use directories::Probe;
pub use files::{Files, RunFile};
pub use gaps::Gaps;
pub use large::{HasLargeValues, Large};
pub use notree_formats::manifest::RunSlice;
pub use open_run::{OpenRun, OpenSource};
pub use reserve::Reserve;
pub use run::{Run, SortedForm, SortedPiece, WrittenRun, written_bytes};
pub use weight::index_weight;
