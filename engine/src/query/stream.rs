//! The end of a chain of stages, which gives either rows or vectors.

use super::stages::{self, Stage, VectorStage};
#[cfg(feature = "arrow")]
use super::term::Term;

/// The last stage of a chain so far.
pub(super) enum Stream {
    Rows(Box<dyn Stage>),
    Vectors(Box<dyn VectorStage>),
}

impl Stream {
    pub fn into_rows(self) -> Box<dyn Stage> {
        match self {
            Self::Rows(stage) => stage,
            Self::Vectors(stage) => stages::into_rows(stage),
        }
    }

    /// Its rows must have the values of these terms.
    #[cfg(feature = "arrow")]
    pub fn into_vectors(self, terms: &[Term]) -> Box<dyn VectorStage> {
        match self {
            Self::Rows(stage) => stages::into_vectors(stage, Term::types_of(terms), false),
            Self::Vectors(stage) => stage,
        }
    }
}
