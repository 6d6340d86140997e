//! Turns files into rows, on all threads, in bounded memory and without changing a value.
//!
//! Text is read twice. The [`surveyor`] lets every cell have its say in the types, and finds bad rows
//! before anything is written. Then, under the [`layout`] that follows from it, [`convert`] makes
//! the rows. An [`Import`] runs both passes.

mod chunk_survey;
mod column;
mod convert;
mod file_notes;
mod import;
mod layout;
mod readings;
mod rejects;
mod row_reader;
mod survey;
mod surveyor;

pub use self::chunk_survey::nested_key;
pub use self::import::{Import, Loaded, add_path_cells};
pub use self::layout::{Layout, LayoutBuilder};
pub use self::readings::Reading;
pub use self::row_reader::{RowReader, Sources};
pub use self::survey::Survey;
pub use self::surveyor::Surveyor;
