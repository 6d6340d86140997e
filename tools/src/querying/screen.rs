//! The room that a terminal has for a result.

use std::borrow::Cow;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The statement, the headings and their rule, two lines of summary, and the next prompt.
const OTHER_LINES: usize = 6;

/// However small the terminal says it is.
const MIN_ROWS: usize = 5;
const MIN_COLUMNS: usize = 20;

#[derive(Clone, Copy)]
pub struct Screen {
    pub columns: usize,
    pub lines: usize,
}

impl Screen {
    /// How many rows of a result it shows.
    pub(super) fn rows(self) -> u64 {
        self.lines.saturating_sub(OTHER_LINES).max(MIN_ROWS) as u64
    }

    /// The line, or if that is too wide, its start and an ellipsis.
    pub(super) fn fit(self, line: &str) -> Cow<'_, str> {
        let columns = self.columns.max(MIN_COLUMNS);
        if line.width() <= columns {
            return line.into();
        }
        let mut width = 0;
        let has_room = |character: &char| {
            width += character.width().unwrap_or(0);
            width < columns
        };
        String::from_iter(line.chars().take_while(has_room).chain(['…'])).into()
    }
}
