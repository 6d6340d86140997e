//! Passes the rows of a scan, in no order, to a state on each thread.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::reading::{Reading, Scan};
use crate::Result;
use crate::query::vectors::Selection;
use crate::query::work::Work;
use crate::store::{Mutex, Rank, Stretch, Sweep};

/// Stretches grow up to so many groups. Longer ones would leave threads idle at the end.
const MAX_GROUPS: usize = 16;

/// Other threads are called in once there has been about as much work as that takes.
const GROUPS_BEFORE_HELP: usize = 2;

struct Shared<F> {
    /// With how many groups it has given. `None` once no more rows are wanted.
    sweep: Mutex<Option<(Sweep, usize)>>,
    add: F,
    reading: Arc<Reading>,
}

impl Scan {
    /// Gives the state of each thread that has taken part. `add` may say that it has had enough.
    pub fn fold<S: Send + 'static>(
        self,
        new_state: impl Fn() -> S,
        add: impl Fn(&mut S, &Selection<'_>) -> Result<ControlFlow<()>> + Send + Sync + 'static,
    ) -> Result<(Vec<S>, Work)> {
        let (threads, reading) = (self.threads(), self.reading);
        let sweep = Mutex::new(Rank::Sweep, Some((self.sweep.into_inner()?, 0)));
        let shared = Arc::new(Shared { sweep, add, reading: reading.clone() });
        let mut helpers = Vec::new();
        let call_helpers = || {
            let start = |_| {
                let (shared, state) = (shared.clone(), new_state());
                reading.table.store().spawn(move || shared.work(state, || {})).ok()
            };
            helpers.extend((1..threads).map_while(start));
        };
        let mut states = vec![shared.work(new_state(), call_helpers)?];
        for helper in helpers {
            states.push(helper.join()??);
        }
        Ok((states, reading.work()))
    }

    /// How many rows there are, up to `enough`.
    pub fn count(self, enough: u64) -> Result<(u64, Work)> {
        let total = Arc::new(AtomicU64::new(0));
        let add = {
            let total = total.clone();
            move |(): &mut (), selection: &Selection<'_>| {
                let count = selection.rows.count() as u64;
                let is_enough = total.fetch_add(count, Relaxed) + count >= enough;
                Ok(if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            }
        };
        let (_, work) = self.fold(|| (), add)?;
        Ok((total.load(Relaxed).min(enough), work))
    }
}

impl<F> Shared<F> {
    /// Takes stretches until there are none. A failure ends the other threads too.
    fn work<S>(&self, mut state: S, call_helpers: impl FnOnce()) -> Result<S>
    where
        F: Fn(&mut S, &Selection<'_>) -> Result<ControlFlow<()>>,
    {
        let mut call_helpers = Some(call_helpers);
        let mut take_all = || {
            while let Some((stretch, groups_before)) = self.next_stretch()? {
                if let Some(call) = call_helpers.take_if(|_| groups_before >= GROUPS_BEFORE_HELP) {
                    call();
                }
                if self.take(stretch, &mut state)?.is_break() {
                    break;
                }
            }
            Ok(())
        };
        let outcome = take_all();
        let ended = self.sweep.lock().take();
        drop(ended);
        outcome.map(|()| state)
    }

    fn next_stretch(&self) -> Result<Option<(Stretch, usize)>> {
        let mut shared = self.sweep.lock();
        let Some((sweep, given)) = &mut *shared else { return Ok(None) };
        match sweep.next((*given / 8).clamp(1, MAX_GROUPS)) {
            Ok(next) => Ok(next.map(|stretch| {
                let before = std::mem::replace(given, *given + stretch.groups());
                (stretch, before)
            })),
            Err(error) => {
                *shared = None;
                Err(error)
            }
        }
    }

    fn take<S>(&self, mut stretch: Stretch, state: &mut S) -> Result<ControlFlow<()>>
    where
        F: Fn(&mut S, &Selection<'_>) -> Result<ControlFlow<()>>,
    {
        while let Some(portion) = stretch.next_portion()? {
            let decoded = self.reading.decode(&portion);
            for selection in self.reading.select(&portion, &decoded)? {
                if !selection.rows.is_none() && (self.add)(state, &selection)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            decoded.failure.map_or(Ok(()), Err)?;
        }
        Ok(ControlFlow::Continue(()))
    }
}
