//! Loads CSV, JSON, Parquet and Arrow files into a [`notree::Store`], and writes its tables out.
//!
//! A file's format, encoding, dialect and column types are detected, and no value is changed on the
//! way in. Files of any size are read on all threads, in bounded memory.
//!
//! - A [`Load`] puts files into a table, all or nothing. [`ReadOptions`] override what is detected.
//! - [`settle_if_worthwhile`] then merges as much as the load has paid for.
//! - An [`Export`] writes a table to a file, and a [`RowWriter`] writes any rows as text.
//! - A [`Sort`] puts the rows of files in order into one file, without a store.
//! - [`Resources`] bound a load's memory and threads, and let an [`Observer`] follow or stop it.
//!
//! ```
//! use notree_files::{Export, ExportFormat, Load};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (path, file) = (folder.path().join("db"), folder.path().join("cities.csv"));
//! std::fs::write(&file, "name;area\nOslo;454,2\nLima;2672,3\n")?;
//! let store = notree::Store::open(path)?;
//! Load::new("cities", [file]).key(["name"]).run(&store)?;
//!
//! let mut csv = Vec::new();
//! Export::new(&store, "cities", ExportFormat::Csv)?.to_writer(&mut csv)?;
//! assert_eq!(csv, b"name,area\nLima,2672.3\nOslo,454.2\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The `notree` command and the Python package are built on this crate. Messages name an option as
//! the command's flag: `--date-format` is [`ReadOptions::date_format`].
#![warn(missing_debug_implementations)]

mod cell_reader;
mod constraints;
mod date_format;
mod decimal_mark;
mod declaration;
mod error;
mod escapes;
mod export;
mod guard;
mod guess;
mod infer;
mod input;
mod ldb;
mod load;
mod oddities;
mod options;
mod output;
mod passes;
mod portable;
mod resources;
mod rules;
mod settling;
mod sort;

pub use date_format::{DateFormat, parse_date_format};
pub use decimal_mark::DecimalMark;
pub use error::{Error, ErrorKind, Result};
pub use export::{Export, ExportFormat};
pub use load::{LdbDumps, Load, PreparedLoad};
pub use options::{
    CommentMark, Encoding, Escapes, InputFormat, JsonLayout, LineEnd, Quoting, ReadOptions,
    Separator, parse_column_type,
};
pub use output::{RowWriter, TextFormat};
pub use passes::Loaded;
pub use resources::{Observer, Phase, Resources};
pub use settling::settle_if_worthwhile;
pub use sort::{Keep, Sort, Sorted};

/// What the command and the Python package share with this crate. The compatibility promise does
/// not cover it.
#[doc(hidden)]
pub mod internal {
    pub use crate::declaration::{Declaration, declare, declared_text};
    pub use crate::error::message_for_command;
    pub use crate::guard::without_panics;
    pub use crate::input::{default_table_name, expand_paths};
    pub use crate::load::{SharedLoad, check_table_and_files};
    pub use crate::output::{CANNOT_WRITE, OutputFile};
    pub use crate::portable::{schema_from_json, schema_to_json};
    pub use crate::settling::settle_keyspace_if_worthwhile;
}

/// Compiles and runs the examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/libraries.md")]
struct Manual;
