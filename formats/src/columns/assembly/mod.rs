//! Makes records of vectors, without a [`Value`](crate::typed::Value) for each cell.

mod step;

pub(super) use self::step::write_number;
use self::step::{MAX_LEN_BYTES, MAX_NUMBER_BYTES, Step, place_word};
use super::copier::Copier;
use super::vector::{Data, Vector};
use super::{Bitmap, number};
use crate::typed::slot::Holds;
use crate::typed::{Schema, Type, ordered};
use crate::wire::word;

/// The parts of the keys of some rows, and their slots.
#[derive(Debug)]
pub struct Assembly<'a> {
    parts: Vec<&'a Vector>,
    /// Without those at the end that are null in every row.
    slots: Vec<Option<&'a Vector>>,
    /// The slots that are null in some row, each with those rows unless it is all.
    nullable: Vec<(usize, Option<&'a Bitmap>)>,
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
        Self { parts, slots: slots.into(), nullable }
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

    /// Passes `take` the key and the value of each row, of which the vectors have so many.
    pub fn for_each_record<E>(
        &self,
        rows: usize,
        mut take: impl FnMut(&[u8], &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (rooms, mut step, mut key) = (self.rooms(rows), Step::default(), Vec::new());
        while step.rows.end < rows {
            step.advance(&rooms);
            step.append(
                None,
                step.rows.clone(),
                #[inline(always)]
                |row, bytes, at| self.place_head(row, &mut bytes[at..]),
            );
            self.slots.iter().flatten().for_each(|vector| step.append_slot(vector));
            for (row, value) in step.values() {
                key.clear();
                self.write_key(row, &mut key);
                take(&key, value)?;
            }
        }
        Ok(())
    }

    /// The most that the value of each row takes, with what a copy may write beyond its end.
    fn rooms(&self, rows: usize) -> Vec<usize> {
        let head_bytes = MAX_LEN_BYTES + self.slots.len().div_ceil(8);
        let (mut rooms, mut fixed_bytes) = (vec![0; rows], head_bytes + Copier::SPARE_BYTES);
        for vector in self.slots.iter().flatten() {
            let is_number = number::is_number(vector.value_type());
            fixed_bytes += if is_number { MAX_NUMBER_BYTES } else { MAX_LEN_BYTES };
            match vector.data() {
                Data::Narrow(_) | Data::Wide(_) => {}
                Data::Strings(strings) => {
                    for (room, [start, end]) in
                        rooms.iter_mut().zip(strings.offsets.array_windows())
                    {
                        *room += (end - start) as usize;
                    }
                }
                Data::Coded { codes, dictionary } => {
                    for (room, &code) in rooms.iter_mut().zip(codes) {
                        *room += dictionary.get(code as usize).len();
                    }
                }
            }
        }
        rooms.iter_mut().for_each(|room| *room += fixed_bytes);
        rooms
    }

    #[inline]
    fn write_key(&self, row: usize, output: &mut Vec<u8>) {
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

    /// Writes the head of a row as [`begin_row`](crate::typed::record::begin_row) does, with its nulls,
    /// and gives its length.
    #[inline(always)]
    fn place_head(&self, row: usize, place: &mut [u8]) -> usize {
        let null_slots =
            self.nullable.iter().filter(|(_, nulls)| nulls.is_none_or(|nulls| nulls.has(row)));
        let null_slots = null_slots.map(|(slot, _)| *slot);
        let trailing_nulls =
            null_slots.clone().rev().zip((0..self.slots.len()).rev()).take_while(|(a, b)| a == b);
        let stored = self.slots.len() - trailing_nulls.count();
        let nulls_start = place_word(word::of_number(stored as u64), place, 0);
        // It is mostly a byte or two, which a fixed length clears without a call.
        place[nulls_start..][..8].fill(0);
        if stored > 64 {
            place[nulls_start..][..stored.div_ceil(8)].fill(0);
        }
        for null in null_slots.take_while(|&slot| slot < stored) {
            place[nulls_start + null / 8] |= 1 << (null % 8);
        }
        nulls_start + stored.div_ceil(8)
    }
}
