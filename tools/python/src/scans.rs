//! Hands the items of a scan to Python one by one, and reads them in chunks without the GIL.
//!
//! The first chunk is one item, so that a seek costs no more than that. Later ones grow.

use std::sync::Mutex;
use std::vec;

use pyo3::prelude::*;

use crate::errors::{Failure, Result};

const MAX_CHUNK_BYTES: usize = 1 << 20;
const GROWTH: usize = 4;

pub struct Chunked<S, T> {
    /// It is away while a chunk is read, and for good if that fails.
    state: Mutex<Option<State<S, T>>>,
}

struct State<S, T> {
    /// `None` at its end, so that it keeps no files on disk.
    scan: Option<S>,
    chunk: vec::IntoIter<T>,
    /// The next chunk ends with the item that makes it so large.
    chunk_bytes: usize,
}

impl<S: Send, T: Send> Chunked<S, T> {
    pub fn new(scan: S) -> Self {
        let state = State { scan: Some(scan), chunk: Vec::new().into_iter(), chunk_bytes: 1 };
        Self { state: Mutex::new(Some(state)) }
    }

    /// `step` reads an item, and `heap_bytes` tells what one holds.
    pub fn next(
        &self,
        py: Python<'_>,
        step: impl Fn(&mut S) -> Option<notree::Result<T>> + Sync,
        heap_bytes: impl Fn(&T) -> usize + Sync,
    ) -> Result<Option<T>> {
        let lock = || self.state.lock().expect("nothing panics under it");
        if let Some(item) = lock().as_mut().and_then(|state| state.chunk.next()) {
            return Ok(Some(item));
        }
        // A loop in C, such as that of `list`, does not look for Ctrl-C itself.
        py.check_signals()?;
        let away = || Failure::input("the scan has failed, or another thread is reading it");
        let mut state = lock().take().ok_or_else(away)?;
        py.detach(|| state.read_chunk(&step, &heap_bytes))?;
        Ok(lock().insert(state).chunk.next())
    }
}

impl<S, T> State<S, T> {
    fn read_chunk(
        &mut self,
        step: impl Fn(&mut S) -> Option<notree::Result<T>>,
        heap_bytes: impl Fn(&T) -> usize,
    ) -> notree::Result<()> {
        let mut chunk = Vec::from_iter(&mut self.chunk);
        let mut bytes = 0;
        while bytes < self.chunk_bytes {
            let Some(item) = self.scan.as_mut().and_then(&step).transpose()? else {
                self.scan = None;
                break;
            };
            bytes += size_of::<T>() + heap_bytes(&item);
            chunk.push(item);
        }
        (self.chunk, self.chunk_bytes) = (chunk.into_iter(), (GROWTH * bytes).min(MAX_CHUNK_BYTES));
        Ok(())
    }
}
