//! Packs the large values of a batch before it goes into the log, where they are likely to stay.
//!
//! The other records are left as they are. They are mostly sorted, and their raw run removed, before
//! the disk has had to take it.

use std::ops::Range;
use std::sync::Arc;

use notree_formats::pieces;
use notree_formats::raw::RawBatch;

use crate::Result;
use crate::store::base::Base;

/// Packing so much takes several times as long as calling in a thread does.
const BYTES_PER_THREAD: usize = 128 << 10;

/// After an error the batch may be empty.
#[inline]
pub fn pack_large_values(base: &Base, batch: &mut RawBatch) -> Result<()> {
    let pieces = Vec::from_iter(batch.piece_payloads());
    if pieces.is_empty() { Ok(()) } else { pack_pieces(base, batch, pieces) }
}

fn pack_pieces(base: &Base, batch: &mut RawBatch, pieces: Vec<Range<usize>>) -> Result<()> {
    base.health.check_writable()?;
    let bytes: usize = pieces.iter().map(Range::len).sum();
    let threads = base.config.workers().min(bytes / BYTES_PER_THREAD);
    let plain = Arc::new(std::mem::take(batch));
    let shared = plain.clone();
    let packed =
        base.pool.map(threads, pieces, move |piece| pieces::pack(&shared.bytes()[piece]))?;
    *batch = match packed.iter().any(Option::is_some) {
        true => plain.with_packed(&packed),
        false => Arc::try_unwrap(plain).unwrap_or_else(|plain| plain.with_packed(&packed)),
    };
    Ok(())
}
