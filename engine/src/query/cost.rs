//! Estimates how long a query takes by a scan and on a view, and how long a view takes to build.
//!
//! The constants are nanoseconds, measured on tables of 16 and 19 columns. Only their ratios matter.

use std::time::Duration;

use notree_formats::key;

use super::builder::Query;
use super::plan::Plan;
use super::predicate::{Predicate, key_ranges};
use super::source::{Source, order_of_columns};
use super::term::Term;
use crate::{Result, Table};

const SCAN_START: f64 = 20_000.0;
/// For each row, and for each of its values that is read.
const SCANNED_BY_COLUMN: [f64; 2] = [0.3, 0.7];
const SCANNED_BY_ROW: [f64; 2] = [150.0, 5.0];

const VIEW_START: f64 = 2_000.0;
/// For each row that is fetched, and for each of its values.
const FETCHED: [f64; 2] = [15.0, 10.0];
/// For each row that is counted in its group without being fetched, and for each key.
const GROUPED: [f64; 2] = [3.0, 3.0];

/// Either route pays this for each value that it hands out, which a scan does after the above.
const RETURNED_VALUE: f64 = 8.0;

const BUILD_START: f64 = 100_000.0;
const BUILT_VALUE: f64 = 12.0;

/// What a query is expected to take on each route.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Costs {
    /// By a scan.
    pub scan: Duration,
    /// On a view.
    pub view: Duration,
}

/// The costs of a query. If it is on a view, that says how many rows meet its filter. Otherwise the
/// view is given the benefit of the doubt, and a filter is taken to leave next to none.
///
/// # Errors
///
/// As [`Query::rows`].
pub fn costs(query: &Query) -> Result<Costs> {
    let (source, predicate, plan) = (query.source(), query.predicate()?, query.plan()?);
    let (plain, rest) = predicate.split_off_computed();
    let terms = plan
        .grouping
        .as_ref()
        .map_or(Vec::from_iter(&plan.outputs), |(all, _)| all.terms().collect());
    let fetched_columns = rest.inputs_with(terms.iter().copied()).len() as f64;
    let is_counted = plan.grouping.as_ref().is_some_and(|(all, _)| all.only_counts_rows())
        && predicate.is_plain();
    if is_counted && fetched_columns == 0.0 {
        let table = source.table();
        let is_known = predicate.conjuncts().is_empty()
            && table.store().snapshot().known_count(table.keyspace())?.is_some();
        let scan = if is_known {
            SCAN_START
        } else {
            scan_cost(table, predicate, predicate.inputs_with([]).len())?
        };
        return Ok(Costs { scan: duration(scan), view: duration(VIEW_START) });
    }
    let matches = match source {
        Source::View(_) => source.count(&plain.into(), u64::MAX)?.0,
        Source::Scan(_) if !plain.conjuncts().is_empty() => 0,
        Source::Scan(scanned) => scanned.expected_rows(&plain)?,
    };
    let is_listed = plan.grouping.is_none() && !plan.is_distinct;
    let picks_first = is_listed && predicate.is_plain() && order_of_columns(&plan).is_some();
    let fetched = if picks_first { matches.min(query.wanted()) } else { matches } as f64;
    let [for_row, for_value] =
        if is_counted || (plan.is_distinct && predicate.is_plain()) { GROUPED } else { FETCHED };
    let view = VIEW_START + fetched * (for_row + fetched_columns * for_value);

    let scanned_columns = predicate.inputs_with(read_in_full(&plan).unwrap_or(terms)).len();
    let returned =
        if is_listed { matches.min(query.wanted()) as f64 * fetched_columns } else { 0.0 };
    // A scan ends once it has the first rows in key order.
    let share = if is_listed && plan.order.is_empty() {
        (query.wanted() as f64 / matches as f64).min(1.0)
    } else {
        1.0
    };
    let reading = (scan_cost(source.table(), predicate, scanned_columns)? * share).max(SCAN_START);
    let scan = reading + returned * RETURNED_VALUE;
    Ok(Costs { scan: duration(scan), view: duration(view) })
}

/// How long it takes to build a view of a table.
///
/// # Errors
///
/// Any error of a read.
pub fn build_cost(table: &Table) -> Result<Duration> {
    let (everything, columns) = (Predicate::All(Vec::new()), table.schema().columns().len());
    let rows = table.store().snapshot().extent(table.keyspace(), &[key::everything()])?.rows();
    let built = (rows * columns as u64) as f64 * BUILT_VALUE;
    Ok(duration(BUILD_START + built + scan_cost(table, &everything, columns)?))
}

/// Of rows that are listed, a scan reads only what they are ordered by before it leaves most out.
fn read_in_full(plan: &Plan) -> Option<Vec<&Term>> {
    let first = plan.order.iter().take(1).map(|sort| &plan.outputs[sort.column]);
    (plan.grouping.is_none() && !plan.is_distinct).then(|| first.collect())
}

fn scan_cost(table: &Table, predicate: &Predicate, columns: usize) -> Result<f64> {
    let ranges = key_ranges(predicate, table.schema());
    let extent = table.store().snapshot().extent(table.keyspace(), &ranges)?;
    let of = |rows: u64, [for_row, for_value]: [f64; 2]| {
        rows as f64 * (for_row + columns as f64 * for_value)
    };
    let reading = of(extent.by_column, SCANNED_BY_COLUMN) + of(extent.by_row, SCANNED_BY_ROW);
    Ok(SCAN_START * ranges.len().max(1) as f64 + reading / table.store().workers() as f64)
}

fn duration(nanoseconds: f64) -> Duration {
    Duration::from_nanos(nanoseconds as u64)
}
