//! What another query engine needs to know of a scan: its size, and how to share it between threads.

use super::builder::Query;
use super::predicate::Predicate;
use super::scan::{Scan, Scanned};
use super::source::Source;
use crate::Result;

/// A sample is one in every so many shares of a table, of which there are at most so many.
const SAMPLE_STRIDE: usize = 32;
const MAX_SHARES: usize = 256;

/// How many rows meet a query's filter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowCount {
    /// Just so many.
    Exactly(u64),
    /// About so many.
    About(u64),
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

/// What is known of the rows that meet a query's filter. At most a sample of the table is read.
///
/// # Errors
///
/// As [`Query::rows`].
pub fn row_count(query: &Query) -> Result<RowCount> {
    let predicate = query.predicate()?;
    Ok(match query.source() {
        Source::Scan(scanned) => match scanned.known_count(predicate)? {
            Some(count) => RowCount::Exactly(count),
            None => RowCount::About(estimate(scanned, predicate)?),
        },
        view @ Source::View(_) => RowCount::Exactly(view.count(predicate, u64::MAX)?.0),
    })
}

fn estimate(scanned: &Scanned, predicate: &Predicate) -> Result<u64> {
    let looked_at = scanned.expected_rows(predicate)?;
    let shares = match predicate.conjuncts() {
        [] => return Ok(looked_at),
        _ => scanned.shares(predicate, MAX_SHARES)?,
    };
    // What cannot be cut is small, or has yet to be sorted.
    if shares.len() == 1 {
        return Ok(looked_at);
    }
    let sample = Vec::from_iter(shares.chunks(SAMPLE_STRIDE).map(|some| &some[some.len() / 2]));
    let count = |share: &&Scanned| Ok(Scan::new(share, predicate, [])?.count(u64::MAX)?.0);
    Ok(sample.iter().map(count).sum::<Result<u64>>()? * shares.len() as u64 / sample.len() as u64)
}
