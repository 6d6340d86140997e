//! Calls that Ctrl-C really stops, by raising their interrupt.

use std::sync::mpsc;

use notree::Interrupt;
use pyo3::prelude::*;

use crate::calls::{WRITE_IS_MADE, abandonable};
use crate::errors::{Failure, Result};

/// Does a read on a thread of its own. At Ctrl-C the caller stops waiting, and the read ends soon after.
pub fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    read: impl FnOnce(&Interrupt) -> Result<T> + Send + 'static,
) -> Result<T> {
    interruptible_by(py, &Interrupt::default(), read)
}

/// The same for one of several calls that share an interrupt.
pub fn interruptible_by<T: Send + 'static>(
    py: Python<'_>,
    interrupt: &Interrupt,
    read: impl FnOnce(&Interrupt) -> Result<T> + Send + 'static,
) -> Result<T> {
    let its_own = interrupt.clone();
    abandonable(py, move || Ok(read(&its_own))).inspect_err(|_| interrupt.raise())?
}

/// The same for a write that is all or nothing. At Ctrl-C the caller waits to learn which it is, and the
/// exception has a note if the write has been made.
pub fn interruptible_write<T: Send + 'static>(
    py: Python<'_>,
    write: impl FnOnce(&Interrupt) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (ended, ending) = mpsc::channel();
    let outcome = interruptible(py, move |interrupt| {
        let outcome = write(interrupt);
        let _ = ended.send(outcome.is_ok());
        outcome
    });
    let outcome = outcome.and_then(|written| Ok(py.check_signals().map(|()| written)?));
    if let Err(Failure::Raised(interruption)) = &outcome
        && py.detach(move || ending.recv()) == Ok(true)
    {
        interruption.add_note(py, WRITE_IS_MADE)?;
    }
    outcome
}
