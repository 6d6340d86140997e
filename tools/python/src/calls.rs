//! The two ways in which a long call heeds Ctrl-C: it looks for one now and then, or it is left to
//! finish alone. The first is for calls that must not take effect afterwards.

use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::errors::{Failure, Result};
use crate::locks::lock;

/// Taking the GIL more often than this could slow other threads down.
const SIGNAL_PERIOD: Duration = Duration::from_millis(50);

/// The note on a Ctrl-C that came too late to stop a write.
pub const WRITE_IS_MADE: &str = "The write has been made, so do not make it again.";

/// Looks for Ctrl-C, but no more often than is harmless.
pub struct SignalCheck {
    last_look: Mutex<Instant>,
}

impl SignalCheck {
    pub fn new() -> Self {
        Self { last_look: Mutex::new(Instant::now()) }
    }

    pub fn check(&self) -> PyResult<()> {
        if self.is_due() { Python::attach(|py| py.check_signals()) } else { Ok(()) }
    }

    /// Whether it is time for a look, which the caller then takes.
    pub fn is_due(&self) -> bool {
        let mut last_look = lock(&self.last_look);
        let is_due = last_look.elapsed() >= SIGNAL_PERIOD;
        if is_due {
            *last_look = Instant::now();
        }
        is_due
    }
}

/// Makes a write that cannot be stopped. A Ctrl-C that comes meanwhile is raised with a note that
/// the write has been made.
pub fn uninterrupted<T: Send>(
    py: Python<'_>,
    write: impl FnOnce() -> notree::Result<T> + Send,
) -> Result<T> {
    let outcome = py.detach(write)?;
    if let Err(interruption) = py.check_signals() {
        interruption.add_note(py, WRITE_IS_MADE)?;
        return Err(interruption.into());
    }
    Ok(outcome)
}

/// Does work on a thread of its own. At Ctrl-C the caller stops waiting, and the work goes on until
/// it ends or its store is closed.
pub fn abandonable<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> notree::Result<T> + Send + 'static,
) -> Result<T> {
    py.detach(|| {
        let (done, outcome) = mpsc::channel();
        thread::Builder::new().name("notree-call".into()).spawn(move || drop(done.send(work())))?;
        loop {
            match outcome.recv_timeout(SIGNAL_PERIOD) {
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    // The class is the one that programs have caught since release 1.
                    return Err(Failure::input("the call has panicked"));
                }
                Ok(outcome) => return Ok(outcome?),
            }
        }
    })
}
