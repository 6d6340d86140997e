//! Traces the timestamps of a result back to the table's columns and to constants.

use notree_formats::columns::Bitmap;

use super::needs::{TimeNeeds, has_timestamps};
use super::survey::needs_of_source;
use crate::Result;
use crate::query::plan::Plan;
use crate::query::source::Source;
use crate::query::term::Term;
use crate::query::vectors::Columns;

/// The needs of each column that a plan selects. The plan is not run.
pub(in crate::query) fn needs_of_plan(plan: &Plan, source: &Source) -> Result<Vec<TimeNeeds>> {
    if !plan.selected().iter().any(|term| has_timestamps(term.value_type)) {
        return Ok(vec![TimeNeeds::default(); plan.selected().len()]);
    }
    let mut inputs = needs_of_source(source)?;
    if let Some((grouping, _)) = &plan.grouping {
        let keys = grouping.keys.iter().map(|key| needs_of_term(key, &inputs));
        let aggregates = grouping.aggregates.iter().map(|aggregate| match &aggregate.argument {
            Some(argument) => needs_of_term(argument, &inputs),
            None => Ok(TimeNeeds::default()),
        });
        inputs = keys.chain(aggregates).collect::<Result<_>>()?;
    }
    plan.selected().iter().map(|term| needs_of_term(term, &inputs)).collect()
}

/// No operation makes a timestamp, so a term that gives one is an input or a constant.
fn needs_of_term(term: &Term, inputs: &[TimeNeeds]) -> Result<TimeNeeds> {
    if !has_timestamps(term.value_type) {
        return Ok(TimeNeeds::default());
    }
    if let Some(position) = term.as_input() {
        return Ok(inputs[position]);
    }
    let constant = term.evaluate(Columns::Decoded(&[], &[]), &Bitmap::all(1))?;
    Ok(TimeNeeds::of_vector(&constant))
}
