//! Whether a query uses a view or a scan, and what each of them does for it.
//!
//! The handle that a query starts from decides. [`Table::query`] scans the store, even while a view
//! of the table exists, and [`View::query`] uses that view. Neither falls back on the other: a view
//! that cannot be kept within its limit is an error. Nothing above this file knows which it is.

use std::borrow::Cow;
use std::sync::Arc;

use super::clauses::Field;
use super::filter::col;
use super::plan::{Plan, columns_of};
use super::predicate::{self, Predicate};
use super::scan;
use super::stages::Stage;
use super::view::View;
use super::work::Work;
use crate::{Result, Table};

/// Where a query gets its rows.
#[derive(Debug, Clone)]
pub(crate) enum Source {
    Scan(Table),
    View(View),
}

/// The rows that meet a predicate.
pub(super) enum Found {
    /// In the plan's order, with just its selected fields.
    Ordered(Box<dyn Stage>),
    /// In key order, with these fields.
    Unordered(Box<dyn Stage>, Vec<Field>),
}

impl Source {
    pub(super) fn table(&self) -> &Table {
        match self {
            Self::Scan(table) => table,
            Self::View(view) => view.table(),
        }
    }

    /// How many rows meet a predicate. A scan stops counting at `enough`.
    #[inline]
    pub(super) fn count(&self, predicate: &Arc<Predicate>, enough: u64) -> Result<(u64, Work)> {
        match self {
            Self::Scan(table) => scan::count(table, predicate, enough),
            Self::View(view) => Ok(view.state()?.count(&*unexpired(view, predicate)?)),
        }
    }

    /// The rows for a plan without groups, among them the first `wanted` in its order.
    pub(super) fn rows(
        &self,
        predicate: &Arc<Predicate>,
        plan: &Plan,
        wanted: u64,
    ) -> Result<Found> {
        match self {
            Self::Scan(table) => {
                let fields = plan.fields_to_sort();
                Ok(Found::Unordered(scan::rows(table, predicate, columns_of(&fields)), fields))
            }
            Self::View(view) => {
                let order = plan.order(|field| field.column().expect("only groups have a count"));
                let picked = view.state()?.pick(&*unexpired(view, predicate)?, &order, wanted);
                if picked.is_in_order() {
                    return Ok(Found::Ordered(picked.fetch(columns_of(&plan.selected))));
                }
                let fields = plan.fields_to_sort();
                Ok(Found::Unordered(picked.fetch(columns_of(&fields)), fields))
            }
        }
    }

    /// Some columns of the rows that meet a predicate, in any order. A view may give equal rows as
    /// one, with a [weight](Stage::weight).
    pub(super) fn rows_to_group(
        &self,
        predicate: &Arc<Predicate>,
        columns: &[usize],
    ) -> Result<Box<dyn Stage>> {
        Ok(match self {
            Self::Scan(table) => scan::rows(table, predicate, columns.to_vec()),
            Self::View(view) => view
                .state()?
                .pick_groups(&*unexpired(view, predicate)?, columns)
                .fetch(columns.to_vec()),
        })
    }
}

/// A scan never meets a row that has expired, but a view holds it until it is built again.
#[inline]
fn unexpired<'a>(view: &View, predicate: &'a Arc<Predicate>) -> Result<Cow<'a, Arc<Predicate>>> {
    let Some((column, least)) = view.table().least_live() else {
        return Ok(Cow::Borrowed(predicate));
    };
    let time = || col(view.schema().columns()[column].name());
    let is_live = predicate::bind(&time().ge(least).or(time().is_null()), view.table())?;
    Ok(Cow::Owned(Predicate::clone(predicate).and(is_live).into()))
}
