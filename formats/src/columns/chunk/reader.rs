//! Reads a chunk: one value, some rows, or just which rows lie in some ranges.

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use super::floats::Digits;
use super::numbers::{Halves, Steps};
use super::summary::{Bounds, Summary};
use super::{DICTIONARY, DIGITS, HALVES, STEPS, STRINGS};
use crate::columns::encoding::{Codes, Source, StoredStrings};
use crate::columns::{Bitmap, Data, Strings, Vector};
use crate::error::{Malformed, require};
use crate::limits::MAX_UNPACKED_BYTES;
use crate::typed::Type;

/// With so many times as many entries as there are rows to read, a dictionary is not decoded whole.
const ENTRIES_PER_GET: usize = 8;

#[derive(Debug)]
pub struct Chunk {
    pub value_type: Type,
    nulls: Option<Bitmap>,
    values: Values,
}

/// Which rows of a chunk without nulls have the value of the row before.
#[derive(Debug, Clone, Copy)]
pub enum Repeats<'a> {
    All,
    /// All but these.
    Runs(&'a Bitmap),
    Unknown,
}

#[derive(Debug)]
enum Values {
    OneNumber(i128),
    Steps(Steps),
    Halves(Box<Halves>),
    Digits(Box<Digits>),
    OneString(Bytes),
    Strings(Box<StoredStrings>),
    Dictionary(Box<Dictionary>),
}

#[derive(Debug)]
struct Dictionary {
    last_index: usize,
    stored: StoredStrings,
    decoded: OnceLock<Arc<Strings>>,
    indexes: Codes,
}

impl Chunk {
    /// Reads the payload of a chunk's frame, which a complete summary has none of.
    pub fn read(summary: &Summary, rows: usize, payload: &Bytes) -> Result<Self, Malformed> {
        let (value_type, mut source) = (summary.value_type, Source::new(payload));
        let nulls = match summary.nulls {
            0 => None,
            nulls if nulls == rows => Some(Bitmap::all(rows)),
            _ => Some(Bitmap::from_bytes(source.take(rows.div_ceil(8) as u64)?, rows)),
        };
        let counted = nulls.as_ref().map_or(0, Bitmap::count);
        require(counted == summary.nulls, "a chunk's nulls are not those of its group's head")?;
        let kind = (!summary.is_complete()).then(|| source.byte()).transpose()?;
        let values = match (kind, &summary.bounds) {
            (None, Bounds::Numbers(bounds)) => Values::OneNumber(*bounds.start()),
            (None, Bounds::Strings { least, .. }) => Values::OneString(least.clone()),
            (None, Bounds::None) => Values::OneNumber(0),
            (Some(STEPS), Bounds::Numbers(bounds)) => {
                Values::Steps(Steps::read(&mut source, rows, bounds)?)
            }
            (Some(HALVES), Bounds::Numbers(bounds)) => {
                Values::Halves(Halves::read(&mut source, rows, bounds)?.into())
            }
            (Some(DIGITS), _) if value_type == Type::Float => {
                Values::Digits(Digits::read(&mut source, rows)?.into())
            }
            (Some(STRINGS), Bounds::Strings { .. }) => {
                Values::Strings(StoredStrings::read(&mut source, rows)?.into())
            }
            (Some(DICTIONARY), Bounds::Strings { .. }) => {
                let last_index = source.count(rows)?;
                let stored = StoredStrings::read(&mut source, last_index + 1)?;
                let (indexes, decoded) = (Codes::read(&mut source, rows)?, OnceLock::new());
                Values::Dictionary(Dictionary { last_index, stored, decoded, indexes }.into())
            }
            _ => return Err(Malformed("a chunk has an unknown encoding")),
        };
        source.finish()?;
        Ok(Self { value_type, nulls, values })
    }

    #[inline]
    pub fn nulls(&self) -> Option<&Bitmap> {
        self.nulls.as_ref()
    }

    #[inline]
    pub fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.has(row))
    }

    /// Prefetches the first bytes that a row needs, so that a lookup waits for all its chunks at once.
    #[inline]
    pub fn prefetch(&self, row: usize) {
        match &self.values {
            Values::Steps(steps) => steps.codes().prefetch(row),
            Values::Strings(strings) => strings.prefetch(row),
            Values::Dictionary(all) => all.indexes.prefetch(row),
            _ => {}
        }
    }

    /// The number of a row that is not null, in a chunk of numbers.
    #[inline]
    pub fn number(&self, row: usize) -> i128 {
        match &self.values {
            Values::Steps(steps) => steps.get(row),
            Values::OneNumber(number) => *number,
            Values::Halves(halves) => halves.get(row),
            Values::Digits(digits) => digits.get(row),
            _ => unreachable!("strings have no numbers"),
        }
    }

    /// Appends the bytes of a row that is not null, in a chunk of strings.
    pub fn append_string(&self, row: usize, output: &mut Vec<u8>) -> Result<(), Malformed> {
        match &self.values {
            Values::OneString(string) => output.extend_from_slice(string),
            Values::Strings(strings) => strings.append(row, output)?,
            Values::Dictionary(all) => {
                all.stored.append((all.indexes.get(row) as usize).min(all.last_index), output)?;
            }
            _ => unreachable!("numbers are no strings"),
        }
        Ok(())
    }

    /// What the encoding tells of equal neighbours.
    #[inline]
    pub fn repeats(&self) -> Repeats<'_> {
        let run_starts = match &self.values {
            Values::OneNumber(_) | Values::OneString(_) => return Repeats::All,
            Values::Steps(steps) => steps.codes().run_starts(),
            Values::Dictionary(all) => all.indexes.run_starts(),
            _ => None,
        };
        run_starts.map_or(Repeats::Unknown, Repeats::Runs)
    }

    /// The values of some rows.
    pub fn select(&self, rows: &Bitmap) -> Result<Vector, Malformed> {
        let (count, nulls) = (rows.count(), self.nulls().map(|nulls| nulls.select(rows)));
        if count == 0 || nulls.as_ref().is_some_and(Bitmap::is_all) {
            return Ok(Vector::of_nulls(self.value_type, count));
        }
        let data = match &self.values {
            &Values::OneNumber(number) => match i64::try_from(number) {
                Ok(narrow) => Data::Narrow(vec![narrow; count]),
                Err(_) => Data::Wide(vec![number; count]),
            },
            Values::Steps(steps) => steps.select(rows),
            Values::Halves(halves) => halves.select(rows),
            Values::Digits(digits) => digits.select(rows),
            Values::OneString(string) => {
                let dictionary = Arc::new(Strings::from_iter([&string[..]]));
                Data::Coded { codes: vec![0; count], dictionary }
            }
            Values::Strings(strings) => Data::Strings(strings.select(rows)?),
            Values::Dictionary(dictionary) => dictionary.select(rows)?,
        };
        let vector = Vector::from_parts(self.value_type, nulls, data);
        vector.check_strings().map(|()| vector)
    }

    /// The rows of `wanted` whose numbers lie in some ranges, and perhaps others too, if that can be
    /// found without decoding them. It means nothing for a row that is null.
    pub fn within(&self, ranges: &[RangeInclusive<i128>], wanted: &Bitmap) -> Option<Bitmap> {
        let Values::Steps(steps) = &self.values else { return None };
        steps.within(ranges, wanted)
    }
}

impl Dictionary {
    fn select(&self, rows: &Bitmap) -> Result<Data, Malformed> {
        let mut codes = self.indexes.select::<u32>(rows);
        let last_index = self.last_index as u32;
        codes.iter_mut().for_each(|code| *code = last_index.min(*code));
        if let Some(dictionary) = self.decoded.get() {
            return Ok(Data::Coded { codes, dictionary: dictionary.clone() });
        }
        if codes.len() * ENTRIES_PER_GET < self.last_index
            && let Some(strings) = self.fetch(&codes)?
        {
            return Ok(Data::Strings(strings));
        }
        let decoded = self.stored.decode(0..self.last_index + 1)?;
        Ok(Data::Coded { codes, dictionary: self.decoded.get_or_init(|| decoded.into()).clone() })
    }

    /// Some entries, one by one. `None` if that would take more memory than the whole dictionary may,
    /// as it can where many nulls, which repeat the index before them, follow a long string.
    fn fetch(&self, indexes: &[u32]) -> Result<Option<Strings>, Malformed> {
        let mut strings = Strings::default();
        for &index in indexes {
            strings.push_with(|bytes| self.stored.append(index as usize, bytes))?;
            if strings.bytes().len() > MAX_UNPACKED_BYTES {
                return Ok(None);
            }
        }
        Ok(Some(strings))
    }
}
