//! What can go wrong, by what the caller can do about it.

use std::error::Error as StdError;
use std::iter::successors;

use datafusion::error::DataFusionError;

/// The result of every fallible call of [`FullSql`](crate::FullSql).
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a query was refused, or could not be answered.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is no query, makes no sense for its tables, or fails on one of their values.
    #[error("{message}")]
    #[non_exhaustive]
    Query {
        /// What is wrong with it.
        message: String,
    },

    /// A part of the query that cannot spill to disk needs more than the store's budget.
    #[error("the query needs more memory than the budget allows: {message}")]
    #[non_exhaustive]
    OutOfMemory {
        /// Which part that is.
        message: String,
    },

    /// The store or its scratch space failed, or the query was interrupted.
    #[error(transparent)]
    Store(#[from] notree::Error),
}

impl Error {
    pub(crate) fn query(message: impl ToString) -> Self {
        Self::Query { message: message.to_string() }
    }

    pub(crate) fn of_datafusion(error: DataFusionError) -> Self {
        let mut causes = successors(Some(&error as &dyn StdError), |&error| error.source());
        if let Some(cause) = causes.find_map(|cause| cause.downcast_ref::<notree::Error>()) {
            return Self::Store(cause.clone());
        }
        match error.find_root() {
            DataFusionError::ResourcesExhausted(message) => {
                Self::OutOfMemory { message: message.lines().last().unwrap_or_default().into() }
            }
            root => Self::query(root.message().trim_end_matches(['.', '\n'])),
        }
    }
}

/// An error of the store on its way through DataFusion, in which it can be found again.
pub(crate) fn external(error: notree::Error) -> DataFusionError {
    DataFusionError::External(error.into())
}
