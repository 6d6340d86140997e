//! What can go wrong, by what the caller can do about it.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use notree_formats::typed::record::Unfit;
use notree_formats::typed::{InvalidSchema, Row};

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An error from a store, a table or a query.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a call.
    #[error("cannot {action} {}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was attempted, such as `read`.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: Arc<io::Error>,
    },

    /// There is no space left. Free some, or remove data. If writes have
    /// [stopped](Self::Stopped), reopen the store first.
    #[error("cannot write {}: the disk is full", path.display())]
    #[non_exhaustive]
    DiskFull {
        /// The file that could not be written.
        path: PathBuf,
    },

    /// A file does not hold what was written to it.
    #[error("{} is damaged at byte {offset}: {cause}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The damaged file.
        path: PathBuf,
        /// Where the damaged part starts.
        offset: u64,
        /// Which check failed.
        cause: String,
    },

    /// A file was written by a later release. It has been left untouched.
    #[error("{} has format version {version}, which this release cannot read", path.display())]
    #[non_exhaustive]
    UnknownVersion {
        /// The file.
        path: PathBuf,
        /// Its format version.
        version: u32,
    },

    /// Another writer has the store open.
    #[error("the store {} is in use by another writer", path.display())]
    #[non_exhaustive]
    Locked {
        /// The store's folder.
        path: PathBuf,
    },

    /// The path holds no store, and none may be created there.
    #[error("{} is not a store: {cause}", path.display())]
    #[non_exhaustive]
    NotAStore {
        /// The path that was given.
        path: PathBuf,
        /// What was found instead.
        cause: String,
    },

    /// The store was opened read-only.
    #[error("the store is open read-only")]
    ReadOnly,

    /// The store has been closed.
    #[error("the store is closed")]
    Closed,

    /// The handle was inherited through `fork`. A child has to open the store for itself.
    #[error("the store was opened before this process was forked, and belongs to the parent")]
    Forked,

    /// An earlier write, sync or background job failed. Reads go on; to write, reopen the store.
    #[error("writes are stopped until the store is reopened: {cause}")]
    #[non_exhaustive]
    Stopped {
        /// The first failure.
        cause: Box<Error>,
    },

    /// A key, value, batch or name passes its limit. Nothing was written.
    #[error("a {what} of {size} bytes is over the limit of {limit} bytes")]
    #[non_exhaustive]
    TooLarge {
        /// What was too large, such as `key`.
        what: &'static str,
        /// Its size in bytes.
        size: u64,
        /// The most that is allowed.
        limit: u64,
    },

    /// The keyspace does not exist, or has been dropped.
    #[error("there is no keyspace named {name:?}")]
    #[non_exhaustive]
    NoSuchKeyspace {
        /// The name that was asked for.
        name: String,
    },

    /// A keyspace or table of this name exists already.
    #[error("a keyspace or table named {name:?} exists already")]
    #[non_exhaustive]
    AlreadyExists {
        /// The name that is taken.
        name: String,
    },

    /// The target of a load was created, dropped or altered meanwhile. Nothing was loaded.
    #[error("{name:?} was created, dropped or altered while it was being loaded")]
    #[non_exhaustive]
    Conflict {
        /// The keyspace or table.
        name: String,
    },

    /// A load under [`OnConflict::Error`](crate::OnConflict::Error) has a key twice, or one that
    /// the table has. Nothing was loaded.
    #[error("the table {name:?} would have two rows with the key {}", listed(.key))]
    #[non_exhaustive]
    DuplicateKey {
        /// The table.
        name: String,
        /// The values of the key's columns.
        key: Box<Row>,
    },

    /// A part is unfinished, is damaged, or has another schema.
    #[error("the part {} cannot be used: {cause}", path.display())]
    #[non_exhaustive]
    BadPart {
        /// The part's folder.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },

    /// The table does not exist.
    #[error("there is no table named {name:?}")]
    #[non_exhaustive]
    NoSuchTable {
        /// The name that was asked for.
        name: String,
    },

    /// A column of the table has been dropped or widened, or its expiry changed, since this handle
    /// or view was made. Nothing was written. Open the table again.
    #[error("the table {name:?} has been altered since it was opened; open it again")]
    #[non_exhaustive]
    TableChanged {
        /// The table.
        name: String,
    },

    /// A query or an upsert names a column that its table lacks.
    #[error("the table {table:?} has no column named {name:?}{}", hint(.suggestion))]
    #[non_exhaustive]
    NoSuchColumn {
        /// The table.
        table: String,
        /// The name that was asked for.
        name: String,
        /// A column whose name is much like it.
        suggestion: Option<String>,
    },

    /// A table's definition or one of its rows is intact, but this release cannot decode it.
    #[error("cannot read the table {name:?}: {cause}")]
    #[non_exhaustive]
    UnreadableTable {
        /// The table.
        name: String,
        /// What could not be decoded.
        cause: String,
    },

    /// A view would pass its memory limit, or hold over 2³² rows or 4 GiB of distinct values in a
    /// column. Raise the limit, or query the table by scan.
    #[error("the table {name:?} is too large for a view of at most {limit} bytes")]
    #[non_exhaustive]
    ViewTooLarge {
        /// The table.
        name: String,
        /// The view's limit in bytes.
        limit: u64,
    },

    /// An argument or option makes no sense. Nothing was changed.
    #[error("{cause}")]
    #[non_exhaustive]
    InvalidArgument {
        /// What is wrong with it.
        cause: String,
    },

    /// The call's [`Interrupt`](crate::Interrupt) was raised. Nothing was changed.
    #[error("it was interrupted")]
    Interrupted,

    /// A fault in notree itself, such as a panic on a worker thread.
    #[error("internal error: {cause}")]
    #[non_exhaustive]
    Internal {
        /// What happened.
        cause: String,
    },
}

fn listed(values: &Row) -> String {
    Vec::from_iter(values.iter().map(|value| value.to_string())).join(", ")
}

fn hint(suggestion: &Option<String>) -> String {
    suggestion.iter().map(|name| format!("; did you mean {name:?}?")).collect()
}

impl Error {
    pub(crate) fn invalid(cause: impl Into<String>) -> Self {
        Self::InvalidArgument { cause: cause.into() }
    }

    /// Says which row, counted from 1, has values that do not suit their table.
    pub(crate) fn in_row(self, number: u64) -> Self {
        match self {
            Self::InvalidArgument { cause } => Self::invalid(format!("row {number}: {cause}")),
            other => other,
        }
    }
}

impl From<Unfit> for Error {
    fn from(cause: Unfit) -> Self {
        Self::invalid(cause.to_string())
    }
}

impl From<InvalidSchema> for Error {
    fn from(cause: InvalidSchema) -> Self {
        Self::invalid(cause.to_string())
    }
}
