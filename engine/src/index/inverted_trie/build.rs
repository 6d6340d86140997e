//! Builds a trie within a memory limit, which counts the work of building too.
//!
//! No pointer trie is ever made. Sorting the rows by their columns in level order puts them in the
//! order of the depth-first walk, and a node is a stretch of rows that agree down to its level.

use std::ops::Range;
use std::sync::Arc;

use super::arrived_ids::ArrivedIds;
use super::column_index::ColumnIndex;
use super::dictionary::{Dictionary, Interner, NULL};
use super::trie::InvertedTrie;
use crate::Result;
use crate::index::packed::{Packed, bits_for};

/// Rows are sorted by as many levels as have ids of so many bits together. Below those, too few
/// rows still share a path for their order to matter.
const SORTED_BITS: usize = 96;

/// Below the ids, a row's path has its arrival.
const ARRIVAL_BITS: usize = 32;

/// Paths are put together for so many rows at a time, which stay in the processor's cache.
const ROWS_PER_STEP: usize = 2048;

/// How many threads so many values are worth. One takes about as long to start as 16,384 do.
pub(crate) fn useful_threads(values: usize) -> usize {
    (values >> 14).max(1)
}

/// A way to do jobs side by side.
pub(crate) trait Spread {
    /// The most threads that it uses.
    fn threads(&self) -> usize;

    /// Gives the result of each job, in their order. It uses at most so many threads.
    fn map<J: Send + 'static, T: Send + 'static>(
        &self,
        threads: usize,
        jobs: Vec<J>,
        work: impl Fn(J) -> T + Send + Sync + 'static,
    ) -> Result<Vec<T>>;
}

/// Collects the values of one column. Rows after its last are null.
#[derive(Debug)]
pub(crate) struct ColumnBuilder {
    interner: Interner,
    ids: ArrivedIds,
    has_overflowed: bool,
}

impl ColumnBuilder {
    pub(crate) fn new() -> Self {
        Self { interner: Interner::new(), ids: ArrivedIds::new(), has_overflowed: false }
    }

    /// The id of a value, for [`Self::extend`].
    #[inline(always)]
    pub(crate) fn intern(&mut self, value: &[u8]) -> u32 {
        let id = self.interner.intern(value);
        self.has_overflowed |= id.is_none();
        id.unwrap_or(NULL)
    }

    /// Appends rows with these ids.
    pub(crate) fn extend(&mut self, ids: &[u32]) {
        self.ids.extend(ids);
    }
}

/// The ids of a column whose values have been sorted.
#[derive(Debug, Clone)]
struct SortedColumn {
    provisional: ArrivedIds,
    final_ids: Vec<u32>,
}

impl SortedColumn {
    /// With that of null.
    fn id_count(&self) -> u32 {
        self.final_ids.len() as u32
    }

    fn memory_bytes(&self) -> usize {
        self.provisional.memory_bytes() + size_of_val(&self.final_ids[..])
    }
}

/// Whether a trie of so many rows can still be built from some columns, within a limit and within the
/// range of its 32-bit numbers.
pub(crate) fn may_fit(columns: &[ColumnBuilder], rows: usize, limit_bytes: usize) -> bool {
    // Sorting a dictionary copies it, so the largest needs room twice.
    let sizes = columns.iter().map(|column| column.interner.memory_bytes());
    let ids_bytes: usize = columns.iter().map(|column| column.ids.memory_bytes()).sum();
    // Rows that are written later are numbered on from here, and need room too.
    rows <= u32::MAX as usize / 2
        && !columns.iter().any(|column| column.has_overflowed)
        && sizes.clone().sum::<usize>() + sizes.max().unwrap_or(0) + ids_bytes <= limit_bytes
}

/// The trie of some columns, or `None` if it does not fit. The `leading` ones become the top levels.
/// The others follow with the fewest distinct values first, which lets rows share the longest paths.
pub(crate) fn build(
    columns: Vec<ColumnBuilder>,
    rows: usize,
    leading: &[usize],
    limit_bytes: usize,
    spread: &impl Spread,
) -> Result<Option<InvertedTrie>> {
    if !may_fit(&columns, rows, limit_bytes) {
        return Ok(None);
    }
    // Each thread needs room for its work, so there are as many as the limit leaves room for.
    let useful_threads = useful_threads(rows * columns.len());
    let threads_for = |used_bytes: usize, job_bytes: usize| {
        (limit_bytes.saturating_sub(used_bytes) / job_bytes.max(1)).min(useful_threads)
    };
    let ids_bytes: usize = columns.iter().map(|column| column.ids.memory_bytes()).sum();
    let sizes = columns.iter().map(|column| column.interner.memory_bytes());
    let threads = threads_for(ids_bytes + sizes.clone().sum::<usize>(), sizes.max().unwrap_or(0));
    let sort = |ColumnBuilder { interner, ids, .. }| {
        let (dictionary, final_ids) = interner.finish();
        (dictionary, SortedColumn { provisional: ids, final_ids })
    };
    let (dictionaries, columns): (Vec<Dictionary>, Vec<_>) =
        spread.map(threads, columns, sort)?.into_iter().unzip();

    let mut order = Vec::from_iter(0..columns.len());
    order.sort_by_key(|&column| {
        let rank = leading.iter().position(|&other| other == column);
        (rank.unwrap_or(usize::MAX), columns[column].id_count())
    });
    let (rows, row_array_bytes) = (rows as u32, rows * size_of::<u32>());
    let dictionary_bytes = dictionaries.iter().map(Dictionary::memory_bytes).sum::<usize>();
    if dictionary_bytes + bytes_of(&columns) + 5 * row_array_bytes > limit_bytes {
        return Ok(None);
    }
    let columns = Arc::new(columns);
    let arrivals = Arc::new(walk(rows, &columns, &order, spread)?);
    let room_bytes = limit_bytes - dictionary_bytes - 2 * row_array_bytes;
    let Some(columns) = index_all(Arc::unwrap_or_clone(columns), &arrivals, room_bytes, spread)?
    else {
        return Ok(None);
    };
    let mut rows_by_arrival = vec![0; rows as usize];
    arrivals.iter().zip(0..).for_each(|(&arrival, row)| rows_by_arrival[arrival as usize] = row);
    let [arrivals, rows_by_arrival] =
        [&*arrivals, &rows_by_arrival].map(|array| Packed::new(array, rows));
    Ok(Some(InvertedTrie { columns, dictionaries, arrivals, rows_by_arrival }))
}

/// The index of each column, unless the room runs out. As many are built at a time as it allows.
fn index_all(
    mut waiting: Vec<SortedColumn>,
    arrivals: &Arc<Vec<u32>>,
    mut room_bytes: usize,
    spread: &impl Spread,
) -> Result<Option<Vec<ColumnIndex>>> {
    let (rows, threads) = (arrivals.len(), useful_threads(arrivals.len() * waiting.len()));
    let mut indexes = Vec::with_capacity(waiting.len());
    while let Some(most_ids) = waiting.iter().map(SortedColumn::id_count).max() {
        // What these take when they are done is no more than what they take while they are built.
        let job_bytes =
            ColumnIndex::building_bytes(rows as u32, most_ids) + size_of_val(&arrivals[..]);
        let count = (room_bytes.saturating_sub(bytes_of(&waiting)) / job_bytes).min(waiting.len());
        if count == 0 {
            return Ok(None);
        }
        // Memory that has been touched already is quicker to use than any other.
        let (arrivals, (give_back, spares)) = (arrivals.clone(), crossbeam_channel::unbounded());
        let built = spread.map(threads, waiting.drain(..count).collect(), move |column| {
            let [mut walked, mut scratch]: [Vec<u32>; 2] = spares.try_recv().unwrap_or_default();
            column.provisional.gather(&arrivals, &column.final_ids, &mut walked);
            let index = ColumnIndex::new(&walked, column.id_count(), &mut scratch);
            give_back.send([walked, scratch]).expect("its receiver is here");
            index
        })?;
        room_bytes -= built.iter().map(ColumnIndex::memory_bytes).sum::<usize>();
        indexes.extend(built);
    }
    Ok(Some(indexes))
}

/// The arrivals in walk order, given the column of each level from the top.
fn walk(
    rows: u32,
    columns: &Arc<Vec<SortedColumn>>,
    levels: &[usize],
    spread: &impl Spread,
) -> Result<Vec<u32>> {
    let shifts = levels.iter().scan(SORTED_BITS, |free_bits, &column| {
        *free_bits = free_bits.checked_sub(bits_for(columns[column].id_count()))?;
        Some((column, ARRIVAL_BITS + *free_bits))
    });
    let (shifts, columns, rows) = (Vec::from_iter(shifts), columns.clone(), rows as usize);
    let sorted_paths = move |part: Range<usize>| {
        let mut paths = Vec::from_iter(part.clone().map(|arrival| arrival as u128));
        for (paths, first) in paths.chunks_mut(ROWS_PER_STEP).zip(part.step_by(ROWS_PER_STEP)) {
            for &(column, shift) in &shifts {
                let SortedColumn { provisional, final_ids } = &columns[column];
                let place = 1_u128 << shift;
                provisional.zip(first, paths, |path, id| {
                    *path |= u128::from(final_ids[id as usize]) * place
                });
            }
        }
        paths.sort_unstable();
        paths
    };
    let count = useful_threads(rows).min(spread.threads());
    let parts = (0..count).map(|part| part * rows / count..(part + 1) * rows / count);
    merge_paths(spread.map(count, parts.collect(), sorted_paths)?, spread)
}

/// The arrivals of all paths of some sorted parts, in order. Each thread merges one range of them.
fn merge_paths(parts: Vec<Vec<u128>>, spread: &impl Spread) -> Result<Vec<u32>> {
    let (count, parts) = (parts.len(), Arc::new(parts));
    let evenly =
        |part: &Vec<u128>| Vec::from_iter(part.iter().copied().step_by(part.len() / count + 1));
    let mut samples = Vec::from_iter(parts.iter().flat_map(evenly));
    samples.sort_unstable();
    let starts = Vec::from_iter(samples.into_iter().step_by(count));
    let ranges = (0..starts.len()).map(|at| (starts[at], starts.get(at + 1).copied()));
    let merge = move |(start, end): (u128, Option<u128>)| {
        let mut rests = Vec::from_iter(parts.iter().map(|part| {
            let before = |bound| part.partition_point(|&path| path < bound);
            &part[before(start)..end.map_or(part.len(), before)]
        }));
        let rows = rests.iter().map(|rest| rest.len()).sum();
        let next = |_| {
            let least = rests.iter_mut().filter(|rest| !rest.is_empty()).min_by_key(|rest| rest[0]);
            *least.and_then(|rest| rest.split_off_first()).expect("each row has a path") as u32
        };
        Vec::from_iter((0..rows).map(next))
    };
    Ok(spread.map(count, ranges.collect(), merge)?.concat())
}

fn bytes_of(columns: &[SortedColumn]) -> usize {
    columns.iter().map(SortedColumn::memory_bytes).sum()
}

/// A trie of some rows, built on this thread.
#[cfg(test)]
pub(crate) fn of_rows<V: AsRef<[u8]>>(
    width: usize,
    rows: impl IntoIterator<Item: IntoIterator<Item = Option<V>>>,
    leading: &[usize],
    limit_bytes: usize,
) -> Option<InvertedTrie> {
    struct InTurn;
    impl Spread for InTurn {
        fn threads(&self) -> usize {
            3
        }

        fn map<J, T>(&self, _: usize, jobs: Vec<J>, work: impl Fn(J) -> T) -> Result<Vec<T>> {
            Ok(jobs.into_iter().map(work).collect())
        }
    }
    let (mut columns, mut count) = (Vec::from_iter((0..width).map(|_| ColumnBuilder::new())), 0);
    for row in rows {
        for (column, value) in columns.iter_mut().zip(row) {
            let id = value.map_or(NULL, |value| column.intern(value.as_ref()));
            column.extend(&[id]);
        }
        count += 1;
    }
    build(columns, count, leading, limit_bytes, &InTurn).unwrap()
}
