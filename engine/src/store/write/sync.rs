//! Makes the log survive power loss, with one sync for all the commits that wait for it.

use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::Result;
use crate::store::core::Core;
use crate::store::disk::Reach;

/// Lets one thread at a time sync the log. Those who come meanwhile wait, and the first of them
/// then syncs for all.
#[derive(Debug, Default)]
pub struct Syncs {
    progress: Mutex<Progress>,
    finished: Condvar,
}

#[derive(Debug, Default, Clone, Copy)]
struct Progress {
    is_syncing: bool,
    /// The last batch that is durable.
    sequence: u64,
    /// The raw run that the manifest names as the start of the log, and knows to hold synced data.
    anchored_run: Option<u64>,
}

impl Core {
    /// Makes every batch so far durable.
    pub fn sync(&self) -> Result<()> {
        self.check_writable()?;
        let sequence = self.log.lock().sequence;
        self.sync_to(sequence)
    }

    pub(super) fn sync_to(&self, sequence: u64) -> Result<()> {
        let mut progress = self.syncs.progress.lock();
        self.syncs
            .finished
            .wait_while(&mut progress, |now| now.is_syncing && now.sequence < sequence);
        if progress.sequence >= sequence {
            return Ok(());
        }
        let before = *progress;
        progress.is_syncing = true;
        let outcome = MutexGuard::unlocked(&mut progress, || self.sync_log(before));
        *progress = *outcome.as_ref().unwrap_or(&before);
        self.syncs.finished.notify_all();
        outcome.map(drop)
    }

    fn sync_log(&self, mut synced: Progress) -> Result<Progress> {
        let mut log = self.log.lock();
        self.flush(&mut log)?;
        let sequence = log.sequence;
        let open = log.open.as_ref().map(|open| (open.run.clone(), open.writer.end()));
        drop(log);

        if let Some((run, synced_len)) = open {
            run.file.sync(synced_len).map_err(|error| self.stop(error))?;
            let number = run.start.number;
            // The manifest vouches for the run's name and all that is older. From then on, marks
            // in the run itself say how far it is synced.
            if !self.mark_synced(number, synced_len)? || synced.anchored_run != Some(number) {
                self.checkpoint(Reach::Open { number, synced_len })?;
                synced.anchored_run = Some(number);
            }
        } else {
            self.checkpoint(Reach::Sealed)?;
        }
        Ok(Progress { sequence, ..synced })
    }

    /// Notes in a raw run how much of it is synced, unless it has been sealed meanwhile.
    fn mark_synced(&self, number: u64, len: u64) -> Result<bool> {
        let mut log = self.log.lock();
        let Some(open) = log.open.as_mut().filter(|open| open.run.start.number == number) else {
            return Ok(false);
        };
        open.writer.mark_synced(len);
        self.flush(&mut log).map(|()| true)
    }
}
