//! Spreads a long scan over the cores by key range.
//!
//! Each of the next few ranges is merged by a thread of its own into a bounded queue of chunks, and
//! the reader takes the queues in order. So the records and the first error are those that a
//! single stream would have given.

use std::collections::VecDeque;
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use notree_formats::Value;
use notree_formats::key::{Direction, KeyRange};
use notree_merge::plan;

use super::reader::Reader;
use super::spec::StreamSpec;
use super::stream::Stream;
use crate::Result;
use crate::store::base::{Lease, Task};
use crate::store::order::{ReadBudget, cuts, ranges_between};
use crate::store::runs::Large;
use crate::store::version::Interval;

const CHUNK_BYTES: usize = 64 << 10;
const USUAL_QUEUE_BYTES: usize = 24 << 20;

/// With less than so many blocks of each input in a range, seeking would outweigh merging.
const MIN_BLOCKS_PER_INPUT: usize = 8;

/// With so many, seeking no longer matters.
const GOOD_BLOCKS_PER_INPUT: usize = 32;

/// Each range starts a task, which has to be worth it however shallow the range is.
const LEAST_GOOD_QUEUE_BYTES: usize = 2 << 20;

/// Ranges are cut by samples, and so differ in size.
const GROWTH_MARGIN: f64 = 1.4;

/// Shorter ranges would be mostly seeks, however well their records are packed.
const MAX_GROWTH: f64 = 8.0;

#[derive(Debug)]
pub struct ReadAhead {
    reader: Arc<Reader>,
    spec: StreamSpec,
    /// The ranges that have no prefetch yet, the next last.
    waiting: Vec<KeyRange>,
    prefetches: VecDeque<Prefetch>,
    max_prefetches: usize,
    queue_chunks: usize,
    /// Chunks go round, since fresh memory is slow to touch.
    spare: (Sender<Chunk>, Receiver<Chunk>),
    chunk: Chunk,
    index: usize,
    _lease: Lease,
}

/// One range that is being merged.
#[derive(Debug)]
struct Prefetch {
    /// The task ends when nobody listens.
    chunks: Receiver<Chunk>,
    task: Task<Result<()>>,
}

/// Some records, or a single one whose value is large and has not been read.
#[derive(Debug, Default)]
struct Chunk {
    bytes: Vec<u8>,
    /// Where each record starts, its value starts, and it ends.
    records: Vec<[u32; 3]>,
    large: Option<Large>,
}

impl ReadAhead {
    /// Takes over the rest of a stream's segment, if that is long and there are cores and memory.
    /// `record_bytes` is the mean size of its records so far.
    pub fn take_over(
        reader: &Arc<Reader>,
        stream: &mut Stream,
        record_bytes: usize,
    ) -> Result<Option<Self>> {
        let config = &reader.base.config;
        let (spec, rest) = (stream.spec(), stream.rest_of_segment());
        if config.threads < 2 || config.stepped || rest.is_empty() {
            return Ok(None);
        }
        let within = spec.set.sorted_within(&rest)?;
        let depth = plan::depth(&within);
        let free_bytes =
            (reader.base.memory.free_bytes() + stream.leased_bytes()).min(config.job_bytes());
        let levels = spec.set.arrangement().levels.len().min(config.k(spec.set.longest_key()));
        let merging_bytes = ReadBudget::new(levels, spec.set.longest_key(), 0).total_bytes;
        let good_queue_bytes =
            (depth * GOOD_BLOCKS_PER_INPUT * config.block_bytes).max(LEAST_GOOD_QUEUE_BYTES);
        // One more than there are cores, since a prefetch whose queue is full stands still. But
        // fewer prefetches with longer ranges are better than many that do little but seek.
        let max_prefetches =
            (free_bytes / (merging_bytes + good_queue_bytes)).clamp(2, config.threads + 1);
        let queue_bytes = ((free_bytes / max_prefetches).saturating_sub(merging_bytes))
            .min(USUAL_QUEUE_BYTES.max(good_queue_bytes))
            .min(config.run_weight());
        if queue_bytes < depth.max(1) * MIN_BLOCKS_PER_INPUT * config.block_bytes {
            return Ok(None);
        }
        let range_bytes = (queue_bytes as f64 / growth(&within, record_bytes)) as u64;
        let mut waiting = ranges_between(&rest, cuts(config, &within, range_bytes.max(1))?);
        if waiting.len() <= max_prefetches {
            return Ok(None);
        }
        if spec.direction == Direction::Forward {
            waiting.reverse();
        }
        stream.end_segment();
        Ok(Some(Self {
            reader: reader.clone(),
            spec,
            waiting,
            prefetches: VecDeque::new(),
            max_prefetches,
            // A chunk's list of records takes room of its own.
            queue_chunks: queue_bytes / (CHUNK_BYTES + CHUNK_BYTES / 4),
            spare: crossbeam_channel::unbounded(),
            chunk: Chunk::default(),
            index: 0,
            _lease: reader.base.memory.take(max_prefetches * queue_bytes),
        }))
    }

    /// Moves to the next record of the current chunk, if it has one.
    #[inline]
    pub fn step_within_chunk(&mut self) -> bool {
        let has_next = self.index + 1 < self.chunk.records.len();
        self.index += usize::from(has_next);
        has_next
    }

    #[inline]
    pub fn record(&self) -> (&[u8], &[u8]) {
        let [start, middle, end] = self.chunk.records[self.index].map(|at| at as usize);
        (&self.chunk.bytes[start..middle], &self.chunk.bytes[middle..end])
    }

    pub fn take_large(&mut self) -> Option<Large> {
        self.chunk.large.take()
    }

    /// Moves to the first record of the next chunk, and tells whether there is one.
    pub fn next_chunk(&mut self) -> Result<bool> {
        loop {
            while self.prefetches.len() < self.max_prefetches
                && let Some(range) = self.waiting.pop()
            {
                self.start_prefetch(range)?;
            }
            let Some(prefetch) = self.prefetches.front() else { return Ok(false) };
            if let Ok(chunk) = prefetch.chunks.recv() {
                let _ = self.spare.0.send(std::mem::replace(&mut self.chunk, chunk));
                self.index = 0;
                return Ok(true);
            }
            let ended = self.prefetches.pop_front().map(|prefetch| prefetch.task.join());
            ended.expect("it was the first")??;
        }
    }

    fn start_prefetch(&mut self, range: KeyRange) -> Result<()> {
        self.reader.log.note_long_read();
        let stream = Stream::new(self.reader.clone(), self.spec.clone(), range);
        let (queue, chunks) = crossbeam_channel::bounded(self.queue_chunks);
        let spare = self.spare.1.clone();
        let task = self.reader.base.spawn(move || run(stream, &queue, &spare))?;
        self.prefetches.push_back(Prefetch { chunks, task });
        Ok(())
    }
}

impl Drop for ReadAhead {
    // All queues are closed before any task is waited for, or the later ones would go on merging.
    fn drop(&mut self) {
        let tasks = Vec::from_iter(self.prefetches.drain(..).map(|prefetch| prefetch.task));
        drop(tasks);
    }
}

/// How many times as much room some intervals take in a queue as on disk, with a margin. A range
/// that overflows its queue keeps a thread waiting.
fn growth(intervals: &[Interval], record_bytes: usize) -> f64 {
    let records: u64 = intervals.iter().map(|interval| interval.slice.records).sum();
    let queued_bytes = records as f64 * (record_bytes + size_of::<[u32; 3]>()) as f64;
    (queued_bytes / plan::bytes(intervals).max(1) as f64).clamp(1.0, MAX_GROWTH) * GROWTH_MARGIN
}

/// Fills the queue until the stream ends or nobody listens.
fn run(mut stream: Stream, queue: &Sender<Chunk>, spare: &Receiver<Chunk>) -> Result<()> {
    let empty = || {
        let mut chunk = spare.try_recv().unwrap_or_default();
        chunk.bytes.clear();
        chunk.bytes.reserve(CHUNK_BYTES);
        chunk.records.clear();
        chunk
    };
    let is_unheard = |chunk: &mut Chunk| {
        !chunk.records.is_empty() && queue.send(std::mem::replace(chunk, empty())).is_err()
    };
    let mut chunk = empty();
    let outcome = loop {
        match stream.advance() {
            Ok(true) => {}
            ended => break ended.map(drop),
        }
        let (key, value) = stream.record();
        let (value, is_large) =
            if let Value::Inline(value) = value { (value, false) } else { (&[][..], true) };
        let size = chunk.bytes.len() + size_of_val(&chunk.records[..]) + key.len() + value.len();
        if (is_large || size > CHUNK_BYTES) && is_unheard(&mut chunk) {
            return Ok(());
        }
        let start = chunk.bytes.len();
        chunk.bytes.extend_from_slice(key);
        chunk.bytes.extend_from_slice(value);
        chunk.records.push([start as u32, (start + key.len()) as u32, chunk.bytes.len() as u32]);
        if is_large {
            chunk.large = stream.large()?;
            if is_unheard(&mut chunk) {
                return Ok(());
            }
        }
    };
    is_unheard(&mut chunk);
    outcome
}
