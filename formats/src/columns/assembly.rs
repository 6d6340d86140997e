//! Makes records of vectors, without a [`Value`](crate::typed::Value) for each cell.

use super::strings::Strings;
use super::vector::{Data, Vector};
use super::{Bitmap, number};
use crate::typed::slot::Holds;
use crate::typed::{Schema, Type, cell, ordered};
use crate::wire::{put_first, put_varint, put_zigzag};

/// The parts of the keys of some rows, and their slots.
#[derive(Debug)]
pub struct Assembly<'a> {
    parts: Vec<&'a Vector>,
    /// Without those at the end that are null in every row.
    slots: Vec<Slot<'a>>,
    /// The slots that are null in some row, each with those rows unless it is all.
    nullable: Vec<(usize, Option<&'a Bitmap>)>,
}

/// The values of a slot, by how they are written.
#[derive(Debug)]
enum Slot<'a> {
    Null,
    Signed(&'a [i64]),
    Decimals(&'a [i64]),
    Strings(&'a Strings),
    Coded(&'a [u32], &'a Strings),
    OtherNumbers(&'a Vector),
}

impl<'a> Assembly<'a> {
    /// A slot without a vector is null. No part may have a null.
    pub(super) fn new(parts: Vec<&'a Vector>, slots: &[Option<&'a Vector>]) -> Self {
        let slots = &slots[..slots.iter().rposition(Option::is_some).map_or(0, |last| last + 1)];
        let nulls_of = |(index, slot): (usize, &Option<&'a Vector>)| match slot {
            Some(vector) => vector.nulls().map(|nulls| (index, Some(nulls))),
            None => Some((index, None)),
        };
        let nullable = slots.iter().enumerate().filter_map(nulls_of).collect();
        Self {
            parts,
            slots: slots.iter().map(|slot| slot.map_or(Slot::Null, Slot::of)).collect(),
            nullable,
        }
    }

    /// For the rows of a table, given a vector of the right type for each column that is not all null.
    /// `None` if some row needs more than to be written as it is: it is unfit, or is deleted, or has a
    /// key that equals one with other bytes.
    pub fn of_table(schema: &Schema, columns: &'a [Option<Vector>]) -> Option<Self> {
        let whole =
            |position: usize| columns[position].as_ref().filter(|vector| vector.nulls().is_none());
        let has_float = |vector: &Vector, is_odd: &dyn Fn(i64) -> bool| {
            vector.value_type() == Type::Float
                && (0..vector.rows()).any(|row| is_odd(vector.number(row) as i64))
        };
        let parts =
            schema.key().iter().map(|&position| whole(position)).collect::<Option<Vec<_>>>()?;
        let version =
            schema.roles().version.map_or(Some(None), |position| whole(position).map(Some))?;
        let deleted = schema.roles().deleted.and_then(|position| columns[position].as_ref());
        if parts
            .iter()
            .any(|part| has_float(part, &|float| number::canonical_float(float) != float))
            || version
                .is_some_and(|version| has_float(version, &|float| number::NANS.contains(&float)))
            || deleted.is_some_and(|deleted| {
                !deleted.within(&[true.into()..=true.into()], false).is_none()
            })
        {
            return None;
        }
        let values = |holds| {
            if let Holds::Current(position) = holds { columns[position].as_ref() } else { None }
        };
        Some(Self::new(
            parts,
            &Vec::from_iter(schema.slots().iter().map(|slot| values(slot.holds))),
        ))
    }

    /// Appends the key of a row.
    #[inline]
    pub fn write_key(&self, row: usize, output: &mut Vec<u8>) {
        for (index, part) in self.parts.iter().enumerate() {
            match (part.value_type(), part.data()) {
                (Type::Integer, Data::Narrow(all)) => {
                    output.extend_from_slice(&(all[row] ^ i64::MIN).to_be_bytes())
                }
                (value_type, _) if let Some(width) = number::key_width(value_type) => {
                    let bits = number::key_bits(value_type, part.number(row));
                    output.extend_from_slice(&bits.to_be_bytes()[size_of::<u128>() - width..]);
                }
                _ if index + 1 == self.parts.len() => output.extend_from_slice(part.string(row)),
                _ => ordered::terminate(part.string(row), output),
            }
        }
    }

    /// Appends its value.
    #[inline]
    pub fn write_value(&self, row: usize, output: &mut Vec<u8>) {
        let null_slots =
            self.nullable.iter().filter(|(_, nulls)| nulls.is_none_or(|nulls| nulls.has(row)));
        let null_slots = null_slots.map(|(slot, _)| *slot);
        let trailing_nulls =
            null_slots.clone().rev().zip((0..self.slots.len()).rev()).take_while(|(a, b)| a == b);
        let stored = self.slots.len() - trailing_nulls.count();
        let nulls_start = begin_row(stored, output);
        let mut next = 0;
        for null in null_slots.take_while(|&slot| slot < stored) {
            output[nulls_start + null / 8] |= 1 << (null % 8);
            self.slots[next..null].iter().for_each(|slot| slot.write(row, output));
            next = null + 1;
        }
        for slot in &self.slots[next..stored] {
            slot.write(row, output);
        }
    }
}

/// Appends the start of a row of so many slots, none of which is null yet, and tells where its nulls are.
#[inline(always)]
pub(super) fn begin_row(slots: usize, output: &mut Vec<u8>) -> usize {
    put_varint(output, slots as u64);
    let nulls_start = output.len();
    // It is mostly a byte or two, for which `resize` would call `memset`.
    for _ in 0..slots.div_ceil(8) {
        output.push(0);
    }
    nulls_start
}

/// Appends a number as a row stores it.
#[inline(always)]
pub(super) fn write_number(value_type: Type, number: i128, output: &mut Vec<u8>) {
    cell::write(
        number::to_value(value_type, number).expect("the number is valid for its type"),
        output,
    );
}

impl<'a> Slot<'a> {
    fn of(vector: &'a Vector) -> Self {
        match (vector.value_type(), vector.data()) {
            (Type::Integer | Type::Date, Data::Narrow(all)) => Self::Signed(all),
            (Type::Decimal { .. }, Data::Narrow(all)) => Self::Decimals(all),
            (_, Data::Strings(strings)) => Self::Strings(strings),
            (_, Data::Coded { codes, dictionary }) => Self::Coded(codes, dictionary),
            (_, Data::Narrow(_) | Data::Wide(_)) => Self::OtherNumbers(vector),
        }
    }

    #[inline(always)]
    fn write(&self, row: usize, output: &mut Vec<u8>) {
        match *self {
            Self::Null => {}
            Self::Signed(all) => put_zigzag(output, all[row]),
            Self::Decimals(all) => {
                // The high half of the wide.
                put_zigzag(output, all[row]);
                output.push(0);
            }
            Self::Strings(strings) => write_string(strings, row, output),
            Self::Coded(codes, dictionary) => write_string(dictionary, codes[row] as usize, output),
            Self::OtherNumbers(vector) => {
                write_number(vector.value_type(), vector.number(row), output)
            }
        }
    }
}

#[inline(always)]
fn write_string(strings: &Strings, index: usize, output: &mut Vec<u8>) {
    let (start, end) = (strings.offsets[index] as usize, strings.offsets[index + 1] as usize);
    put_varint(output, (end - start) as u64);
    put_first(output, &strings.bytes[start..], end - start);
}
