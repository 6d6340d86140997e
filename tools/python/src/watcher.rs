//! Follows a load for Python: its notes, its progress, Ctrl-C, and whether its rows are in.
//!
//! Invariant: no exception is lost. One that is raised where the load cannot stop, as while a note
//! is logged, stops it at its next check, and there is a check just before the commit.

use std::error::Error;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use notree_files::{Observer, Phase};
use pyo3::prelude::*;

use crate::calls::SignalCheck;
use crate::errors::{Failure, Result};
use crate::locks::lock;

/// Python's handle of one load. It knows the outcome even if the call ends in an exception.
#[pyclass(frozen, module = "notree._native")]
pub struct Watch(pub Arc<Watcher>);

#[pymethods]
impl Watch {
    #[new]
    fn new(report: Option<Py<PyAny>>) -> Self {
        Self(Watcher::new(report))
    }

    fn is_committed(&self) -> bool {
        self.0.is_committed.load(Relaxed)
    }
}

pub struct Watcher {
    /// Is called with the fields of `Position`.
    report: Option<Py<PyAny>>,
    signals: SignalCheck,
    position: Mutex<Position>,
    raised: Mutex<Option<PyErr>>,
    is_committed: AtomicBool,
}

#[derive(Clone, Copy, Default)]
struct Position {
    phase: &'static str,
    rows: u64,
    bytes: u64,
    total_bytes: Option<u64>,
}

impl Watcher {
    pub fn new(report: Option<Py<PyAny>>) -> Arc<Self> {
        let (position, raised, is_committed) = Default::default();
        Arc::new(Self { report, signals: SignalCheck::new(), position, raised, is_committed })
    }

    /// Gives what has been raised since the last check. Now and then it reports progress too.
    pub fn check(&self) -> PyResult<()> {
        if self.signals.is_due() {
            self.report();
        }
        lock(&self.raised).take().map_or(Ok(()), Err)
    }

    pub fn note_commit(&self) {
        self.is_committed.store(true, Relaxed);
    }

    /// The outcome of a call, unless an exception has been raised that it did not get to see.
    pub fn conclude<T>(&self, outcome: std::result::Result<T, impl Into<Failure>>) -> Result<T> {
        let raised = lock(&self.raised).take();
        raised.map_or_else(|| outcome.map_err(Into::into), |exception| Err(exception.into()))
    }

    fn report(&self) {
        let Position { phase, rows, bytes, total_bytes } = *lock(&self.position);
        self.call(|py| {
            py.check_signals()?;
            match self.report.as_ref().filter(|_| !phase.is_empty()) {
                Some(report) => report.call1(py, (phase, rows, bytes, total_bytes)).map(drop),
                None => Ok(()),
            }
        });
    }

    fn log(&self, level: &str, message: &str) {
        self.call(|py| {
            let logger = py.import("logging")?.call_method1("getLogger", ("notree",))?;
            logger.call_method1(level, (message,)).map(drop)
        });
    }

    /// Runs Python's code and keeps what it raises, unless the load is about to stop anyway.
    fn call(&self, code: impl FnOnce(Python<'_>) -> PyResult<()>) {
        if lock(&self.raised).is_some() {
            return;
        }
        if let Err(exception) = Python::attach(code) {
            *lock(&self.raised) = Some(exception);
        }
    }
}

impl Observer for Watcher {
    fn detected(&self, description: &str) {
        self.log("info", description);
    }

    fn note(&self, note: &str) {
        self.log("warning", note);
    }

    fn phase_began(&self, phase: Phase, total_bytes: Option<u64>) {
        let from_zero = |phase| Position { phase, rows: 0, bytes: 0, total_bytes };
        let rows = lock(&self.position).rows;
        *lock(&self.position) = match phase {
            Phase::Receiving => from_zero("receiving"),
            Phase::Checking => from_zero("checking"),
            Phase::Loading => from_zero("loading"),
            _ => Position { rows, ..from_zero("committing") },
        };
        self.report();
    }

    fn bytes_read(&self, bytes: u64) {
        lock(&self.position).bytes = bytes;
    }

    fn rows_read(&self, rows: u64) {
        lock(&self.position).rows = rows;
    }

    fn check_interruption(&self) -> std::result::Result<(), Box<dyn Error + Send + Sync>> {
        Ok(self.check()?)
    }
}
