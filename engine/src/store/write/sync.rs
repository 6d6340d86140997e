//! Makes the log survive power loss, with one sync for all the commits that wait for it.

use crate::Result;
use crate::store::core::Core;
use crate::store::disk::Reach;

/// How much of the log is durable. Its lock is held during a sync, so that those who come
/// meanwhile find their batches covered by the next one.
#[derive(Debug, Default)]
pub struct Synced {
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
        let mut synced = self.synced.lock();
        if synced.sequence >= sequence {
            return Ok(());
        }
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
        synced.sequence = sequence;
        Ok(())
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
