//! Filters rows that are in memory, and computes terms of them.

use super::stage::VectorStage;
use crate::Result;
use crate::query::cutoff::Cutoff;
use crate::query::sieve::Sieve;
use crate::query::term::Term;
use crate::query::vectors::{Selection, Vectors};
use crate::query::work::Work;

pub(in crate::query) struct Computation {
    pub input: Box<dyn VectorStage>,
    /// The position of each of the input's columns, in order.
    pub positions: Vec<usize>,
    pub sieve: Sieve,
    pub cutoff: Option<Cutoff>,
    pub terms: Vec<Term>,
}

impl VectorStage for Computation {
    fn next(&mut self) -> Result<Option<Vectors>> {
        while let Some(vectors) = self.input.next()? {
            let mut selection = Selection::all(&vectors, &self.positions);
            self.sieve.keep(selection.columns, &mut selection.rows)?;
            self.cutoff.iter().try_for_each(|cutoff| cutoff.keep(&mut selection))?;
            if !selection.rows.is_none() {
                return Term::evaluate_all(&self.terms, &selection).map(Some);
            }
        }
        Ok(None)
    }

    fn work(&self) -> Work {
        self.input.work()
    }
}

/// A stage that gives some rows that are at hand.
pub(in crate::query) fn just(vectors: Vectors, work: Work) -> Box<dyn VectorStage> {
    Box::new(Just { vectors: Some(vectors).filter(|vectors| vectors.rows > 0), work })
}

struct Just {
    vectors: Option<Vectors>,
    work: Work,
}

impl VectorStage for Just {
    fn next(&mut self) -> Result<Option<Vectors>> {
        Ok(self.vectors.take())
    }

    fn work(&self) -> Work {
        self.work
    }
}
