//! Packs *items*, which are the keys of a block or its values, of any length and without knowing
//! their fields. One item can be had without unpacking the others.
//!
//! Binary items have their fields in fixed places, and go into [`lanes`]. Items of text have the same
//! words around their fields, and are cut by a [`template`].

mod alphabets;
mod fields;
mod lanes;
mod learning;
mod packer;
mod template;
#[cfg(test)]
mod tests;
mod unpacked;

pub(crate) use self::packer::ItemsPacker;
use self::unpacked::MAX_LANES_WIDTH;
pub(crate) use self::unpacked::{Items, SLACK_BYTES, SOURCE_SLACK_BYTES, Span};
use super::bits::Lengths;
use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;
use crate::vector::vectorized;
use crate::wire::Reader;

/// How items are stored.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Form {
    #[default]
    Plain,
    Lanes,
    Fields,
}

/// Items as they are stored.
#[derive(Debug, Clone)]
pub(crate) struct PackedItems<'a> {
    form: Form,
    count: usize,
    are_keys: bool,
    lengths: Lengths<'a>,
    /// From the body on, to the end of the frame.
    body: Reader<'a>,
}

impl<'a> PackedItems<'a> {
    /// Reads up to the body, since only unpacking that finds its end.
    #[inline(always)]
    pub fn read(mut reader: Reader<'a>, count: usize, are_keys: bool) -> Result<Self, Malformed> {
        let [tag] = reader.array()?;
        let form = [Form::Plain, Form::Lanes, Form::Fields].get(usize::from(tag));
        let form = *form.ok_or(Malformed("items are packed in an unknown form"))?;
        let lengths = Lengths::read(&mut reader, count)?;
        Ok(Self { form, count, are_keys, lengths, body: reader })
    }

    /// Unpacks all into `bytes` from `start` on, which grows if it has to, and gives what follows
    /// them. `spans` gets their places, which may have gaps between them.
    pub fn unpack(
        self,
        bytes: &mut Vec<u8>,
        start: usize,
        spans: &mut Vec<Span>,
    ) -> Result<Reader<'a>, Malformed> {
        vectorized(
            #[inline(always)]
            || self.unpack_inlined(bytes, start, spans),
        )
    }

    /// Unpacks one.
    pub fn get(self, index: usize) -> Result<Vec<u8>, Malformed> {
        let Self { form, count, are_keys, lengths, mut body } = self;
        let len = lengths.get(index);
        match form {
            Form::Plain => {
                body.take(lengths.excess_before(index, 0) as u64)?;
                Ok(body.take(len as u64)?.to_vec())
            }
            Form::Lanes => lanes::get(body, count, are_keys, lengths, index),
            Form::Fields => fields::get(body, count, index, len),
        }
    }

    #[inline(always)]
    fn unpack_inlined(
        self,
        bytes: &mut Vec<u8>,
        start: usize,
        spans: &mut Vec<Span>,
    ) -> Result<Reader<'a>, Malformed> {
        let Self { form, count, are_keys, lengths, mut body } = self;
        // Fields are copied in whole words, which would spill into the next item.
        let gap = if form == Form::Fields { SLACK_BYTES } else { 0 };
        let mut end = start;
        let mut place = |len: usize| {
            end += len + gap;
            Span { start: (end - len - gap) as u32, len: len as u32 }
        };
        spans.clear();
        match lengths.common() {
            Some(len) => spans.extend((0..count).map(|_| place(len))),
            None => spans.extend((0..count).map(|index| place(lengths.get(index)))),
        }
        require(end - start - count * gap <= MAX_UNPACKED_BYTES, "packed items are too large")?;

        let slack_bytes = match form {
            Form::Plain => 0,
            Form::Lanes => MAX_LANES_WIDTH,
            Form::Fields => fields::WINDOW_BYTES,
        };
        if let Some(missing @ 1..) = (end + slack_bytes).checked_sub(bytes.len()) {
            bytes.reserve_exact(missing);
            bytes.resize(end + slack_bytes, 0);
        }
        match form {
            Form::Plain => bytes[start..end].copy_from_slice(body.take((end - start) as u64)?),
            Form::Lanes => lanes::unpack(&mut body, are_keys, spans, bytes)?,
            Form::Fields => fields::unpack(&mut body, spans, bytes)?,
        }
        Ok(body)
    }
}
