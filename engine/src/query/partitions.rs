//! What another query engine needs to know of a scan: its size, and how to share it between threads.

use super::builder::Query;
use super::source::Source;
use crate::Result;

/// How many rows meet a query's filter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowCount {
    /// Just so many.
    Exactly(u64),
    /// About so many are looked at.
    AtMostAbout(u64),
}

/// At most so many queries whose rows, one after another, are those of this one as it is now. Each runs
/// on its caller's thread, and has the whole of any limit. Only a scan that lists rows is cut up.
///
/// # Errors
///
/// As [`Query::rows`].
pub fn partitions(query: &Query, most: usize) -> Result<Vec<Query>> {
    match query.source() {
        Source::Scan(scanned) if query.lists_rows() => {
            let partitions = scanned.split(query.predicate()?, most)?.into_iter();
            Ok(partitions.map(|partition| query.with_source(Source::Scan(partition))).collect())
        }
        _ => Ok(vec![query.clone()]),
    }
}

/// What is known of the rows that meet a query's filter. No row is read from the store.
///
/// # Errors
///
/// As [`Query::rows`].
pub fn row_count(query: &Query) -> Result<RowCount> {
    let predicate = query.predicate()?;
    Ok(match query.source() {
        Source::Scan(scanned) => match scanned.known_count(predicate)? {
            Some(count) => RowCount::Exactly(count),
            None => RowCount::AtMostAbout(scanned.expected_rows(predicate)?),
        },
        view @ Source::View(_) => RowCount::Exactly(view.count(predicate, u64::MAX)?.0),
    })
}
