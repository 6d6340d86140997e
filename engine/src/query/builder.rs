//! A query as it is put together, and the calls that run it.

use std::sync::Arc;

use super::clauses::Clauses;
use super::execute::Execution;
use super::expression::Expression;
use super::filter::Filter;
use super::interrupt::Interrupt;
use super::matches::Matches;
use super::order::Order;
use super::plan::Plan;
use super::predicate::{self, Predicate};
use super::source::Source;
use super::stream::Stream;
use crate::{Error, Result};

/// A selection of rows and columns, from [`View::query`](crate::View::query) or
/// [`Table::query`](crate::Table::query). It can be run any number of times, and sees the table as
/// it is each time, unless it is from [`Snapshot::query`](crate::Snapshot::query).
///
/// Whatever the order of the calls, the parts apply as in SQL: filter, groups, having, selection,
/// distinct, order, offset, limit.
///
/// ```
/// use notree::{Schema, Store, Type, Value, col};
///
/// # let folder = tempfile::tempdir()?;
/// let store = Store::open(folder.path())?;
/// let schema = Schema::builder().column("carrier", Type::Text).column("delay", Type::Integer);
/// let flights = store.create_table("flights", schema.build()?)?;
/// for (carrier, delay) in [("AA", 5), ("UA", 40), ("AA", 10), ("UA", 60)] {
///     flights.insert(&[carrier.into(), delay.into()])?;
/// }
///
/// let by_carrier = flights.query().group_by(["carrier"]).compute("mean", col("delay").avg());
/// let late = by_carrier.having(col("mean").gt(15)).rows()?.next().unwrap()?;
/// assert_eq!((late.get(0), late.get(1)), (Value::Text("UA"), Value::Float(50.0)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Query {
    source: Source,
    /// The filter, or what is wrong with it.
    predicate: Result<Arc<Predicate>>,
    clauses: Clauses,
    offset: u64,
    limit: u64,
}

impl Query {
    pub(crate) fn new(source: Source) -> Self {
        let predicate = Ok(Arc::new(Predicate::All(Vec::new())));
        Self { source, predicate, clauses: Clauses::default(), offset: 0, limit: u64::MAX }
    }

    /// Keeps only the rows that also meet `filter`, which names columns of the table.
    pub fn filter(mut self, filter: Filter) -> Self {
        let added = predicate::bind(&filter, self.source.scope());
        self.predicate = self.predicate.and_then(|earlier| {
            let both = Arc::unwrap_or_clone(earlier).and(added?);
            Ok(Arc::new(both))
        });
        self
    }

    /// Adds a column whose values are those of an expression over the table's columns. The other
    /// calls but [`filter`](Self::filter) can name it. An aggregate makes one group of all rows, unless
    /// they are [grouped](Self::group_by).
    pub fn compute(mut self, name: impl Into<String>, expression: impl Into<Expression>) -> Self {
        self.clauses.computed.push((name.into(), expression.into()));
        self
    }

    /// Gives one row for each combination of values in these columns, in ascending order: the values,
    /// and then what is [computed](Self::compute). If that has no aggregate, the number of rows follows
    /// in a column named [`COUNT`](crate::COUNT). With no columns, there is always one row.
    pub fn group_by(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.clauses.groups = Some(columns.into_iter().map(Into::into).collect());
        self
    }

    /// Keeps only the groups that also meet `filter`, which may have aggregates and name computed
    /// columns.
    pub fn having(mut self, filter: Filter) -> Self {
        self.clauses.having = Some(
            self.clauses.having.take().into_iter().fold(filter, |new, earlier| earlier.and(new)),
        );
        self
    }

    /// Returns only these columns, in this order.
    pub fn select(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.clauses.selected = Some(columns.into_iter().map(Into::into).collect());
        self
    }

    /// Returns equal rows only once, in ascending order. They can then be ordered only by columns
    /// that are selected.
    pub fn distinct(mut self) -> Self {
        self.clauses.is_distinct = true;
        self
    }

    /// Orders the rows that earlier calls leave tied. Those that tie in the end keep the order that
    /// they would have had: that of the table's key, or of their groups.
    pub fn order_by(mut self, order: Order) -> Self {
        self.clauses.order.push(order);
        self
    }

    /// Leaves the first `rows` out.
    pub fn offset(mut self, rows: u64) -> Self {
        self.offset = rows;
        self
    }

    /// Stops after so many rows.
    pub fn limit(mut self, rows: u64) -> Self {
        self.limit = rows;
        self
    }

    /// Makes its scan end with [`Error::Interrupted`] once this is raised. A query on a view does not
    /// scan, and so runs to its end.
    pub fn interrupt(mut self, interrupt: &Interrupt) -> Self {
        if let Source::Scan(scanned) = &mut self.source {
            scanned.interrupt = interrupt.clone();
        }
        self
    }

    /// Runs the query.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchColumn`]; [`Error::InvalidArgument`] if a condition or an expression does not
    /// suit its columns or passes a limit, or a result is out of its type's range; any error of a read; or on a view, any of
    /// [`ViewBuilder::build`](crate::ViewBuilder::build), since writes may have made it necessary
    /// to build it again.
    pub fn rows(&self) -> Result<Matches> {
        Ok(Matches::new(self.run(&self.plan()?)?.into_rows(), self.offset, self.limit))
    }

    /// The number of rows that [`rows`](Self::rows) would give. A view counts without visiting them.
    ///
    /// # Errors
    ///
    /// As [`rows`](Self::rows).
    pub fn count(&self) -> Result<u64> {
        if !self.clauses.are_grouped() && !self.clauses.is_distinct {
            // A count has no use for a plan, but the names in it must still be right.
            if self.clauses.selected.is_some()
                || !self.clauses.order.is_empty()
                || !self.clauses.computed.is_empty()
            {
                self.plan()?;
            }
            let (count, _) = self.source.count(self.predicate()?, self.wanted())?;
            return Ok(count.saturating_sub(self.offset).min(self.limit));
        }
        let (mut rows, mut count) = (self.rows()?, 0);
        while rows.next_row()?.is_some() {
            count += 1;
        }
        Ok(count)
    }

    /// The name and type of each value in a row of the result.
    #[cfg(any(feature = "arrow", feature = "serde"))]
    pub(crate) fn columns(&self) -> Result<Vec<(String, crate::Type)>> {
        let Plan { names, outputs, .. } = self.plan()?;
        Ok(names.into_iter().zip(outputs.iter().map(|term| term.value_type)).collect())
    }

    /// What the timestamps of each column of the result may need, by all of the table's rows.
    #[cfg(feature = "arrow")]
    pub(crate) fn time_needs(&self) -> Result<Vec<super::TimeNeeds>> {
        self.predicate()?;
        super::times::needs_of_plan(&self.plan()?, &self.source)
    }

    /// Runs the query, and gives its rows by column.
    #[cfg(feature = "arrow")]
    pub(crate) fn vectors(&self) -> Result<super::MatchedVectors> {
        let plan = self.plan()?;
        let stage = self.run(&plan)?.into_vectors(plan.selected());
        Ok(super::MatchedVectors::new(stage, self.offset, self.limit))
    }

    /// The memory budget of the table's store.
    #[cfg(feature = "arrow")]
    pub(crate) fn budget_bytes(&self) -> usize {
        self.source.table().store().budget_bytes()
    }

    pub(super) fn source(&self) -> &Source {
        &self.source
    }

    pub(super) fn with_source(&self, source: Source) -> Self {
        Self { source, ..self.clone() }
    }

    /// Whether each row that meets the filter gives one row, in key order.
    pub(super) fn lists_rows(&self) -> bool {
        let Clauses { is_distinct, order, .. } = &self.clauses;
        !self.clauses.are_grouped() && !is_distinct && order.is_empty() && self.offset == 0
    }

    fn run(&self, plan: &Plan) -> Result<Stream> {
        Execution {
            source: &self.source,
            predicate: self.predicate()?,
            plan,
            wanted: self.wanted(),
        }
        .stream()
    }

    pub(super) fn plan(&self) -> Result<Plan> {
        Ok(Plan::new(&self.clauses, self.source.scope())?)
    }

    pub(super) fn predicate(&self) -> Result<&Arc<Predicate>> {
        self.predicate.as_ref().map_err(Error::clone)
    }

    /// How many rows are needed, with those that the offset leaves out.
    pub(super) fn wanted(&self) -> u64 {
        self.offset.saturating_add(self.limit)
    }
}
