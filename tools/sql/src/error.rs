//! What can go wrong, by what the caller can do about it.

use std::fmt::Display;

use notree::internal::ClauseFault;
use notree_text::names::UnknownName;

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a statement was refused, or could not be answered.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not SQL.
    #[error("the SQL does not parse: {message}")]
    #[non_exhaustive]
    Syntax {
        /// What the parser expected, and where.
        message: String,
    },

    /// It is SQL, but has something that notree does not run, such as a join.
    #[error("{message}")]
    #[non_exhaustive]
    Unsupported {
        /// What that is.
        message: String,
    },

    /// A name matches no table or column, or several that differ only in case.
    #[error("{message}")]
    #[non_exhaustive]
    UnknownName {
        /// The name, and those that exist.
        message: String,
    },

    /// The statement makes no sense for its table, or passes a limit.
    #[error("{message}")]
    #[non_exhaustive]
    Invalid {
        /// What is wrong with it.
        message: String,
    },

    /// The store failed.
    #[error(transparent)]
    Store(#[from] notree::Error),
}

impl Error {
    pub(crate) fn syntax(cause: impl Display) -> Self {
        Self::Syntax { message: cause.to_string() }
    }

    pub(crate) fn unsupported(what: impl Display) -> Self {
        Self::Unsupported { message: format!("{what} is not supported") }
    }

    pub(crate) fn unknown_name(cause: UnknownName) -> Self {
        Self::UnknownName { message: cause.to_string() }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid { message: message.into() }
    }

    /// Checks that `what` has been given a parameter for each of its placeholders.
    pub(crate) fn unless_as_many(what: &str, placeholders: usize, given: usize) -> Result<()> {
        if placeholders == given {
            return Ok(());
        }
        Err(Self::invalid(format!(
            "the {what} needs a parameter for each `?`: it has {placeholders}, and was given {given}"
        )))
    }
}

/// The library's rules for a query, in the words of SQL.
impl From<ClauseFault> for Error {
    fn from(fault: ClauseFault) -> Self {
        Self::invalid(match fault {
            ClauseFault::NotGrouped(name) => {
                format!(
                    "the column {name:?} must be in GROUP BY or in an aggregate, since the rows are grouped"
                )
            }
            ClauseFault::OrderedByList(name) => format!("ORDER BY cannot take the list {name:?}"),
            ClauseFault::OrderedByUnselected(name) => {
                format!("with DISTINCT, ORDER BY can take {name:?} only if that is selected")
            }
            ClauseFault::MisplacedAggregate(name) => {
                format!("aggregates, WHERE and GROUP BY cannot take {name}; HAVING filters groups")
            }
            ClauseFault::Other(error) => error.to_string(),
        })
    }
}

/// A piece of a statement, short enough for a message.
pub(crate) fn quoted(piece: impl ToString) -> String {
    let text = piece.to_string();
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}
