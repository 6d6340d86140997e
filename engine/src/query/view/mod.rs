//! A table in memory, kept current.
//!
//! A *generation* is a read-only [`main_part`], built from one snapshot, and a [`delta`] of what
//! has been written since. A query first brings the delta up to date, and then works on a
//! [`state`] that no longer changes. When the delta has grown costly, [`live`] replaces the
//! generation.

mod builder;
mod by_key;
mod columns;
mod delta;
mod element_index;
mod generation;
mod handle;
mod key_index;
mod live;
mod main_part;
mod options;
mod picked;
mod search;
mod state;
mod stats;

pub use self::builder::ViewBuilder;
pub use self::handle::View;
pub(super) use self::picked::Picked;
pub use self::stats::ViewStats;
