//! Puts a workload's keys and values together, one batch at a time.
//!
//! Invariant: once a batch's buffers have grown, a record costs no allocation and no virtual call,
//! and memory does not depend on the number of records.

use std::ops::Range;

use anyhow::{Context, Result};

use super::batch::Batch;
use super::documents::{self, Documents};
use super::keys::{Keys, Skew, mix};
use super::paths::Paths;
use super::values::{self, RandomWalk};
use super::{Workload, WorkloadName};

pub enum Data {
    Ticks(Keys),
    RaggedTicks,
    Documents(Documents),
    Large { value_bytes: usize },
    Paths(Paths),
}

impl Data {
    pub fn open(workload: &Workload) -> Result<Self> {
        let source = || workload.source.as_ref().context("the workload needs a file");
        Ok(match workload.name {
            WorkloadName::Ragged => Self::RaggedTicks,
            WorkloadName::Documents => {
                let file = source()?;
                Self::Documents(Documents::read(file).with_context(|| {
                    format!("cannot read {} as CSV under zstd; see --documents", file.display())
                })?)
            }
            WorkloadName::Ascending => Self::Ticks(Keys::Ascending),
            WorkloadName::NearlyAscending => Self::Ticks(Keys::NearlyAscending),
            WorkloadName::Skewed => Self::Ticks(Keys::Skewed(Skew::new(workload.records))),
            WorkloadName::Paths => {
                let file = source()?;
                Self::Paths(Paths::read(file, workload.records).with_context(|| {
                    format!("cannot read {} as lines under zstd; see --paths", file.display())
                })?)
            }
            WorkloadName::KibibyteValues | WorkloadName::HundredKibibyteValues => {
                Self::Large { value_bytes: workload.name.value_bytes() }
            }
            WorkloadName::Random
            | WorkloadName::Dedup
            | WorkloadName::Single
            | WorkloadName::Writers
            | WorkloadName::Cold
            | WorkloadName::Mixed => Self::Ticks(Keys::Random),
        })
    }

    /// Replaces `key` by the key of the record with this index.
    pub fn key(&self, index: u64, key: &mut Vec<u8>) {
        key.clear();
        match self {
            Self::Ticks(keys) => append_word(keys.key(index), key),
            Self::RaggedTicks | Self::Large { .. } => append_word(mix(index), key),
            Self::Documents(_) => key.extend(documents::key(index)),
            Self::Paths(paths) => paths.append_key(index, key),
        }
    }

    /// Replaces `key` by one that no record has.
    pub fn absent_key(&self, index: u64, key: &mut Vec<u8>) {
        key.clear();
        match self {
            Self::Ticks(keys) => append_word(keys.absent_key(index), key),
            Self::RaggedTicks | Self::Large { .. } => {
                append_word(Keys::Random.absent_key(index), key)
            }
            Self::Documents(_) => key.extend(documents::key(index | 1 << 62)),
            Self::Paths(paths) => {
                paths.append_key(index, key);
                key.push(b'\n');
            }
        }
    }

    /// The records with these indexes. Each generator has a walk of its own.
    pub fn generator(&self, indexes: Range<u64>, batch_records: usize) -> Generator<'_> {
        Generator {
            data: self,
            indexes,
            batch_records,
            walk: RandomWalk::new(),
            batch: Batch::default(),
        }
    }

    /// Lends every record of the workload to `visit`, with its index, in the order of the indexes.
    pub fn for_each(&self, workload: &Workload, mut visit: impl FnMut(u64, &[u8], &[u8])) {
        for mut share in workload.shares() {
            let mut generator = self.generator(share.clone(), workload.batch_records());
            while let Some(batch) = generator.next_batch() {
                let records = batch.records().zip(&mut share);
                records.for_each(|((key, value), index)| visit(index, key, value));
            }
        }
    }
}

pub struct Generator<'a> {
    data: &'a Data,
    indexes: Range<u64>,
    batch_records: usize,
    walk: RandomWalk,
    batch: Batch,
}

impl Generator<'_> {
    /// Lends the next batch, which is never empty.
    pub fn next_batch(&mut self) -> Option<&Batch> {
        let Self { data, indexes, batch_records, walk, batch } = self;
        batch.clear();
        let taken = indexes.start..indexes.end.min(indexes.start + *batch_records as u64);
        indexes.start = taken.end;
        match **data {
            Data::Ticks(keys) => taken.clone().for_each(|index| {
                batch.push(
                    |output| append_word(keys.key(index), output),
                    |output| output.extend_from_slice(&walk.step(index)),
                )
            }),
            Data::RaggedTicks => taken.clone().for_each(|index| {
                batch.push(
                    |output| append_word(mix(index), output),
                    |output| values::append_trimmed(&walk.step(index), output),
                )
            }),
            Data::Documents(ref rows) => taken.clone().for_each(|index| {
                batch.push(
                    |output| output.extend(documents::key(index)),
                    |output| output.extend_from_slice(rows.value(index)),
                )
            }),
            Data::Large { value_bytes } => taken.clone().for_each(|index| {
                batch.push(
                    |output| append_word(mix(index), output),
                    |output| values::append_large(index, value_bytes, output),
                )
            }),
            Data::Paths(ref paths) => taken.clone().for_each(|index| {
                batch.push(
                    |output| paths.append_key(index, output),
                    |output| append_word(index + 1, output),
                )
            }),
        }
        (!taken.is_empty()).then_some(batch)
    }
}

#[inline]
fn append_word(word: u64, output: &mut Vec<u8>) {
    output.extend_from_slice(&word.to_be_bytes());
}

#[cfg(test)]
pub mod tests {
    use std::collections::BTreeSet;

    use clap::ValueEnum;

    use super::*;

    /// Every workload at a small size.
    pub fn samples() -> impl Iterator<Item = (Workload, Data)> {
        WorkloadName::value_variants().iter().map(|&name| {
            let mut workload =
                Workload::new(name, if name.value_bytes() > 1024 { 25 } else { 2501 });
            workload.writers = if name == WorkloadName::Writers { 3 } else { 1 };
            let data = match name {
                WorkloadName::Paths => {
                    Data::Paths(Paths::new(b"a\na/b\neight\n".to_vec(), workload.records).unwrap())
                }
                WorkloadName::Documents => {
                    Data::Documents(Documents::new("id,name\n1,one\n20,twenty\n").unwrap())
                }
                _ => Data::open(&workload).unwrap(),
            };
            (workload, data)
        })
    }

    #[test]
    fn keys_can_be_made_alone_and_only_skewed_ones_repeat() {
        for (workload, data) in samples() {
            let (mut keys, mut alone, mut count) = (BTreeSet::new(), Vec::new(), 0);
            data.for_each(&workload, |index, key, value| {
                data.key(index, &mut alone);
                assert_eq!((index, key), (count, alone.as_slice()));
                match workload.name {
                    WorkloadName::Ragged => assert!([49, 50].contains(&value.len())),
                    WorkloadName::Documents => assert!(value.starts_with(b"{\"id\":")),
                    name => assert_eq!(value.len(), name.value_bytes()),
                }
                keys.insert(key.to_vec());
                count += 1;
            });
            assert_eq!(count, workload.written_records());
            assert_eq!(keys.len() < count as usize, workload.name == WorkloadName::Skewed);
            for index in 0..count {
                data.absent_key(index, &mut alone);
                assert!(!keys.contains(&alone), "{}", workload.name);
            }
        }
    }

    #[test]
    fn batches_are_full_but_for_the_last() {
        let mut generator = Data::Ticks(Keys::Random).generator(0..2500, 1000);
        let lengths = std::iter::from_fn(|| Some(generator.next_batch()?.records().len()));
        assert!(lengths.eq([1000, 1000, 500]));
    }
}
