//! Looks up many keys at one moment. They are taken in their order, a share at a time: the filters
//! are probed for all keys of a share together, and shares go to as many threads as there are.

use std::ops::Range;
use std::sync::Arc;

use notree_formats::key;
use notree_formats::sorted::HashedKey;

use super::candidates::{Candidates, add_candidates, shortlist};
use super::point::ReadPoint;
use super::reader::Reader;
use crate::Result;
use crate::store::version::IntervalSet;

const KEYS_PER_SHARE: usize = 16;

/// Calling in a thread takes as long as a few dozen lookups do.
const KEYS_PER_THREAD: usize = 64;

/// Keys end to end, each with its place in the caller's order.
#[derive(Default)]
struct Keys {
    bytes: Vec<u8>,
    entries: Vec<(Range<usize>, usize)>,
}

impl Keys {
    fn in_order(keys: impl IntoIterator<Item: AsRef<[u8]>>) -> Self {
        let Self { mut bytes, mut entries } = Self::default();
        for (place, key) in keys.into_iter().enumerate() {
            let start = bytes.len();
            bytes.extend_from_slice(key.as_ref());
            entries.push((start..bytes.len(), place));
        }
        entries
            .sort_unstable_by(|(a, _), (b, _)| key::compare(&bytes[a.clone()], &bytes[b.clone()]));
        Self { bytes, entries }
    }
}

/// The value of each key, in the order of the keys.
pub fn get_many(
    reader: &Arc<Reader>,
    point: &ReadPoint,
    set: &Arc<IntervalSet>,
    keys: impl IntoIterator<Item: AsRef<[u8]>>,
) -> Result<Vec<Option<Vec<u8>>>> {
    reader.base.health.check_open()?;
    let keys = Arc::new(Keys::in_order(keys));
    let count = keys.entries.len();
    let starts = (0..count).step_by(KEYS_PER_SHARE);
    let shares = starts.map(|start| start..count.min(start + KEYS_PER_SHARE)).collect();
    let threads = reader.base.config.workers().min(count / KEYS_PER_THREAD);
    let (shared, point, set, all) = (reader.clone(), point.clone(), set.clone(), keys.clone());
    let look_up = move |share| get_share(&shared, &point, &set, &all, share);

    let (mut values, mut entries) = (vec![None; count], keys.entries.iter());
    for found in reader.base.pool.map(threads, shares, look_up)? {
        for (value, &(_, place)) in found?.into_iter().zip(&mut entries) {
            values[place] = value;
        }
    }
    Ok(values)
}

fn get_share(
    reader: &Reader,
    point: &ReadPoint,
    set: &IntervalSet,
    keys: &Keys,
    share: Range<usize>,
) -> Result<Vec<Option<Vec<u8>>>> {
    let keys =
        keys.entries[share].iter().map(|(range, _)| HashedKey::new(&keys.bytes[range.clone()]));
    let (mut candidates, mut bounds) = (Candidates::new(), [0; KEYS_PER_SHARE + 1]);
    for (key, end) in keys.clone().zip(&mut bounds[1..]) {
        add_candidates(reader, point, set, key, &mut candidates);
        *end = candidates.len();
    }
    reader.files.directories.probe(&mut candidates);
    let look_up = |(key, &[start, end]): (HashedKey, &[usize; 2])| {
        reader.get_among(point, set, key, shortlist(&mut candidates[start..end]))
    };
    keys.zip(bounds.array_windows()).map(look_up).collect()
}
