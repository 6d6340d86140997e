//! The two ways in which a long call heeds Ctrl-C: it looks for one now and then, or it is left to
//! finish alone. The first is for calls that must not take effect afterwards.

use std::num::NonZeroUsize;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use notree_cli::embed::{Host, Options};
use pyo3::prelude::*;

use crate::errors::Result;

/// Taking the GIL more often than this could slow other threads down.
const PATIENCE: Duration = Duration::from_millis(50);

/// The memory and the threads that a call may use.
pub type Budget = (Option<usize>, Option<NonZeroUsize>);

/// Options whose notes go to `logging`, and that look for Ctrl-C.
pub fn options((memory, threads): Budget) -> Options {
    Options::hosted(
        memory,
        threads,
        Arc::new(Interpreter { last_look: Mutex::new(Instant::now()) }),
    )
}

struct Interpreter {
    last_look: Mutex<Instant>,
}

impl Host for Interpreter {
    fn tell(&self, message: &str) {
        let (level, text) =
            message.strip_prefix("note: ").map_or(("info", message), |note| ("warning", note));
        Python::attach(|py| {
            let logger = py
                .import("logging")
                .and_then(|logging| logging.call_method1("getLogger", ("notree",)));
            if let Err(cause) = logger.and_then(|logger| logger.call_method1(level, (text,))) {
                cause.write_unraisable(py, None);
            }
        });
    }

    fn check_interruption(&self) -> anyhow::Result<()> {
        let mut last_look = self.last_look.lock().expect("nothing panics under it");
        if last_look.elapsed() >= PATIENCE {
            *last_look = Instant::now();
            Python::attach(|py| py.check_signals())?;
        }
        Ok(())
    }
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
            match outcome.recv_timeout(PATIENCE) {
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                outcome => return Ok(outcome??),
            }
        }
    })
}
