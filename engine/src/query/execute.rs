//! Turns a plan into a chain of stages: filter, groups, having, distinct, order, selection.

use std::sync::Arc;

use super::aggregate::Room;
use super::cutoff::Cutoff;
use super::plan::Plan;
use super::predicate::Predicate;
use super::sieve::Sieve;
use super::source::{Source, aggregate_all};
use super::stages::{self, Computation, VectorStage};
use super::stream::Stream;
use super::term::{Grouping, Term};
use super::vectors::Vectors;
use crate::Result;

/// One run of a query.
pub(super) struct Execution<'a> {
    pub source: &'a Source,
    pub predicate: &'a Arc<Predicate>,
    pub plan: &'a Plan,
    /// How many of the first rows are needed.
    pub wanted: u64,
}

impl Execution<'_> {
    /// The selected columns of at least the wanted rows, in order.
    pub fn stream(&self) -> Result<Stream> {
        let plan = self.plan;
        let (outputs, is_in_order) = match &plan.grouping {
            None if !plan.is_distinct => self.source.rows(self.predicate, plan, self.wanted)?,
            _ => (Stream::Vectors(self.groups()?), plan.order.is_empty()),
        };
        if is_in_order {
            return Ok(outputs);
        }
        let (types, budget_bytes) =
            (Term::types_of(&plan.outputs), self.source.table().store().budget_bytes());
        let sorted =
            stages::sort(outputs.into_rows(), types, &plan.order, self.wanted, budget_bytes)?;
        Ok(Stream::Rows(stages::project(
            sorted,
            (0..plan.names.len()).collect(),
            plan.outputs.len(),
        )))
    }

    /// The outputs of a plan whose rows are grouped or distinct, in no order.
    fn groups(&self) -> Result<Box<dyn VectorStage>> {
        let (plan, everything) = (self.plan, Predicate::All(Vec::new()));
        let distinct = match &plan.grouping {
            Some((grouping, having)) => {
                let groups = self.source.groups(self.predicate, grouping)?;
                let outputs = self.of_groups(
                    groups,
                    grouping,
                    having,
                    plan.outputs.clone(),
                    !plan.is_distinct,
                );
                if !plan.is_distinct {
                    return Ok(outputs);
                }
                let budget_bytes = self.source.table().store().budget_bytes();
                let room = Room { budget_bytes, threads: 1, expected_rows: 0 };
                let positions = Vec::from_iter(0..plan.outputs.len());
                aggregate_all(outputs, &positions, by_all(Term::inputs_for(&plan.outputs)), room)?
            }
            // Even without columns, rows make a distinct row only if there are any.
            None if plan.outputs.is_empty() => {
                let (count, work) = self.source.count(self.predicate, 1)?;
                stages::just(Vectors { rows: count.min(1) as usize, columns: Vec::new() }, work)
            }
            None => self.source.groups(self.predicate, &by_all(plan.outputs.clone()))?,
        };
        let keys = Term::inputs_for(&plan.outputs);
        Ok(self.of_groups(distinct, &by_all(keys.clone()), &everything, keys, true))
    }

    /// Some terms of the groups that meet a predicate. If those `are_sorted_next`, the groups that
    /// cannot be among the first are left out.
    fn of_groups(
        &self,
        input: Box<dyn VectorStage>,
        grouping: &Grouping,
        having: &Predicate,
        terms: Vec<Term>,
        are_sorted_next: bool,
    ) -> Box<dyn VectorStage> {
        let mut types = Term::types_of(&grouping.keys);
        types.extend(grouping.aggregates.iter().map(|aggregate| aggregate.value_type));
        let cutoff =
            are_sorted_next.then(|| Cutoff::new(&terms, &self.plan.order, self.wanted)).flatten();
        let sieve = Sieve::new(having, &|position| types[position]);
        Box::new(Computation { input, positions: (0..types.len()).collect(), sieve, cutoff, terms })
    }
}

/// The grouping that leaves one of all rows that are equal in some terms.
fn by_all(keys: Vec<Term>) -> Grouping {
    Grouping { keys, aggregates: Vec::new() }
}
