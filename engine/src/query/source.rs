//! Where a query gets its rows, and what a scan and a view each do for it.
//!
//! The handle that a query starts from decides. [`Table::query`] scans the store, even while a view
//! of the table exists, and [`View::query`] uses that view. Neither falls back on the other: a view
//! that cannot be kept within its limit is an error.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::sync::Arc;

use notree_formats::columns::Vector;

use super::aggregate::{Aggregation, Partial, Room};
use super::cutoff::Cutoff;
use super::expression::{Function, col};
use super::plan::Plan;
use super::predicate::{self, Predicate};
use super::scan::{Output, Scan, Scanned};
use super::sieve::Sieve;
use super::stages::{self, Computation, VectorStage};
use super::stream::Stream;
use super::term::{Aggregate, Grouping, Scope, Term};
use super::vectors::{Selection, Vectors};
use super::view::{Picked, View};
use super::work::{Route, Work};
use crate::index::inverted_trie::SortColumn;
use crate::{Result, Table, Type};

#[derive(Debug, Clone)]
pub(crate) enum Source {
    Scan(Scanned),
    View(View),
}

impl Source {
    pub(super) fn table(&self) -> &Table {
        match self {
            Self::Scan(scanned) => &scanned.table,
            Self::View(view) => view.table(),
        }
    }

    #[inline]
    pub(super) fn scope(&self) -> Scope<'_> {
        let held = if let Self::View(view) = self { view.held_columns() } else { None };
        Scope { held, ..Scope::of_table(self.table()) }
    }

    /// How many rows meet a predicate. A scan stops counting at `enough`.
    #[inline]
    pub(super) fn count(&self, predicate: &Arc<Predicate>, enough: u64) -> Result<(u64, Work)> {
        match self {
            Self::View(view) if predicate.is_plain() => {
                Ok(view.state()?.count(&*unexpired(view, predicate)?))
            }
            Self::View(view) => {
                let (mut rows, mut count) = (computed_on_view(view, predicate, &[], None)?, 0);
                while let Some(vectors) = rows.next()? {
                    count += vectors.rows as u64;
                }
                Ok((count, rows.work()))
            }
            Self::Scan(scanned) => match scanned.known_count(predicate)? {
                Some(count) => Ok((count, Work { route: Route::Scan, lists: 0, rows_scanned: 0 })),
                None => Scan::new(scanned, predicate, [])?.count(enough),
            },
        }
    }

    /// The rows for a plan without groups, among them the first `wanted` in its order. If it says that
    /// they are in that order, they have the selected columns. If not, they are in key order and have
    /// all the plan's outputs.
    pub(super) fn rows(
        &self,
        predicate: &Arc<Predicate>,
        plan: &Plan,
        wanted: u64,
    ) -> Result<(Stream, bool)> {
        let (cutoff, is_in_order) =
            (Cutoff::new(&plan.outputs, &plan.order, wanted), plan.order.is_empty());
        let view = match self {
            Self::View(view) => view,
            Self::Scan(scanned) => {
                let scan = Scan::new(scanned, predicate, &plan.outputs)?;
                let wanted = if is_in_order { wanted } else { u64::MAX };
                let output = Output { terms: plan.outputs.clone(), cutoff, wanted };
                return Ok((Stream::Vectors(output.read_in_order(scan)?), is_in_order));
            }
        };
        let Some(order) = order_of_columns(plan).filter(|_| predicate.is_plain()) else {
            return Ok((
                Stream::Vectors(computed_on_view(view, predicate, &plan.outputs, cutoff)?),
                is_in_order,
            ));
        };
        let picked = view.state()?.pick(&*unexpired(view, predicate)?, &order, wanted);
        let is_in_order = picked.is_in_order();
        let terms = if is_in_order { plan.selected() } else { &plan.outputs };
        let stream = match terms.iter().map(Term::as_input).collect() {
            Some(columns) => Stream::Rows(picked.fetch(columns)),
            None => {
                Stream::Vectors(computed(view, picked, &Predicate::All(Vec::new()), terms, None))
            }
        };
        Ok((stream, is_in_order))
    }

    /// The groups of the rows that meet a predicate, in no order.
    pub(super) fn groups(
        &self,
        predicate: &Arc<Predicate>,
        grouping: &Grouping,
    ) -> Result<Box<dyn VectorStage>> {
        if grouping.keys.is_empty() && grouping.only_counts_rows() {
            let (count, work) = self.count(predicate, u64::MAX)?;
            let columns = vec![
                Vector::of_values(Type::Integer, [(count as i64).into()]);
                grouping.aggregates.len()
            ];
            return Ok(stages::just(Vectors { rows: 1, columns }, work));
        }
        let budget_bytes = self.table().store().budget_bytes();
        match self {
            Self::Scan(scanned) => groups_of_scan(scanned, predicate, grouping, budget_bytes),
            Self::View(view) => groups_of_view(view, predicate, grouping, budget_bytes),
        }
    }
}

/// A plan's order by the positions of the table's columns, unless it is by something computed.
pub(super) fn order_of_columns(plan: &Plan) -> Option<Vec<SortColumn>> {
    let by_position = |sort: &SortColumn| {
        Some(SortColumn { column: plan.outputs[sort.column].as_input()?, ..*sort })
    };
    plan.order.iter().map(by_position).collect()
}

/// Groups all rows of a stage, whose columns have these positions.
pub(super) fn aggregate_all(
    mut input: Box<dyn VectorStage>,
    positions: &[usize],
    grouping: Grouping,
    room: Room,
) -> Result<Box<dyn VectorStage>> {
    let aggregation = Aggregation::new(grouping, room);
    let mut partial = aggregation.partial();
    while let Some(vectors) = input.next()? {
        aggregation.add(&mut partial, &Selection::all(&vectors, positions))?;
    }
    aggregation.finish(vec![partial], input.work())
}

fn groups_of_scan(
    scanned: &Scanned,
    predicate: &Predicate,
    grouping: &Grouping,
    budget_bytes: usize,
) -> Result<Box<dyn VectorStage>> {
    let scan = Scan::new(scanned, predicate, grouping.terms())?;
    let expected_rows = scanned.expected_rows(predicate)?;
    let room = Room { budget_bytes, threads: scan.threads(), expected_rows };
    let aggregation = Arc::new(Aggregation::new(grouping.clone(), room));
    let shared = aggregation.clone();
    let add = move |partial: &mut Partial, rows: &Selection<'_>| {
        shared.add(partial, rows).map(ControlFlow::Continue)
    };
    let (partials, work) = scan.fold(|| aggregation.partial(), add)?;
    aggregation.finish(partials, work)
}

fn groups_of_view(
    view: &View,
    predicate: &Arc<Predicate>,
    grouping: &Grouping,
    budget_bytes: usize,
) -> Result<Box<dyn VectorStage>> {
    let (mut grouping, schema) = (grouping.clone(), view.schema());
    let mut positions = Predicate::All(Vec::new()).inputs_with(grouping.terms());
    let types =
        Vec::from_iter(positions.iter().map(|&column| schema.columns()[column].value_type()));
    let room = Room { budget_bytes, threads: 1, expected_rows: 0 };
    if !(predicate.is_plain() && grouping.only_counts_rows()) {
        let columns =
            Vec::from_iter(positions.iter().zip(types).map(|(&at, of)| Term::input(at, of)));
        return aggregate_all(
            computed_on_view(view, predicate, &columns, None)?,
            &positions,
            grouping,
            room,
        );
    }
    // The trie gives rows that are equal in these columns as one, with a weight.
    let picked = view.state()?.pick_groups(&*unexpired(view, predicate)?, &positions);
    let rows = stages::into_vectors(picked.fetch(positions.clone()), types, true);
    positions.push(schema.columns().len());
    let weight = Some(Term::input(schema.columns().len(), Type::Integer));
    grouping.aggregates.fill(Aggregate {
        function: Function::CountWeighted,
        argument: weight,
        value_type: Type::Integer,
    });
    aggregate_all(rows, &positions, grouping, room)
}

/// Some terms of the rows that meet any predicate, in key order. The trie finds those that meet its
/// plain parts, and the others are applied to their values.
fn computed_on_view(
    view: &View,
    predicate: &Arc<Predicate>,
    terms: &[Term],
    cutoff: Option<Cutoff>,
) -> Result<Box<dyn VectorStage>> {
    let (plain, rest) = unexpired(view, predicate)?.split_off_computed();
    Ok(computed(view, view.state()?.pick(&plain, &[], u64::MAX), &rest, terms, cutoff))
}

fn computed(
    view: &View,
    picked: Picked,
    predicate: &Predicate,
    terms: &[Term],
    cutoff: Option<Cutoff>,
) -> Box<dyn VectorStage> {
    let type_of = |column: usize| view.schema().columns()[column].value_type();
    let (positions, sieve) = (predicate.inputs_with(terms), Sieve::new(predicate, &type_of));
    let types = positions.iter().copied().map(type_of).collect();
    let input = stages::into_vectors(picked.fetch(positions.clone()), types, false);
    Box::new(Computation { input, positions, sieve, cutoff, terms: terms.to_vec() })
}

/// A scan never meets a row that has expired, but a view holds it until it is built again.
#[inline]
fn unexpired<'a>(view: &View, predicate: &'a Arc<Predicate>) -> Result<Cow<'a, Arc<Predicate>>> {
    let Some((column, least)) = view.table().least_live() else {
        return Ok(Cow::Borrowed(predicate));
    };
    let time = || col(view.schema().columns()[column].name());
    let is_live =
        predicate::bind(&time().ge(least).or(time().is_null()), Scope::of_schema(view.schema()))?;
    Ok(Cow::Owned(Predicate::clone(predicate).and(is_live).into()))
}
