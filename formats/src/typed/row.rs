//! An owned list of values. Refilling a row reuses its buffers, so a scan allocates only while its
//! rows still grow.

use std::fmt;
use std::ops::Range;

use super::{ElementType, List, Value};

/// The values of one row, in the order of its table's columns or of a query's selection.
#[derive(Clone, Default)]
pub struct Row {
    cells: Vec<Cell>,
    text: String,
    bytes: Vec<u8>,
}

#[derive(Clone)]
enum Cell {
    Scalar(Value<'static>),
    Text(Range<usize>),
    Json(Range<usize>),
    Bytes(Range<usize>),
    List(ElementType, Range<usize>),
}

impl Row {
    /// The number of values.
    #[inline]
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// The value at `position`. Past the end it is null, like a column added after the row was.
    #[inline(always)]
    pub fn get(&self, position: usize) -> Value<'_> {
        match self.cells.get(position) {
            None => Value::Null,
            Some(Cell::Scalar(value)) => *value,
            Some(Cell::Text(range)) => Value::Text(&self.text[range.clone()]),
            Some(Cell::Json(range)) => Value::Json(&self.text[range.clone()]),
            Some(Cell::Bytes(range)) => Value::Bytes(&self.bytes[range.clone()]),
            Some(Cell::List(element, range)) => {
                Value::List(List { element: *element, bytes: &self.bytes[range.clone()] })
            }
        }
    }

    /// The values in order.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Value<'_>> {
        Values { row: self, positions: 0..self.len() }
    }

    /// Appends a copy of `value`.
    #[inline(always)]
    pub fn push(&mut self, value: Value<'_>) {
        let cell = self.store(value);
        self.cells.push(cell);
    }

    /// Removes every value and keeps the memory.
    #[inline]
    pub fn clear(&mut self) {
        self.reset(0);
    }

    /// Makes this a row of `length` nulls.
    #[inline]
    pub(super) fn reset(&mut self, length: usize) {
        self.cells.clear();
        self.cells.resize(length, Cell::Scalar(Value::Null));
        self.text.clear();
        self.bytes.clear();
    }

    #[inline(always)]
    pub(super) fn set(&mut self, position: usize, value: Value<'_>) {
        self.cells[position] = self.store(value);
    }

    #[inline(always)]
    fn store(&mut self, value: Value<'_>) -> Cell {
        Cell::Scalar(match value {
            Value::Text(text) => {
                self.text.push_str(text);
                return Cell::Text(self.text.len() - text.len()..self.text.len());
            }
            Value::Json(text) => {
                self.text.push_str(text);
                return Cell::Json(self.text.len() - text.len()..self.text.len());
            }
            Value::Bytes(bytes) => {
                self.bytes.extend_from_slice(bytes);
                return Cell::Bytes(self.bytes.len() - bytes.len()..self.bytes.len());
            }
            Value::List(List { element, bytes }) => {
                self.bytes.extend_from_slice(bytes);
                return Cell::List(element, self.bytes.len() - bytes.len()..self.bytes.len());
            }
            // Rebuilt one by one, since only that shows that they borrow nothing.
            Value::Null => Value::Null,
            Value::Boolean(boolean) => Value::Boolean(boolean),
            Value::Integer(integer) => Value::Integer(integer),
            Value::Float(float) => Value::Float(float),
            Value::Decimal(decimal) => Value::Decimal(decimal),
            Value::Date(date) => Value::Date(date),
            Value::Timestamp(time) => Value::Timestamp(time),
            Value::LocalTimestamp(time) => Value::LocalTimestamp(time),
        })
    }
}

/// A type of its own, since the compiler does not inline a `map` over [`Row::get`] into every loop.
struct Values<'a> {
    row: &'a Row,
    positions: Range<usize>,
}

impl<'a> Iterator for Values<'a> {
    type Item = Value<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Value<'a>> {
        Some(self.row.get(self.positions.next()?))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.positions.size_hint()
    }
}

impl ExactSizeIterator for Values<'_> {}

impl<'a> FromIterator<Value<'a>> for Row {
    fn from_iter<I: IntoIterator<Item = Value<'a>>>(values: I) -> Self {
        let mut row = Self::default();
        values.into_iter().for_each(|value| row.push(value));
        row
    }
}

impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}
