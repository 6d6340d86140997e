//! The files of a store: its runs, the open run as readers see it, and the rest of its folder.

mod cache;
mod directories;
mod files;
mod gaps;
pub mod layout;
mod open_run;
mod reserve;
mod run;
mod search;
mod weight;

pub use directories::Probe;
pub use files::{Files, RunFile};
pub use gaps::Gaps;
pub use notree_formats::manifest::RunSlice;
pub use open_run::{OpenRun, OpenSource};
pub use reserve::Reserve;
pub use run::{Run, SortedForm, SortedPiece, written_bytes};
pub use weight::index_weight;
