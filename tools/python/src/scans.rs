//! Hands the records of a scan to Python one by one, and reads them in chunks without the GIL.
//!
//! The first chunk is one record, so that a seek costs no more than that. Later ones grow.

use std::sync::Mutex;

use pyo3::prelude::*;

use crate::errors::{Failure, Result};
use crate::locks::lock;

const MAX_CHUNK_BYTES: usize = 1 << 20;

/// A scan of type `S`. It is away while a chunk is read, and for good if that fails.
pub struct Chunked<S>(Mutex<Option<State<S>>>);

struct State<S> {
    /// `None` at its end, so that it keeps no files on disk.
    scan: Option<S>,
    chunk: Chunk,
    /// How many of the chunk's records have been handed over.
    taken: usize,
}

/// Some records, in one buffer.
#[derive(Default)]
pub struct Chunk {
    bytes: Vec<u8>,
    /// Where each starts, where its value starts, and where it ends.
    places: Vec<[usize; 3]>,
}

impl Chunk {
    pub fn push(&mut self, key: &[u8], value: &[u8]) {
        let start = self.bytes.len();
        self.bytes.reserve(key.len() + value.len());
        self.bytes.extend_from_slice(key);
        self.bytes.extend_from_slice(value);
        self.places.push([start, start + key.len(), self.bytes.len()]);
    }

    fn memory_bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.places[..])
    }
}

impl<S: Send> Chunked<S> {
    pub fn new(scan: S) -> Self {
        Self(Mutex::new(Some(State { scan: Some(scan), chunk: Chunk::default(), taken: 0 })))
    }

    /// `step` adds the scan's next record to a chunk, and tells whether there was one. `make` is
    /// given a key and a value under the lock, and so must not run Python's code.
    pub fn next<T>(
        &self,
        py: Python<'_>,
        step: impl Fn(&mut S, &mut Chunk) -> notree::Result<bool> + Sync,
        make: impl Fn(&[u8], &[u8]) -> T,
    ) -> Result<Option<T>> {
        if let Some((key, value)) = lock(&self.0).as_mut().and_then(State::take_record) {
            return Ok(Some(make(key, value)));
        }
        // A loop in C, such as that of `list`, does not look for Ctrl-C itself.
        py.check_signals()?;
        let away = || Failure::input("the scan has failed, or another thread is reading it");
        let mut state = lock(&self.0).take().ok_or_else(away)?;
        py.detach(|| state.read_chunk(&step))?;
        Ok(lock(&self.0).insert(state).take_record().map(|(key, value)| make(key, value)))
    }
}

impl<S> State<S> {
    fn take_record(&mut self) -> Option<(&[u8], &[u8])> {
        let &[start, middle, end] = self.chunk.places.get(self.taken)?;
        self.taken += 1;
        Some((&self.chunk.bytes[start..middle], &self.chunk.bytes[middle..end]))
    }

    /// Reads twice as much as last time, so that no more is wasted than has been used.
    fn read_chunk(
        &mut self,
        step: impl Fn(&mut S, &mut Chunk) -> notree::Result<bool>,
    ) -> notree::Result<()> {
        let wanted_bytes = (2 * self.chunk.memory_bytes()).clamp(1, MAX_CHUNK_BYTES);
        self.chunk.bytes.clear();
        self.chunk.places.clear();
        self.taken = 0;
        while self.chunk.memory_bytes() < wanted_bytes
            && let Some(scan) = &mut self.scan
        {
            if !step(scan, &mut self.chunk)? {
                self.scan = None;
            }
        }
        Ok(())
    }
}
