//! Counting sorts of value ids.

/// From so many rows on average, a run of equal ids is worth taking as a whole.
const MIN_RUN_ROWS: usize = 16;

/// Where each id's group starts when `ids` are sorted, and then where the last group ends.
pub(super) fn group_starts(ids: impl Iterator<Item = u32>, id_count: u32) -> Vec<u32> {
    starts_of_runs(ids.map(|id| (id, 1)), id_count)
}

/// Fills `grouped` with the rows in the order of their ids, and gives the [`group_starts`].
pub(super) fn group_rows(ids: &[u32], id_count: u32, grouped: &mut [u32]) -> Vec<u32> {
    let changes: u32 =
        ids.iter().zip(ids.iter().skip(1)).map(|(id, next)| u32::from(id != next)).sum();
    if changes as usize * MIN_RUN_ROWS < ids.len() {
        group_runs(|| ids.chunk_by(u32::eq), id_count, grouped)
    } else {
        group_runs(|| ids.iter().map(std::slice::from_ref), id_count, grouped)
    }
}

#[inline(always)]
fn group_runs<'a, I: Iterator<Item = &'a [u32]>>(
    runs: impl Fn() -> I,
    id_count: u32,
    grouped: &mut [u32],
) -> Vec<u32> {
    let starts = starts_of_runs(runs().map(|run| (run[0], run.len() as u32)), id_count);
    let (mut next, mut row) = (starts.clone(), 0);
    for run in runs() {
        let start = &mut next[run[0] as usize];
        for place in &mut grouped[*start as usize..][..run.len()] {
            (*place, row) = (row, row + 1);
        }
        *start += run.len() as u32;
    }
    starts
}

/// The [`group_starts`] of runs, each an id and how often it is repeated.
fn starts_of_runs(runs: impl Iterator<Item = (u32, u32)>, id_count: u32) -> Vec<u32> {
    let mut starts = vec![0; id_count as usize + 1];
    runs.for_each(|(id, rows)| starts[id as usize + 1] += rows);
    for id in 1..starts.len() {
        starts[id] += starts[id - 1];
    }
    starts
}
