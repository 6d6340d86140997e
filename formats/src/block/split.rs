//! A split block: its keys and its values are packed apart, each as [items](crate::codec::items).
//!
//! A lookup unpacks the keys, and then only the value that it wants.

use std::cell::RefCell;

use super::builder::BlockBuilder;
use super::layout::{INLINE, LARGE, MAX_RECORDS, REMOVED, Slot};
use crate::codec::items::{Items, ItemsPacker, PackedItems, SLACK_BYTES, SOURCE_SLACK_BYTES, Span};
use crate::error::{Malformed, require};
use crate::key::compare;
use crate::limits::{MAX_INLINE_BYTES, MAX_KEY_BYTES};
use crate::record::{Age, LargeValue, Value};
use crate::wire::{Reader, put_varint, put_varints};

const TOO_LONG: &str = "a key or value in a block is too long";
const NO_LARGE_VALUE: Malformed = Malformed("the place of a large value is malformed");

thread_local! {
    /// Where the keys or the values of a block lie, and for a lookup the keys themselves.
    static SCRATCH: RefCell<(Vec<Span>, Vec<u8>)> = RefCell::default();
}

#[derive(Debug)]
pub(super) struct Splitter {
    keys: ItemsPacker,
    values: ItemsPacker,
    layout: Layout,
    packed: Vec<u8>,
}

impl Default for Splitter {
    fn default() -> Self {
        let (layout, packed) = Default::default();
        Self { keys: ItemsPacker::new(true), values: ItemsPacker::new(false), layout, packed }
    }
}

impl Splitter {
    pub fn has_template(&self) -> bool {
        self.values.has_template()
    }

    pub fn skip_block(&mut self) {
        self.values.skip_block();
    }

    /// Packs the builder's records, and leaves them there.
    pub fn split(&mut self, builder: &mut BlockBuilder, is_trial: bool) -> &[u8] {
        let (Self { keys, values, layout, packed }, records) = (self, &builder.columns);
        let first_age = records[0][2];
        let (ages_vary, kinds_vary) =
            records.iter().fold((false, false), |(ages, kinds), &[_, tag, age]| {
                (ages | (age != first_age), kinds | (tag < INLINE.into()))
            });
        packed.clear();
        put_varint(packed, records.len() as u64);
        packed.push(ages_vary.into());
        let ages = if ages_vary { records } else { &records[..1] };
        put_varints(packed, ages.iter().map(|&[.., age]| age));
        packed.push(kinds_vary.into());
        if kinds_vary {
            packed.extend(records.iter().map(|&[_, tag, _]| tag.min(INLINE.into()) as u8));
        }

        let mut pack =
            |packer: &mut ItemsPacker, bytes: &mut Vec<u8>, Layout { bounds, lengths }: &Layout| {
                let len = bytes.len();
                bytes.resize(len + SOURCE_SLACK_BYTES, 0);
                packer.pack(Items { bytes, bounds, lengths }, is_trial, packed);
                bytes.truncate(len);
            };
        layout.set(records.iter().map(|&[key_len, ..]| key_len as u32));
        pack(keys, &mut builder.keys, layout);
        let tags = records.iter().map(|&[_, tag, _]| tag as u32);
        if kinds_vary {
            let len =
                |tag| if tag == LARGE { LargeValue::ENCODED_BYTES as u32 } else { tag - INLINE };
            layout.set(tags.filter(|&tag| tag != REMOVED).map(len));
        } else {
            layout.set(tags.map(|tag| tag - INLINE));
        }
        pack(values, &mut builder.values, layout);
        packed.extend([0; SLACK_BYTES]);
        packed
    }
}

/// Where the keys or the values of a builder lie.
#[derive(Debug, Default)]
struct Layout {
    bounds: Vec<u32>,
    lengths: Vec<u32>,
}

impl Layout {
    #[inline(always)]
    fn set(&mut self, lengths: impl Iterator<Item = u32>) {
        self.lengths.clear();
        self.lengths.extend(lengths);
        let mut end = 0;
        self.bounds.clear();
        self.bounds.push(0);
        self.bounds.extend(self.lengths.iter().map(|len| {
            end += len;
            end
        }));
    }
}

/// What comes before the keys.
struct Head<'a> {
    count: usize,
    /// One for each record, or one for all.
    ages: Reader<'a>,
    age_count: usize,
    /// The tag of each record, but without its value's length. Empty if all values are inline.
    kinds: &'a [u8],
    keys: PackedItems<'a>,
}

impl<'a> Head<'a> {
    #[inline(always)]
    fn read(payload: &'a [u8]) -> Result<Self, Malformed> {
        let mut reader = Reader::new(payload);
        let count = reader.varint()?;
        require((1..=MAX_RECORDS).contains(&count), "a block has an impossible record count")?;
        let age_count = if reader.flag()? { count as usize } else { 1 };
        let ages = reader.clone();
        (0..age_count).try_for_each(|_| reader.number().map(drop))?;
        let kinds = if reader.flag()? { reader.take(count)? } else { &[] };
        require(
            kinds.iter().all(|&kind| u32::from(kind) <= INLINE),
            "a record is of no known kind",
        )?;
        let count = count as usize;
        Ok(Self { count, ages, age_count, kinds, keys: PackedItems::read(reader, count, true)? })
    }

    /// How many of the records before this one have a value.
    fn values_before(&self, index: usize) -> usize {
        let kinds = self.kinds.get(..index).unwrap_or_default();
        index - kinds.iter().filter(|&&kind| u32::from(kind) == REMOVED).count()
    }
}

/// Decodes a payload in place of what the parts of a block held.
pub(super) fn load(
    payload: &[u8],
    bytes: &mut Vec<u8>,
    slots: &mut Vec<Slot>,
    ages: &mut Vec<Age>,
) -> Result<(), Malformed> {
    let mut head = Head::read(payload)?;
    ages.clear();
    for _ in 0..head.age_count {
        ages.push(head.ages.number()?);
    }
    SCRATCH.with_borrow_mut(|(spans, _)| {
        let longest =
            |spans: &[Span]| spans.iter().fold(0, |most, span| span.len.max(most)) as usize;
        let rest = head.keys.clone().unpack(bytes, 0, spans)?;
        require(longest(spans) <= MAX_KEY_BYTES, TOO_LONG)?;
        slots.clear();
        let slot =
            |span: &Span| Slot { key_at: span.start, key_len: span.len, value_at: 0, tag: REMOVED };
        slots.extend(spans.iter().map(slot));

        let keys_end = spans.last().map_or(0, |last| last.start + last.len) as usize;
        let values = PackedItems::read(rest, head.values_before(head.count), false)?;
        let mut rest = values.unpack(bytes, keys_end, spans)?;
        require(longest(spans) <= MAX_INLINE_BYTES, TOO_LONG)?;
        place_values(slots, head.kinds, spans)?;
        rest.take(SLACK_BYTES as u64)?;
        rest.finish()
    })
}

#[inline(always)]
fn place_values(slots: &mut [Slot], kinds: &[u8], spans: &[Span]) -> Result<(), Malformed> {
    if kinds.is_empty() {
        for (slot, span) in slots.iter_mut().zip(spans) {
            (slot.value_at, slot.tag) = (span.start, span.len + INLINE);
        }
        return Ok(());
    }
    let with_values = slots.iter_mut().zip(kinds).filter(|&(_, &kind)| u32::from(kind) != REMOVED);
    for ((slot, &kind), span) in with_values.zip(spans) {
        let is_large = u32::from(kind) == LARGE;
        require(!is_large || span.len as usize == LargeValue::ENCODED_BYTES, NO_LARGE_VALUE.0)?;
        (slot.value_at, slot.tag) = (span.start, if is_large { LARGE } else { span.len + INLINE });
    }
    Ok(())
}

/// A value that has been taken out of its block or group.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Lone {
    /// Its bytes.
    Inline(Vec<u8>),
    /// Where its pieces are.
    Large(LargeValue),
    /// A tombstone.
    Removed,
}

impl Lone {
    /// Borrows it.
    #[inline]
    pub fn as_value(&self) -> Value<'_> {
        match self {
            Self::Inline(bytes) => Value::Inline(bytes),
            Self::Large(large) => Value::Large(*large),
            Self::Removed => Value::Removed,
        }
    }
}

/// The record of one key in the payload of a split block.
pub fn find(payload: &[u8], key: &[u8]) -> Result<Option<(Lone, Age)>, Malformed> {
    let mut head = Head::read(payload)?;
    let (found, rest) = SCRATCH.with_borrow_mut(|(spans, bytes)| {
        let rest = head.keys.clone().unpack(bytes, 0, spans)?;
        let key_in = |span: &Span| &bytes[span.start as usize..][..span.len as usize];
        Ok((spans.binary_search_by(|span| compare(key_in(span), key)), rest))
    })?;
    let Ok(index) = found else { return Ok(None) };

    let mut age = 0;
    for _ in 0..=index.min(head.age_count - 1) {
        age = head.ages.number()?;
    }
    let kind = head.kinds.get(index).map_or(INLINE, |&kind| kind.into());
    if kind == REMOVED {
        return Ok(Some((Lone::Removed, age)));
    }
    let values = PackedItems::read(rest, head.values_before(head.count), false)?;
    let bytes = values.get(head.values_before(index))?;
    require(bytes.len() <= MAX_INLINE_BYTES, TOO_LONG)?;
    let value = match kind {
        LARGE => Lone::Large(LargeValue::decode(bytes.try_into().map_err(|_| NO_LARGE_VALUE)?)),
        _ => Lone::Inline(bytes),
    };
    Ok(Some((value, age)))
}
