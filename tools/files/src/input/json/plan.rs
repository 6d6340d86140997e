//! Where in each document the rows are, and what they look like there.

use crate::error::Error;

/// The member of pandas' `split` that labels the rows, and the column that such labels go into.
pub const INDEX: &str = "index";

#[derive(Clone)]
pub struct Plan {
    /// The members that lead to the rows. An array on the way stands for each of its elements.
    pub path: Vec<String>,
    pub shape: Shape,
}

#[derive(Clone)]
pub enum Shape {
    /// An array of objects, or one object.
    Objects,
    /// An array of arrays, which may begin with this header.
    Arrays {
        header: Option<Vec<String>>,
    },
    /// An object with a member for each row, whose name goes into the column `label`.
    Keyed {
        label: String,
    },
    /// An object with a member for each column: an array, or an object by the rows' labels.
    Columns {
        names: Vec<String>,
        label: Option<String>,
    },
    Split(Split),
}

/// An object with an array of arrays, and the columns' names beside it.
#[derive(Clone)]
pub struct Split {
    pub names_member: String,
    pub rows_member: String,
    /// Whether [`INDEX`] makes the first column.
    pub has_labels: bool,
    /// Whether there may be more such objects, whose names must be the same.
    pub is_repeated: bool,
    /// Empty until they have been read.
    pub names: Vec<String>,
}

impl Plan {
    pub fn new(path: &[impl AsRef<str>], shape: Shape) -> Self {
        Self { path: path.iter().map(|name| name.as_ref().to_owned()).collect(), shape }
    }

    /// The same path with one more member.
    pub fn path_to(&self, member: &str) -> Vec<String> {
        self.path.iter().cloned().chain([member.to_owned()]).collect()
    }
}

/// The error for a value at the end of `path` that is not `wanted`, such as "an array".
pub fn wrong_kind(path: &str, wanted: &str) -> Error {
    let value = if path.is_empty() { "the JSON".to_owned() } else { format!("{path:?}") };
    Error::input(format!("{value} is not {wanted}; see --rows and --layout"))
}
