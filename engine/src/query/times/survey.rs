//! Finds what the timestamps of each of a table's columns need, and keeps that up to date.
//!
//! The heads of column groups tell it for their rows. Rows that are not yet stored by column are
//! read once, and from then on only what is written. A write may also take away the one row that
//! needed nanoseconds, so such a need is looked for again, up to the first row that has it.

use std::ops::ControlFlow;
use std::sync::Arc;

use notree_formats::columns::{Bounds, TableColumn};
use notree_formats::typed::record;

use super::needs::{TimeNeeds, has_timestamps};
use crate::query::predicate::Predicate;
use crate::query::scan::{Scan, Scanned};
use crate::query::source::Source;
use crate::query::term::Term;
use crate::query::vectors::{Columns, Selection};
use crate::store::{Feed, Watch};
use crate::{Column, Error, Result, Snapshot, Table, Type};

/// The writes between two questions are kept up to this share of the memory budget.
const FEED_BUDGET_SHARE: usize = 128;

struct Survey {
    /// The table's stored definition, and the types that the handle had for its columns.
    shape: (Arc<[u8]>, Vec<Type>),
    /// For each column, at least what it needed before the writes in the feed.
    needs: Vec<TimeNeeds>,
    /// Whether it needed no less.
    is_exact: bool,
    feed: Arc<Feed>,
}

/// The needs of each column. `is_far` is sure to be right only beside `is_fine`, since microseconds
/// reach all years.
pub(super) fn needs_of_source(source: &Source) -> Result<Vec<TimeNeeds>> {
    let table = source.table();
    let Source::Scan(Scanned { snapshot: Some(snapshot), .. }) = source else {
        return present_needs(table);
    };
    table.store().check_open()?;
    if snapshot.is_present() {
        let needs = present_needs(table)?;
        if snapshot.is_present() {
            return Ok(needs);
        }
    }
    read(table, snapshot, any_needs(table))
}

/// The most that each column could need.
fn any_needs(table: &Table) -> Vec<TimeNeeds> {
    let most = |column: &Column| match has_timestamps(column.value_type()) {
        true => TimeNeeds::ALL,
        false => TimeNeeds::default(),
    };
    table.schema().columns().iter().map(most).collect()
}

fn present_needs(table: &Table) -> Result<Vec<TimeNeeds>> {
    let types = Vec::from_iter(table.schema().columns().iter().map(|column| column.value_type()));
    table.keyspace().prepare_to_read()?;
    let shape = (table.keyspace().metadata()?, types);
    let note = table.keyspace().note()?;
    let mut note = note.lock();

    let earlier = note.take().and_then(|noted| noted.downcast::<Survey>().ok());
    let earlier = earlier.filter(|survey| survey.shape == shape);
    let mut survey = match earlier.and_then(|survey| survey.with_news(table)) {
        Some(survey) => survey,
        None => Survey::new(table, shape)?.into(),
    };
    let needs = survey.exact_needs(table)?;
    *note = Some(survey);
    Ok(needs)
}

impl Survey {
    fn new(table: &Table, shape: (Arc<[u8]>, Vec<Type>)) -> Result<Self> {
        let limit_bytes = table.store().budget_bytes() / FEED_BUDGET_SHARE;
        let Watch { snapshot, feed, .. } = Watch::new(table.keyspace(), limit_bytes)?;
        let needs = read(table, &snapshot, any_needs(table))?;
        Ok(Self { shape, needs, is_exact: true, feed })
    }

    /// Takes in what has been written. `None` if that is not known.
    fn with_news(mut self: Box<Self>, table: &Table) -> Option<Box<Self>> {
        // Rows expire without a write.
        self.is_exact &= table.least_live().is_none();
        if !self.feed.has_news() {
            return Some(self);
        }
        self.is_exact = false;
        let mut scratch = Vec::new();
        for (key, row) in Watch::take_rows(table.keyspace(), &self.feed, usize::MAX)? {
            let Some(row) = row else { continue };
            record::visit(table.schema(), &key, &row, &mut scratch, |column, value| {
                self.needs[column] = self.needs[column].union(TimeNeeds::of_value(value));
            })
            .ok()?;
        }
        Some(self)
    }

    fn exact_needs(&mut self, table: &Table) -> Result<Vec<TimeNeeds>> {
        if !self.is_exact && self.needs.iter().any(|needs| needs.is_fine) {
            let if_fine =
                |&needs: &TimeNeeds| if needs.is_fine { needs } else { TimeNeeds::default() };
            let found =
                read(table, &table.store().snapshot(), self.needs.iter().map(if_fine).collect())?;
            let doubted = self.needs.iter_mut().zip(found).filter(|(needs, _)| needs.is_fine);
            doubted.for_each(|(needs, found)| *needs = found);
        }
        self.is_exact = true;
        Ok(self.needs.clone())
    }
}

/// What the columns need, of which none needs more than `most`. Reading ends once all need that.
fn read(table: &Table, snapshot: &Snapshot, most: Vec<TimeNeeds>) -> Result<Vec<TimeNeeds>> {
    let none = vec![TimeNeeds::default(); most.len()];
    let positions = Vec::from_iter((0..most.len()).filter(|&column| most[column] != none[column]));
    if positions.is_empty() {
        return Ok(none);
    }
    let input =
        |&column: &usize| Term::input(column, table.schema().columns()[column].value_type());
    let terms = Vec::from_iter(positions.iter().map(input));
    let scanned = Scanned::new(table, Some(snapshot.clone()));
    let scan = Scan::new(&scanned, &Predicate::All(Vec::new()), &terms)?;
    let add = move |found: &mut Vec<TimeNeeds>, selection: &Selection<'_>| {
        for &column in &positions {
            found[column] = with_rows(found[column], selection, column)?;
        }
        let has_all = found.iter().zip(&most).all(|(&found, &most)| found.union(most) == found);
        Ok(if has_all { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    };
    match scan.fold(|| none.clone(), add) {
        Ok((by_thread, _)) => {
            let of_column = |column: usize| {
                by_thread.iter().map(|found| found[column]).fold(none[column], TimeNeeds::union)
            };
            Ok((0..none.len()).map(of_column).collect())
        }
        // Damage is for the queries that meet it to report. The others go on, in microseconds.
        Err(Error::Damaged { .. }) => Ok(none),
        Err(error) => Err(error),
    }
}

/// Adds the needs of one column of some rows. They are read only if their group's head leaves open
/// whether they need more.
fn with_rows(known: TimeNeeds, selection: &Selection<'_>, column: usize) -> Result<TimeNeeds> {
    if let Columns::Stored(group, schema) = selection.columns
        && let Some(summary) = TableColumn::new(group, schema, column)?.summary()
    {
        let most = match &summary.bounds {
            Bounds::None => TimeNeeds::default(),
            Bounds::Numbers(bounds) => {
                let [least, greatest] =
                    [*bounds.start(), *bounds.end()].map(TimeNeeds::of_nanoseconds);
                TimeNeeds { is_fine: !summary.is_in_microseconds, ..least.union(greatest) }
            }
            Bounds::Strings { .. } => TimeNeeds::ALL,
        };
        if known.union(most) == known {
            return Ok(known);
        }
    }
    let values = selection.columns.select(column, &selection.rows)?;
    Ok(known.union(TimeNeeds::of_vector(&values)))
}
