//! Numbers the rows of a table that has no key.
//!
//! The table's definition holds a number that no row has reached. An open store claims a block of
//! numbers by raising it, before it uses any, so a crash cannot make two rows share a number. All
//! handles of the table draw on that block. It is given up as soon as a load has raised the number
//! again, so a later row always gets a greater number.

use super::encoding::{stored_arrival, stored_definition};
use crate::{Error, Keyspace, Result};

/// A claim costs a manifest edit. This many rows make that cheap, and leave room for 2⁴⁰ claims.
const BLOCK_ROWS: u64 = 1 << 24;

/// The number of the next row.
pub(super) fn next_number(keyspace: &Keyspace) -> Result<u64> {
    let claimed = keyspace.claimed_numbers()?;
    let mut block = claimed.lock();
    loop {
        let metadata = keyspace.metadata()?;
        let free = stored_arrival(keyspace.name(), &metadata)?;
        if block.end == free
            && let Some(number) = block.next()
        {
            return Ok(number);
        }
        let end = advance(free, BLOCK_ROWS)?;
        match raise(keyspace, &metadata, end) {
            Ok(()) => *block = free..end,
            Err(Error::Conflict { .. }) => {}
            Err(error) => return Err(error),
        }
    }
}

/// Raises the number past the last row. A definition that a repair has found in a run is from
/// before its load ended, and would hand out the same numbers again.
pub(super) fn catch_up(keyspace: &Keyspace) -> Result<()> {
    let Some((last_key, _)) = keyspace.iter().next_back().transpose()? else { return Ok(()) };
    let Ok(last) = last_key.try_into().map(u64::from_be_bytes) else { return Ok(()) };
    let metadata = keyspace.metadata()?;
    let free = stored_arrival(keyspace.name(), &metadata)?;
    raise(keyspace, &metadata, free.max(advance(last, 1)?))
}

/// Stores the first free number, unless the table's metadata is no longer the `expected`.
fn raise(keyspace: &Keyspace, expected: &[u8], free: u64) -> Result<()> {
    let mut raised = stored_definition(keyspace.name(), expected)?;
    raised.next_arrival = free;
    // A load of no rows is how a keyspace's metadata is compared and swapped.
    let mut loader = keyspace.loader()?;
    if loader.metadata() != expected {
        return Err(Error::Conflict { name: keyspace.name().to_owned() });
    }
    loader.set_metadata(&raised.encode());
    loader.finish()
}

pub(super) fn advance(number: u64, rows: u64) -> Result<u64> {
    number.checked_add(rows).ok_or_else(|| Error::invalid("the table has no arrival numbers left"))
}
