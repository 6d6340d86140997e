//! The way of a batch: it is packed, paced, admitted, appended to the log, and made as durable as it asks.

use std::sync::Arc;

use notree_formats::Value;
use notree_formats::fold::Rule;
use notree_formats::raw::{Change, RawBatch, RawWriter};

use super::log::{Log, LogGuard};
use super::packing::pack_large_values;
use super::seal;
use super::sync::GroupCommit;
use super::target::Target;
use crate::Result;
use crate::store::base::{Base, Durability};
use crate::store::commit::Versions;
use crate::store::runs::{Reserve, index_weight};
use crate::store::schedule::Pacer;

#[derive(Debug)]
pub struct Writer {
    pub base: Arc<Base>,
    pub reserve: Arc<Reserve>,
    pub versions: Arc<Versions>,
    pub pacer: Arc<Pacer>,
    pub log: Arc<Log>,
    pub group_commit: GroupCommit,
}

impl Writer {
    /// Appends a batch. `target_of` gives each of its keyspaces as the caller knows it.
    pub fn write_batch<'t>(
        &self,
        batch: &mut RawBatch,
        durability: Durability,
        target_of: impl Fn(u64) -> &'t Target,
    ) -> Result<()> {
        pack_large_values(&self.base, batch)?;
        batch.finish();
        self.pacer.pace()?;
        let is_written = |keyspace| batch.coverage().iter().any(|one| one.keyspace == keyspace);
        let mut log = self.log.lock_to_write_to(is_written)?;
        self.append(&mut log, batch, target_of)?;
        self.commit(&mut log, Some(batch), durability)?;
        self.make_durable(log, durability)
    }

    /// Appends a batch of one operation, which `fill` adds, with the store's durability.
    pub fn write_single(&self, target: &Target, fill: impl FnOnce(&mut RawBatch)) -> Result<()> {
        self.pacer.pace()?;
        let mut log = self.log.lock_to_write_to(|other| other == target.id)?;
        let mut batch = std::mem::take(log.spare_batch());
        batch.clear();
        fill(&mut batch);
        batch.finish();
        let durability = self.base.config.durability;
        let appended = self.append(&mut log, &mut batch, |_| target);
        let committed = appended.and_then(|()| self.commit(&mut log, Some(&batch), durability));
        *log.spare_batch() = batch;
        committed.and_then(|()| self.make_durable(log, durability))
    }

    /// Sets one key to a large value.
    pub fn write_large(&self, target: &Target, key: &[u8], value: &[u8]) -> Result<()> {
        // Packing takes up to three copies of it, but leaves the log to other writers meanwhile.
        if value.len() > self.base.config.job_bytes() / 8 {
            return self.write_huge(target, key, value);
        }
        let mut batch = RawBatch::with_capacity(value.len());
        batch.insert(target.id, key, value);
        self.write_batch(&mut batch, self.base.config.durability, |_| target)
    }

    /// The same straight from the caller's buffer, and so with the log held while it is packed.
    fn write_huge(&self, target: &Target, key: &[u8], value: &[u8]) -> Result<()> {
        let (keyspace, name_of) = (target.id, |_| target.name.to_string());
        self.pacer.pace()?;
        let mut log = self.log.lock_to_write_to(|other| other == keyspace)?;
        target.check_write(&self.versions, |rule| Ok(rule.admit(value)?))?;
        self.reserve.admit(|| true, value.len() as u64)?;
        let weight = index_weight(key.len() + value.len(), 1, 0);
        let writer = self.make_room(&mut log, weight, [keyspace].into_iter(), name_of)?;
        writer.append_large(keyspace, key, value).map_err(|error| self.base.health.stop(error))?;
        log.feeds().stage_record(keyspace, key, value);
        self.commit(&mut log, None, self.base.config.durability)?;
        self.make_durable(log, self.base.config.durability)
    }

    fn append<'t>(
        &self,
        log: &mut LogGuard,
        batch: &mut RawBatch,
        target_of: impl Fn(u64) -> &'t Target,
    ) -> Result<()> {
        let (bytes, coverage) = (batch.bytes().len(), batch.coverage());
        if bytes == 0 {
            return Ok(());
        }
        for keyspace in coverage.iter().map(|covered| covered.keyspace) {
            target_of(keyspace)
                .check_write(&self.versions, |rule| admit_all(rule, keyspace, batch))?;
        }
        if coverage.iter().any(|covered| covered.removed_ranges > 0) {
            // This is the way out of a full disk, so it must not be what finds the disk full.
            self.reserve.measure_if_writable()?;
        }
        self.reserve.admit(|| coverage.has_inserts(), bytes as u64)?;
        let free_bytes = self.reserve.free_bytes();
        if log.open().is_some_and(|open| seal::would_strand_removals(open, coverage, free_bytes)) {
            log.seal()?;
        }
        let keyspaces = coverage.iter().map(|covered| covered.keyspace);
        let name_of = |keyspace| target_of(keyspace).name.to_string();
        let writer = self.make_room(log, seal::weight_of(bytes, coverage), keyspaces, name_of)?;
        writer.append(batch).map_err(|error| self.base.health.stop(error))?;
        log.feeds().stage(batch);
        Ok(())
    }

    /// Returns the writer of an open run that has room for `weight`, and the keyspaces' labels.
    fn make_room<'a>(
        &self,
        log: &'a mut LogGuard,
        weight: usize,
        keyspaces: impl Iterator<Item = u64>,
        name_of: impl Fn(u64) -> String,
    ) -> Result<&'a mut RawWriter> {
        if log.open().is_some_and(|open| seal::is_too_full_for(open, weight, &self.base.config)) {
            log.seal()?;
        }
        let open = log.open_for(keyspaces, name_of)?;
        open.weight += weight;
        self.pacer.charge(weight);
        Ok(&mut open.writer)
    }

    /// Buffers what has just been appended, or hands it over. It may not have come as a `batch`.
    #[inline]
    fn commit(
        &self,
        log: &mut LogGuard,
        batch: Option<&RawBatch>,
        durability: Durability,
    ) -> Result<()> {
        log.note_write();
        if log.open().is_some_and(|open| seal::is_overweight(open, &self.base.config)) {
            log.seal()?;
        } else {
            match (durability, batch) {
                (Durability::Deferred, Some(batch)) => log.note_deferred(batch),
                (Durability::Deferred | Durability::Buffered, _) => log.note_buffered(),
                (Durability::Process | Durability::Disk, _) => log.flush()?,
            }
        }
        log.feeds().publish();
        Ok(())
    }

    /// Lets go of the log, and syncs it if the last write asks for that.
    #[inline]
    fn make_durable(&self, log: LogGuard, durability: Durability) -> Result<()> {
        let sequence = log.sequence();
        drop(log);
        if durability == Durability::Disk { self.group_commit.sync_to(sequence) } else { Ok(()) }
    }
}

/// Checks each row that a batch has for one keyspace.
fn admit_all(rule: &Rule, keyspace: u64, batch: &RawBatch) -> Result<()> {
    let mut refusal = None;
    batch.for_each_change(keyspace, |change| {
        let admitted = match change {
            Change::Key(_, Value::Inline(value)) => rule.admit(value),
            Change::Key(_, Value::Large(large)) => rule.admit(&batch.large_value(large)),
            Change::Key(_, Value::Removed) | Change::Range(_) => Ok(()),
        };
        refusal = refusal.take().or(admitted.err());
    });
    refusal.map_or(Ok(()), |cause| Err(cause.into()))
}
