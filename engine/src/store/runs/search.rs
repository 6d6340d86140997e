//! Finds one key in a raw run by reading through it, which takes a tenth of the time of a sort.
//!
//! So a lookup never waits for the backlog. It pays only for a few lookups, though: a run that is
//! searched again and again holds the writers back until the workers have sorted it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use notree_formats::fold::{Fold, Rule};
use notree_formats::frame::{FrameReader, HEADER_BYTES, Kind};
use notree_formats::key;
use notree_formats::raw::{Beginning, Change, for_each_operation};
use notree_formats::{LargeValue, Value};

use super::files::RunFile;
use super::large::HasLargeValues;
use crate::Result;

/// After so many searches, a run is worth sorting or indexing.
const MANY_SEARCHES: u32 = 4;

/// What one operation says of a key.
enum Word {
    Inline(Vec<u8>),
    Large(LargeValue),
    Removed,
}

impl Word {
    fn into_value(self, run: &Arc<RunFile>, len: u64) -> Result<Option<Vec<u8>>> {
        match self {
            Self::Inline(bytes) => Ok(Some(bytes)),
            Self::Large(large) => Ok(Some((run, len).locate(large)?.read()?)),
            Self::Removed => Ok(None),
        }
    }
}

/// How many lookups have read through a raw run.
#[derive(Debug, Default)]
pub struct Searches(AtomicU32);

impl Searches {
    pub fn are_many(&self) -> bool {
        self.0.load(Ordering::Relaxed) >= MANY_SEARCHES
    }

    /// What the first `len` bytes of a raw run say of a key, if anything.
    pub fn search(
        &self,
        run: &Arc<RunFile>,
        len: u64,
        keyspace: u64,
        wanted: &[u8],
    ) -> Result<Option<Option<Vec<u8>>>> {
        let mut last = None;
        self.for_each_word(run, len, keyspace, wanted, |word| last = Some(word))?;
        last.map(|word| word.into_value(run, len)).transpose()
    }

    /// The same in a keyspace with a rule: all that they say of it, folded.
    pub fn fold(
        &self,
        run: &Arc<RunFile>,
        len: u64,
        keyspace: u64,
        rule: &Rule,
        wanted: &[u8],
    ) -> Result<Fold> {
        let (mut words, mut fold) = (Vec::new(), Fold::default());
        self.for_each_word(run, len, keyspace, wanted, |word| words.push(word))?;
        for word in words {
            fold.push(rule, wanted, word.into_value(run, len)?.as_deref());
        }
        Ok(fold)
    }

    fn for_each_word(
        &self,
        run: &Arc<RunFile>,
        len: u64,
        keyspace: u64,
        wanted: &[u8],
        mut take: impl FnMut(Word),
    ) -> Result<()> {
        self.0.fetch_add(1, Ordering::Relaxed);
        let file = run.open()?;
        Beginning::expect(&file, run.salt())?;
        let mut frames = FrameReader::new(&file, run.salt(), Beginning::END..len);
        while let Some(frame) = frames.next_frame()? {
            if matches!(frame.header.kind, Kind::Operations | Kind::Commit) {
                let offset = frame.offset + HEADER_BYTES as u64;
                let read = for_each_operation(frame.payload, offset, |operation| {
                    if operation.keyspace == keyspace
                        && let Some(word) = word_on(wanted, &operation.change)
                    {
                        take(word);
                    }
                });
                read.map_err(|cause| cause.at(file.path(), frame.offset))?;
            }
        }
        Ok(())
    }
}

#[inline]
fn word_on(wanted: &[u8], change: &Change) -> Option<Word> {
    match *change {
        Change::Key(key, _) if key.last() != wanted.last() || key != wanted => None,
        Change::Key(_, Value::Inline(bytes)) => Some(Word::Inline(bytes.to_vec())),
        Change::Key(_, Value::Large(large)) => Some(Word::Large(large)),
        Change::Key(_, Value::Removed) => Some(Word::Removed),
        Change::Range(ref range) => key::holds(range, wanted).then_some(Word::Removed),
    }
}
