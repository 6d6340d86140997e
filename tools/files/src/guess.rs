//! The rule for everything that is detected: a guess never drops or changes data unseen.
//!
//! - Where one reading is clear, it is [taken](Guesses::take), and a note says so.
//! - Where two are close, the input is [refused](close_call), with the flag that chooses each.
//! - Where a file states how many rows it has, [that many](check_count) must be read.

use std::fmt::Display;

use notree_text::with_thousands;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The clear readings that were taken for one input, each as the note that tells of it.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Guesses(Vec<String>);

impl Guesses {
    /// `reading` says what is done, and `flag` is what overrules it.
    pub fn take(&mut self, reading: impl Display, flag: impl Display) {
        self.0.push(format!("{reading}; see {flag}"));
    }

    /// For a reading that has no rival, and so no flag.
    pub fn tell(&mut self, reading: impl Display) {
        self.0.push(reading.to_string());
    }

    pub fn followed_by(mut self, later: Self) -> Self {
        self.0.extend(later.0);
        self
    }

    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

/// The refusal of input that can be read in several ways. `question` follows "it is not clear", and
/// each reading is a flag and its effect, such as `("--skip 2", "leaves them out")`.
pub fn close_call(
    question: impl Display,
    readings: impl IntoIterator<Item = (impl Display, impl Display)>,
) -> Error {
    let choices = readings.into_iter().map(|(flag, effect)| format!("{flag} {effect}"));
    Error::input(format!("it is not clear {question}: {}", Vec::from_iter(choices).join("; ")))
}

/// `witness` is what states the count, such as "its footer".
pub fn check_count(witness: impl Display, stated_rows: u64, read_rows: u64) -> Result<()> {
    if stated_rows == read_rows {
        return Ok(());
    }
    let (stated, read) = (with_thousands(stated_rows), with_thousands(read_rows));
    Err(Error::input(format!("{witness} counts {stated} rows, but {read} were read")))
}
