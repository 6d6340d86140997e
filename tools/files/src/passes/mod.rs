//! Turns files into rows, on all threads, in bounded memory and without changing a value.
//!
//! Text is read twice. The [`survey`] lets every cell have its say in the types, and finds bad rows
//! before anything is written. Then, under the [`layout`] that follows from it, [`convert`] makes
//! the rows. An [`Import`] runs both passes.

mod convert;
mod file_notes;
mod import;
mod layout;
mod rejects;
mod survey;

pub use self::import::{Import, Loaded};
pub use self::layout::{Layout, LayoutBuilder};
pub use self::survey::{Survey, Surveyor};
