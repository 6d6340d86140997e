//! Gives the columns of a file names that are trimmed, distinct and not empty.

use notree::Schema;
use notree_text::names;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Well within what a store allows a schema, so that a load cannot fail on it after making a store.
pub const MAX_NAMES_BYTES: usize = 256 << 10;

#[derive(Default)]
pub struct Header {
    pub names: Vec<String>,
    /// For each, what was wrong with the name that it had.
    pub faults: Vec<Option<NameFault>>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum NameFault {
    Empty,
    Repeated,
}

impl Header {
    pub fn new<'a>(written: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let written: Vec<&str> = written.into_iter().map(str::trim).collect();
        check_size(written.len(), written.iter().map(|name| name.len()).sum())?;
        let names = names::distinct(&written);
        let fault = |(&written, name): (&&str, &String)| match written {
            "" => Some(NameFault::Empty),
            _ => (written != name).then_some(NameFault::Repeated),
        };
        Ok(Self { faults: written.iter().zip(&names).map(fault).collect(), names })
    }

    /// For rows of this width that have no header: the names that are `given`, or else those of the
    /// table if they fit, or else numbered ones. They were not read, and so have no faults to tell of.
    pub fn without_line(given: &[String], of_table: &[String], width: usize) -> Result<Self> {
        if ![0, width].contains(&given.len()) {
            let count = given.len();
            return Err(Error::input(format!(
                "the row has {width} fields, but --columns names {count}"
            )));
        }
        let names =
            [given, of_table].into_iter().find(|names| names.len() == width).unwrap_or_default();
        let padded = (0..width).map(|at| names.get(at).map_or("", String::as_str));
        Ok(Self { faults: vec![None; width], ..Self::new(padded)? })
    }
}

pub fn check_size(columns: usize, names_bytes: usize) -> Result<()> {
    if columns > Schema::MAX_COLUMNS {
        return Err(Error::input(format!("there are more than {} columns", Schema::MAX_COLUMNS)));
    }
    if names_bytes > MAX_NAMES_BYTES {
        return Err(Error::input(format!(
            "the columns' names are over {} KiB",
            MAX_NAMES_BYTES >> 10
        )));
    }
    Ok(())
}
