//! Draws records from a sorted interval, evenly over its bytes or over those that it refers to.

use notree_formats::block::Block;
use notree_formats::fold::{Rule, Time};
use notree_formats::key::Direction;
use notree_formats::sorted::{BlockCursor, SortedRun};
use notree_formats::{Age, Value};
use notree_merge::plan::Span;

use crate::Result;
use crate::store::runs::HasLargeValues;
use crate::store::version::Interval;

/// The keyspace's rule, if it has one, and the time by which its rows expire.
pub type RuleNow<'a> = Option<(&'a Rule, Time)>;

/// A record that stands for those around it.
#[derive(Debug)]
pub struct Sample {
    pub key: Vec<u8>,
    pub age: Age,
    pub is_tombstone: bool,
    /// Whether a merge would drop it for its age.
    pub has_expired: bool,
    /// Whether it brings only some columns.
    pub is_patch: bool,
    pub weight: f32,
}

/// One record from each of `count` equal stretches of a sorted interval's bytes.
pub fn draw(interval: &Interval, count: u64, rule: RuleNow) -> Result<Vec<Sample>> {
    let (start, bytes) = (interval.slice.extent.start, interval.bytes() as f64);
    draw_by(interval, count, rule, |share| start + (share * bytes) as u64, record_bytes)
}

/// The same over the bytes that it refers to. A few blocks may have most of those, so the run's marks
/// tell where to look.
pub fn draw_referring(interval: &Interval, count: u64, rule: RuleNow) -> Result<Vec<Sample>> {
    let marks = interval.run.entry.references.marks_in(&interval.slice.extent);
    if marks.is_empty() {
        return Ok(Vec::new());
    }
    let offset_at = |share| marks[((share * marks.len() as f64) as usize).min(marks.len() - 1)];
    draw_by(interval, count, rule, offset_at, |_, value| match value {
        Value::Large(large) if large.file().is_some() => large.stored_bytes.into(),
        _ => 0,
    })
}

/// Takes `count` blocks from evenly spread shares of the whole, and from each a record by its size.
fn draw_by(
    interval: &Interval,
    count: u64,
    rule: RuleNow,
    offset_at: impl Fn(f64) -> u64,
    size_of: fn(&[u8], Value) -> u64,
) -> Result<Vec<Sample>> {
    let (mut block, mut samples) = (Block::default(), Vec::new());
    for index in 0..count {
        let scatter = |purpose: u8| fraction((interval.id(), index, purpose));
        let offset = offset_at((index as f64 + scatter(0)) / count as f64);
        let end = interval.run.cut_near(offset)?.min(interval.range().end.clone());
        let up_to_block = interval.range().start.clone()..end;
        let mut cursor = BlockCursor::new(up_to_block, Direction::Backward, 0)
            .with_share_of_first_group(scatter(2));
        let Some(records) = cursor.next_block(&*interval.run, &mut block)? else { continue };

        let size = |at| size_of(block.key(at), block.value(at));
        let mut left = (scatter(1) * records.clone().map(size).sum::<u64>() as f64) as i64;
        let mut passed = records.filter(|&at| {
            left -= size(at) as i64;
            left < 0
        });
        samples
            .extend(passed.next().map(|at| sample(interval, &block, at, 1.0, rule)).transpose()?);
    }
    Ok(samples)
}

/// Every record of a small sorted interval. One that has been clipped may have more than it says.
pub fn draw_all(interval: &Interval, count: u64, rule: RuleNow) -> Result<Vec<Sample>> {
    let mut cursor = BlockCursor::new(interval.range().clone(), Direction::Forward, 0);
    let (mut block, mut samples) = (Block::default(), Vec::new());
    while (samples.len() as u64) < count
        && let Some(records) = cursor.next_block(&*interval.run, &mut block)?
    {
        let weight = |at| record_bytes(block.key(at), block.value(at)) as f32;
        for at in records {
            samples.push(sample(interval, &block, at, weight(at), rule)?);
        }
    }
    Ok(samples)
}

fn sample(
    interval: &Interval,
    block: &Block,
    at: usize,
    weight: f32,
    rule: RuleNow,
) -> Result<Sample> {
    let (key, age) = (block.key(at).to_vec(), interval.ages().start() + block.age(at));
    let is_tombstone = block.value(at) == Value::Removed;
    let mut sample = Sample { key, age, is_tombstone, has_expired: false, is_patch: false, weight };
    if let Some((rule, now)) = rule {
        if let Value::Inline(value) = block.value(at) {
            sample.is_patch = rule.is_patch(value);
        }
        if rule.expires() {
            let value = interval.run.read_value(block.value(at))?;
            sample.has_expired =
                value.is_some_and(|value| rule.is_garbage(&sample.key, &value, now));
        }
    }
    Ok(sample)
}

/// About what a record takes of its run.
pub fn record_bytes(key: &[u8], value: Value) -> u64 {
    let value_bytes = match value {
        Value::Inline(bytes) => bytes.len() as u64,
        Value::Large(large) if large.file().is_some() => size_of_val(&large) as u64,
        Value::Large(large) if large.stored_bytes > 0 => large.stored_bytes.into(),
        Value::Large(large) => large.len.into(),
        Value::Removed => 0,
    };
    1 + key.len() as u64 + value_bytes
}

/// A number from 0 to below 1 that keeps in step with no pattern in the data, and is the same in
/// every run, so that a simulation replays.
fn fraction(seed: impl std::hash::Hash) -> f64 {
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    seed.hash(&mut hasher);
    (hasher.digest() >> 11) as f64 / (1_u64 << 53) as f64
}
