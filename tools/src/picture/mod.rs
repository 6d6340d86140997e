//! A keyspace's intervals over its keys, one level to a row.
//!
//! A key's place is its first eight bytes after those that all keys share, read as a number. So
//! random keys spread evenly, and text leaves gaps where its alphabet has them.

mod svg;
mod terminal;

use std::ops::Range;

use notree::{IntervalStats, Table, Value};

pub use self::svg::as_svg;
use crate::output::printable;

pub struct Picture {
    pub title: String,
    /// The largest first.
    levels: Vec<Vec<Bar>>,
    /// What lies at the two ends.
    labels: [String; 2],
}

struct Bar {
    /// Within 0 to 1.
    span: Range<f64>,
    state: State,
    bytes: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Raw,
    Sorted,
    Settled,
}

impl State {
    const ALL: [Self; 3] = [Self::Raw, Self::Sorted, Self::Settled];

    fn name(self) -> &'static str {
        ["raw", "sorted", "settled"][self as usize]
    }
}

impl Picture {
    pub fn new(title: String, levels: &[Vec<IntervalStats>], table: Option<&Table>) -> Self {
        let all = || levels.iter().flatten();
        let first = all().map(|interval| &interval.start[..]).min().unwrap_or_default();
        let last = all()
            .map(|interval| interval.end.as_deref())
            .max_by_key(|end| (end.is_none(), *end))
            .flatten();
        let shared = first.iter().zip(last.unwrap_or_default()).take_while(|(a, b)| a == b).count();
        let number = |key: Option<&[u8]>| {
            let byte = |at| key.map_or(0xff, |key| key.get(shared + at).copied().unwrap_or(0));
            u64::from_be_bytes(std::array::from_fn(byte))
        };
        let (low, high) = (number(Some(first)), number(last));
        let place = |key: Option<&[u8]>| {
            number(key).saturating_sub(low) as f64 / (high - low).max(1) as f64
        };
        let bar = |interval: &IntervalStats| Bar {
            span: place(Some(&interval.start))..if high == low {
                1.0
            } else {
                place(interval.end.as_deref())
            },
            state: if interval.is_raw {
                State::Raw
            } else if interval.is_settled {
                State::Settled
            } else {
                State::Sorted
            },
            bytes: interval.disk_bytes,
        };
        let levels = levels.iter().map(|level| level.iter().map(bar).collect()).collect();
        // A range ends just after its last key, which is that key and a zero.
        let last = last.map(|key| key.strip_suffix(&[0]).unwrap_or(key));
        Self { title, levels, labels: [Some(first), last].map(|key| label(key, table)) }
    }

    /// At most `most` rows, each with how many levels it stands for. The last takes what is over.
    fn rows(&self, most: usize) -> impl Iterator<Item = (usize, Vec<&Bar>)> {
        let (single, over) = self.levels.split_at(if self.levels.len() > most {
            most - 1
        } else {
            self.levels.len()
        });
        let rows = single.chunks(1).chain((!over.is_empty()).then_some(over));
        rows.map(|levels| (levels.len(), levels.iter().flatten().collect()))
    }
}

fn label(key: Option<&[u8]>, table: Option<&Table>) -> String {
    let Some(key) = key else { return "the end".to_owned() };
    let text = match (table.and_then(|table| table.key_values(key)), str::from_utf8(key)) {
        (Some(values), _) if !values.is_empty() => {
            Vec::from_iter(values.iter().map(|value| value.to_string())).join(", ")
        }
        (Some(_), _) if let Ok(number) = key.try_into() => {
            format!("row {}", u64::from_be_bytes(number))
        }
        (_, Ok(text)) if !text.contains(char::is_control) => text.to_owned(),
        _ => Value::Bytes(key).to_string().replacen("\\x", "0x", 1),
    };
    let text = printable(&text);
    text.char_indices()
        .nth(28)
        .map_or_else(|| text.to_string(), |(end, _)| format!("{}…", &text[..end]))
}
