//! The multiway merge, which scans and background merges share.
//!
//! Sources hand over whole blocks, so nothing is called through a pointer or allocated for a
//! record. Of the records with one key the newest comes out, tombstone or not, unless a range
//! tombstone hides it. One who folds records can then ask for the older ones.

mod ages;
mod tournament;

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use notree_formats::block::Block;
use notree_formats::key::{self, Direction, KeyRange};
use notree_formats::{Age, RangeTombstones, Result, Value};

pub use ages::AgeRule;
use tournament::Tournament;

/// Blocks in the order of the merge, with each key at most once.
pub trait Source {
    /// Loads the next block. Returns which of its records count, at least one, and the age that
    /// theirs count from.
    fn next_block(&mut self, block: &mut Block) -> Result<Option<(Range<usize>, Age)>>;
}

/// A source and its current record.
#[derive(Debug)]
struct Input<S> {
    source: S,
    block: Block,
    index: usize,
    /// The records of the block from the current one on. None when the source has ended.
    remaining: usize,
    age: Age,
}

impl<S> Input<S> {
    #[inline]
    fn key(&self) -> &[u8] {
        self.block.key(self.index)
    }

    #[inline]
    fn age(&self) -> Age {
        self.age + self.block.age(self.index)
    }
}

/// Merges sources. After an error it must not be advanced again.
#[derive(Debug)]
pub struct Merger<S> {
    inputs: Vec<Input<S>>,
    /// Played when the first record is asked for.
    tournament: Option<Tournament>,
    /// The input of the current record.
    winner: usize,
    tombstones: Arc<RangeTombstones>,
    direction: Direction,
    /// How many leading bytes all keys share.
    shared: usize,
    /// The last key of a block that has been replaced.
    saved_key: Vec<u8>,
}

impl<S: Source> Merger<S> {
    /// A merger of sources whose keys lie in `range`, placed before its first record.
    pub fn new(
        sources: impl IntoIterator<Item = S>,
        range: &KeyRange,
        direction: Direction,
        tombstones: Arc<RangeTombstones>,
    ) -> Self {
        let input =
            |source| Input { source, block: Block::default(), index: 0, remaining: 0, age: 0 };
        Self {
            inputs: sources.into_iter().map(input).collect(),
            tournament: None,
            winner: 0,
            tombstones,
            direction,
            shared: key::shared_by(range),
            saved_key: Vec::new(),
        }
    }

    /// Moves to the next record, and tells whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            if !self.next_key()? {
                return Ok(false);
            }
            if self.tombstones.is_empty() || !self.tombstones.hide(self.key(), self.age()) {
                return Ok(true);
            }
        }
    }

    /// The key of the current record.
    #[inline(always)]
    pub fn key(&self) -> &[u8] {
        self.winner().key()
    }

    /// The value of the current record.
    #[inline(always)]
    pub fn value(&self) -> Value<'_> {
        self.winner().block.value(self.winner().index)
    }

    /// The age of the current record.
    #[inline]
    pub fn age(&self) -> Age {
        self.winner().age()
    }

    /// The source of the current record, which has not moved on from its block.
    pub fn source(&self) -> &S {
        &self.winner().source
    }

    /// Whether another source has a record of the current key, which is then older.
    #[inline]
    pub fn has_older(&self) -> bool {
        let Some(tournament) = &self.tournament else { return false };
        let head = tournament.winner().head;
        let mut tied = tournament.challengers().filter(|other| other.head == head);
        tied.any(|other| {
            let other = &self.inputs[other.input];
            other.remaining > 0 && other.key() == self.key()
        })
    }

    /// Moves to the next older record of the current key, and tells whether there is one. A range
    /// tombstone may [hide](Self::removed_at) it.
    pub fn advance_to_older(&mut self) -> Result<bool> {
        if !self.has_older() {
            return Ok(false);
        }
        let Self { inputs, tournament, winner, direction, shared, .. } = self;
        let head = step(&mut inputs[*winner], *direction, *shared)?;
        let tournament = tournament.as_mut().expect("there is a current record");
        *winner =
            tournament.replay(head, |a, b| precedes(&inputs[a], &inputs[b], *direction)).input;
        Ok(true)
    }

    /// The age of the range tombstone over the current key, which hides all that is older.
    #[inline]
    pub fn removed_at(&self) -> Option<Age> {
        self.tombstones.over(self.key()).map(|(_, age)| *age)
    }

    /// The block that the current record begins, if all of it comes out next as it is, and the age
    /// that its records' ages count from. Only for a forward merge.
    #[inline]
    pub fn whole_block(&self) -> Option<(&Block, Age)> {
        let Input { block, remaining, age, .. } = self.winner();
        if *remaining != block.count() {
            return None;
        }
        let last = block.key(remaining - 1);
        let mut others = self.tournament.as_ref()?.challengers().map(|one| &self.inputs[one.input]);
        let is_alone = others.all(|other| other.remaining == 0 || other.key() > last)
            && !self.tombstones.touch(block.key(0), last);
        is_alone.then_some((block, *age))
    }

    /// Moves to the last record of the [whole block](Self::whole_block).
    pub fn pass_block(&mut self) {
        let input = &mut self.inputs[self.winner];
        input.index = input.block.count() - 1;
        input.remaining = 1;
    }

    #[inline]
    fn winner(&self) -> &Input<S> {
        &self.inputs[self.winner]
    }

    #[inline]
    fn next_key(&mut self) -> Result<bool> {
        let Self { inputs, tournament: Some(tournament), direction, shared, saved_key, .. } = self
        else {
            return self.start();
        };
        let previous = tournament.winner();
        let Input { index: previous_index, remaining, .. } = inputs[previous.input];
        match remaining {
            0 => return Ok(false),
            1 => inputs[previous.input].key().clone_into(saved_key),
            _ => {}
        }
        // Older records of the previous key come next, and are passed over.
        let mut input = previous.input;
        loop {
            let head = step(&mut inputs[input], *direction, *shared)?;
            let winner =
                tournament.replay(head, |a, b| precedes(&inputs[a], &inputs[b], *direction));
            input = winner.input;
            self.winner = input;
            if inputs[input].remaining == 0 {
                return Ok(false);
            }
            if winner.head != previous.head || input == previous.input {
                return Ok(true);
            }
            let is_block_replaced = remaining == 1;
            let previous_key = if is_block_replaced {
                &saved_key[..]
            } else {
                inputs[previous.input].block.key(previous_index)
            };
            if inputs[input].key() != previous_key {
                return Ok(true);
            }
        }
    }

    #[cold]
    fn start(&mut self) -> Result<bool> {
        let Self { inputs, direction, shared, .. } = self;
        let heads = inputs.iter_mut().map(|input| step(input, *direction, *shared));
        let heads = heads.collect::<Result<Vec<_>>>()?;
        self.tournament =
            Tournament::play(&heads, |a, b| precedes(&inputs[a], &inputs[b], *direction));
        self.winner = self.tournament.as_ref().map_or(0, |played| played.winner().input);
        Ok(self.tournament.is_some() && self.winner().remaining > 0)
    }
}

/// Moves an input to its next record and returns that record's head, in which less is earlier.
#[inline]
fn step<S: Source>(input: &mut Input<S>, direction: Direction, shared: usize) -> Result<u64> {
    let backward = direction == Direction::Backward;
    if input.remaining > 1 {
        input.remaining -= 1;
        input.index = if backward { input.index - 1 } else { input.index + 1 };
    } else if !refill(input, backward)? {
        return Ok(u64::MAX);
    }
    input.block.prefetch(input.index);
    let head = key::head_after(input.key(), shared);
    Ok(if backward { !head } else { head })
}

#[inline(never)]
fn refill<S: Source>(input: &mut Input<S>, backward: bool) -> Result<bool> {
    input.remaining = 0;
    let Some((records, age)) = input.source.next_block(&mut input.block)? else { return Ok(false) };
    input.index = if backward { records.end - 1 } else { records.start };
    input.remaining = records.len();
    input.age = age;
    Ok(true)
}

/// Decides between equal heads: by key, then the newer first, and ended inputs last.
#[inline(never)]
fn precedes<S>(a: &Input<S>, b: &Input<S>, direction: Direction) -> bool {
    if a.remaining == 0 || b.remaining == 0 {
        return a.remaining > 0;
    }
    match a.key().cmp(b.key()) {
        Ordering::Equal => a.age() > b.age(),
        order => order.is_lt() == (direction == Direction::Forward),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use notree_formats::block::BlockBuilder;
    use notree_formats::key::{Cut, everything};

    use super::*;

    /// Blocks of keys with their ages, the next one last.
    struct Blocks(Vec<Vec<(Vec<u8>, Age)>>);

    impl Source for Blocks {
        fn next_block(&mut self, block: &mut Block) -> Result<Option<(Range<usize>, Age)>> {
            Ok(self.0.pop().map(|records| {
                let mut builder = BlockBuilder::default();
                records.iter().for_each(|(key, age)| builder.push(key, Value::Inline(key), *age));
                block.take_from(&mut builder);
                (0..records.len(), 0)
            }))
        }
    }

    #[test]
    fn the_newest_record_of_each_key_comes_out_in_order() {
        for seed in 0..600 {
            let mut random = fastrand::Rng::with_seed(seed);
            let direction = [Direction::Forward, Direction::Backward][seed as usize % 2];
            let count = random.u64(..12);
            let mut model = BTreeMap::new();
            let mut sources = Vec::new();
            for source in 0..count {
                let mut records = BTreeMap::new();
                for _ in 0..random.usize(..60) {
                    // All-ones and all-zero heads are the ones that an ended input ties with.
                    let mut key = vec![[0, 0xff][random.usize(..2)]; [0, 7, 8][random.usize(..3)]];
                    key.extend((0..random.usize(..3)).map(|_| random.u8(..3)));
                    records.insert(key, random.u64(..9) * count + source);
                }
                for (key, &age) in &records {
                    let newest = model.entry(key.clone()).or_insert(age);
                    *newest = age.max(*newest);
                }
                let records: Vec<_> = records.into_iter().collect();
                let mut blocks: Vec<_> =
                    records.chunks(random.usize(1..9)).map(Vec::from).collect();
                if direction == Direction::Forward {
                    blocks.reverse();
                }
                sources.push(Blocks(blocks));
            }
            let removed_at = random.u64(..60);
            let tombstones = RangeTombstones::new(vec![(Cut::before(&[1])..Cut::End, removed_at)]);
            model.retain(|key, age| key[..] < [1][..] || *age >= removed_at);

            let mut merger = Merger::new(sources, &everything(), direction, tombstones.into());
            let mut merged = Vec::new();
            while merger.advance().unwrap() {
                assert_eq!(merger.value(), Value::Inline(merger.key()));
                match merger.whole_block().filter(|_| seed % 4 == 0) {
                    Some((block, _)) => {
                        merged.extend(
                            (0..block.count()).map(|at| (block.key(at).to_vec(), block.age(at))),
                        );
                        merger.pass_block();
                    }
                    None => merged.push((merger.key().to_vec(), merger.age())),
                }
            }
            assert!(!merger.advance().unwrap());
            if direction == Direction::Backward {
                merged.reverse();
            }
            assert_eq!(merged, model.into_iter().collect::<Vec<_>>(), "seed {seed}");
        }
    }
}
