//! Spreads the work of one call over threads that end with it.

use std::thread;

use parking_lot::Mutex;

use super::panic_error;
use crate::Result;

/// Works on the first share on this thread, and on each other on one of its own if it can have one.
pub fn side_by_side<S: Copy + Send, T: Send>(
    mut shares: impl Iterator<Item = S>,
    work: impl Fn(S) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (first, work) = (shares.next(), &work);
    thread::scope(|scope| {
        let start = |share| {
            let thread = thread::Builder::new().name("notree-order".into());
            thread.spawn_scoped(scope, move || work(share)).map_err(|_| share)
        };
        let others: Vec<_> = shares.map(start).collect();
        let others = others.into_iter().map(|started| match started {
            Ok(thread) => thread.join().map_err(panic_error)?,
            Err(share) => work(share),
        });
        first.map(work).into_iter().chain(others).collect()
    })
}

/// Has each of so many threads take the next job until there is none. An error ends them all.
pub fn share_out<T: Send>(
    threads: usize,
    jobs: Vec<T>,
    work: impl Fn(T) -> Result<()> + Sync,
) -> Result<()> {
    let (threads, queue) = (threads.min(jobs.len()), Mutex::new(jobs.into_iter()));
    let serve = |_| {
        let served = std::iter::from_fn(|| queue.lock().next()).try_for_each(&work);
        served.inspect_err(|_| *queue.lock() = Vec::new().into_iter())
    };
    side_by_side(0..threads, serve).map(drop)
}
