//! Turns rows that come by column into single ones, and the other way round.

use notree_formats::columns::Vector;

use super::stage::{Stage, VectorStage};
use crate::query::vectors::Vectors;
use crate::query::work::Work;
use crate::{Error, Result, Row, Type};

const MAX_ROWS: usize = 1024;
const MAX_BYTES: usize = 128 << 10;

pub(in crate::query) fn into_rows(input: Box<dyn VectorStage>) -> Box<dyn Stage> {
    Box::new(Rows { input, vectors: Vectors::default(), next: 0, row: Row::default() })
}

struct Rows {
    input: Box<dyn VectorStage>,
    vectors: Vectors,
    next: usize,
    row: Row,
}

impl Stage for Rows {
    fn advance(&mut self) -> Result<bool> {
        if self.next == self.vectors.rows {
            let Some(vectors) = self.input.next()? else { return Ok(false) };
            (self.vectors, self.next) = (vectors, 0);
        }
        self.row.clear();
        for vector in &self.vectors.columns {
            vector.append_to(self.next, &mut self.row);
        }
        self.next += 1;
        Ok(true)
    }

    fn row(&self) -> &Row {
        &self.row
    }

    fn work(&self) -> Work {
        self.input.work()
    }
}

/// The rows must have values of these types. If they are `weighted`, an integer with the
/// [weight](Stage::weight) of each follows those.
pub(in crate::query) fn into_vectors(
    input: Box<dyn Stage>,
    types: Vec<Type>,
    weighted: bool,
) -> Box<dyn VectorStage> {
    Box::new(Gathered { input, types, weighted, failure: None })
}

struct Gathered {
    input: Box<dyn Stage>,
    types: Vec<Type>,
    weighted: bool,
    /// It follows the rows that came before it.
    failure: Option<Error>,
}

impl VectorStage for Gathered {
    fn next(&mut self) -> Result<Option<Vectors>> {
        let columns = self.types.iter().map(|&value_type| Vector::new(value_type)).collect();
        let (mut vectors, mut weights) = (Vectors { rows: 0, columns }, Vector::new(Type::Integer));
        while self.failure.is_none()
            && vectors.rows < MAX_ROWS
            && vectors.memory_bytes() < MAX_BYTES
        {
            match self.input.advance() {
                Ok(true) => {}
                ended => {
                    self.failure = ended.err();
                    break;
                }
            }
            vectors
                .columns
                .iter_mut()
                .zip(self.input.row().iter())
                .for_each(|(vector, value)| vector.push(value));
            weights.push_number(self.input.weight().into());
            vectors.rows += 1;
        }
        vectors.columns.extend(self.weighted.then_some(weights));
        match &self.failure {
            Some(failure) if vectors.rows == 0 => Err(failure.clone()),
            _ => Ok(Some(vectors).filter(|vectors| vectors.rows > 0)),
        }
    }

    fn work(&self) -> Work {
        self.input.work()
    }
}
