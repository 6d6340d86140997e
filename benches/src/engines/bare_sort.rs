//! A yardstick, not a store: an external merge sort of short records under distinct 8-byte keys.
//!
//! Runs are sorted on worker threads, written as checksummed blocks and synced, and one thread
//! merges them. There is no log, index or filter.
//!
//! Invariant: every record has a slot of one size: its key, its value's length, and room for that.

use std::fs::{self, File};
use std::hint::select_unpredictable;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::thread;

use anyhow::{Result, bail, ensure};
use notree_formats::vector::prefetch;

use super::sorters::Sorters;
use super::{Engine, Setup};
use crate::workloads::batch::{Batch, BatchSource};

/// A run takes this share of the budget, which makes it about as large as one of notree.
const RUN_SHARE: usize = 8;
const BLOCK_BYTES: usize = 30 << 10;
const KEY_BYTES: usize = 8;
const CHECKSUM_BYTES: usize = 4;

pub struct BareSort {
    directory: PathBuf,
    slot_bytes: usize,
    run_bytes: usize,
    threads: usize,
}

impl Engine for BareSort {
    const SEARCHABLE: bool = false;

    fn create(directory: &Path, setup: Setup) -> Result<Self> {
        let (slot_bytes, threads) =
            (KEY_BYTES + 1 + setup.value_bytes, setup.budget.threads_or_cores()?);
        let run_bytes = setup.budget.memory_bytes / RUN_SHARE;
        Ok(Self { directory: directory.to_owned(), slot_bytes, run_bytes, threads })
    }

    fn load(&self, batches: &mut impl BatchSource) -> Result<()> {
        thread::scope(|scope| {
            let mut sorters = Sorters::new(scope, self.threads);
            // Gives an empty buffer for the next run, which is that of an earlier one if it can be.
            let mut hand_over = |slots: Vec<u8>| {
                let write =
                    |run: usize| self.write_run(slots, &self.directory.join(run.to_string()));
                sorters.start(write).map(Option::unwrap_or_default)
            };
            let mut slots = Vec::new();
            batches.drain(|batch| {
                self.fill_slots(batch, &mut slots);
                if slots.len() >= self.run_bytes {
                    slots = hand_over(std::mem::take(&mut slots))?;
                }
                Ok(())
            })?;
            hand_over(slots)?;
            while sorters.oldest()?.is_some() {}
            Ok(())
        })
    }

    fn write(&self, _: &Batch) -> Result<()> {
        bail!("the bare sort takes only a whole load")
    }

    fn sync(&self) -> Result<()> {
        self.runs()?.iter().try_for_each(|run| Ok(run.sync_all()?))
    }

    fn scan(&self, mut visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        let cursor = |file| Cursor { file, block: Vec::new(), at: 0 };
        let mut cursors = Vec::from_iter(self.runs()?.into_iter().map(cursor));
        let heads = cursors.iter_mut().map(|cursor| cursor.head(self));
        let mut tournament = Tournament::new(&heads.collect::<Result<Vec<_>>>()?);
        while let Some(run) = tournament.winner() {
            let cursor = &mut cursors[run];
            let (key, rest) = cursor.block[cursor.at..].split_at(KEY_BYTES);
            visit(key, &rest[1..][..rest[0].into()]);
            cursor.at += self.slot_bytes;
            // The processor follows only a few streams by itself.
            prefetch(&cursor.block, cursor.at + self.slot_bytes);
            prefetch(&cursor.block, cursor.at + 2 * self.slot_bytes);
            tournament.replay(run, cursor.head(self)?);
        }
        Ok(())
    }

    fn scan_from(&self, _: &[u8], _: usize, _: impl FnMut(&[u8], &[u8])) -> Result<()> {
        bail!("the bare sort has no index, so it cannot scan from a key")
    }

    fn settle(&mut self) -> Result<()> {
        bail!("the bare sort keeps no merged run")
    }

    fn get(&self, _: &[u8], _: impl FnOnce(&[u8])) -> Result<()> {
        bail!("the bare sort has no index, so it cannot look a key up")
    }
}

impl BareSort {
    fn block_slots(&self) -> usize {
        BLOCK_BYTES / self.slot_bytes
    }

    fn runs(&self) -> Result<Vec<File>> {
        fs::read_dir(&self.directory)?.map(|entry| Ok(File::open(entry?.path())?)).collect()
    }

    fn fill_slots(&self, batch: &Batch, slots: &mut Vec<u8>) {
        let start = slots.len();
        slots.resize(start + batch.records().len() * self.slot_bytes, 0);
        let empty = slots[start..].chunks_exact_mut(self.slot_bytes);
        for (slot, (key, value)) in empty.zip(batch.records()) {
            slot[..KEY_BYTES].copy_from_slice(key);
            slot[KEY_BYTES] = value.len() as u8;
            slot[KEY_BYTES + 1..][..value.len()].copy_from_slice(value);
        }
    }

    /// Hands the buffer back, empty.
    fn write_run(&self, mut slots: Vec<u8>, path: &Path) -> Result<Vec<u8>> {
        let keys = slots.chunks_exact(self.slot_bytes).map(key_of);
        let mut order = Vec::from_iter(keys.zip(0_usize..));
        order.sort_unstable_by_key(|&(key, _)| key);
        let (mut file, mut block) = (File::create_new(path)?, Vec::new());
        for indexes in order.chunks(self.block_slots()) {
            block.clear();
            for &(_, index) in indexes {
                block.extend_from_slice(&slots[index * self.slot_bytes..][..self.slot_bytes]);
            }
            block.extend(crc32fast::hash(&block).to_le_bytes());
            file.write_all(&block)?;
        }
        slots.clear();
        Ok(slots)
    }
}

#[inline]
fn key_of(slot: &[u8]) -> u64 {
    u64::from_be_bytes(*slot.first_chunk().expect("a slot begins with a key"))
}

struct Cursor {
    file: File,
    block: Vec<u8>,
    at: usize,
}

impl Cursor {
    /// The key of the current slot, unless the run has ended.
    #[inline]
    fn head(&mut self, sort: &BareSort) -> Result<Option<u64>> {
        if self.at == self.block.len() {
            self.read_block(sort.block_slots() * sort.slot_bytes + CHECKSUM_BYTES)?;
        }
        Ok((self.at < self.block.len()).then(|| key_of(&self.block[self.at..])))
    }

    fn read_block(&mut self, most_bytes: usize) -> Result<()> {
        self.at = 0;
        self.block.clear();
        self.block.reserve(most_bytes);
        (&self.file).take(most_bytes as u64).read_to_end(&mut self.block)?;
        if let Some((slots, checksum)) = self.block.split_last_chunk::<CHECKSUM_BYTES>() {
            ensure!(crc32fast::hash(slots).to_le_bytes() == *checksum, "a block is damaged");
            self.block.truncate(slots.len());
        }
        Ok(())
    }
}

/// A tree of losers. Each node is a key and then a run as one number, and node 0 is the winner.
struct Tournament(Vec<u128>);

impl Tournament {
    const ENDED: u128 = u128::MAX;

    /// There is at least one run.
    fn new(heads: &[Option<u64>]) -> Self {
        let mut losers = vec![Self::ENDED; heads.len()];
        let mut winners = losers.clone();
        winners.extend(heads.iter().enumerate().map(|(run, &head)| Self::node(run, head)));
        for node in (1..heads.len()).rev() {
            let (left, right) = (winners[2 * node], winners[2 * node + 1]);
            (winners[node], losers[node]) = (left.min(right), left.max(right));
        }
        losers[0] = winners[1];
        Self(losers)
    }

    #[inline]
    fn node(run: usize, head: Option<u64>) -> u128 {
        head.map_or(Self::ENDED, |key| u128::from(key) << 64 | run as u128)
    }

    #[inline]
    fn winner(&self) -> Option<usize> {
        (self.0[0] != Self::ENDED).then_some(self.0[0] as usize)
    }

    #[inline]
    fn replay(&mut self, run: usize, head: Option<u64>) {
        let (mut rising, mut node) = (Self::node(run, head), (self.0.len() + run) / 2);
        while node > 0 {
            let waiting = self.0[node];
            let swaps = waiting < rising;
            (self.0[node], rising) =
                (select(swaps, rising, waiting), select(swaps, waiting, rising));
            node /= 2;
        }
        self.0[0] = rising;
    }
}

/// Takes the halves one by one, since a choice between whole numbers is compiled to a branch.
#[inline]
fn select(is_first: bool, first: u128, second: u128) -> u128 {
    let half =
        |shift| select_unpredictable(is_first, (first >> shift) as u64, (second >> shift) as u64);
    u128::from(half(64)) << 64 | u128::from(half(0))
}
