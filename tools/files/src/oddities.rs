//! What the rows of a CSV show that its first lines may not have. Some of it is only told, and some
//! decides how the file is read.

use crate::escapes::Backslashes;

#[derive(Debug, Clone, Default)]
pub struct Oddities {
    pub backslashes: Backslashes,
    pub comments: Occurrences,
    pub skipped_headers: Occurrences,
    /// Rows that are like the header, and were loaded.
    pub kept_headers: Occurrences,
    /// Rows of several lines, each of which would be a whole row if quotes meant nothing.
    pub joined_rows: Occurrences,
    /// Whether a row of one line has a quoted field.
    pub has_quoted_fields: bool,
    /// Whether a field could not have been written without its quotes.
    pub needs_quotes: bool,
}

/// How often something was seen, and on which line first.
#[derive(Debug, Clone, Copy, Default)]
pub struct Occurrences {
    pub count: u64,
    pub first_line: u64,
}

impl Occurrences {
    pub fn add(&mut self, line: u64) {
        self.join(Self { count: 1, first_line: line }, 0);
    }

    fn join(&mut self, later: Self, start_line: u64) {
        if self.count == 0 {
            self.first_line = start_line + later.first_line;
        }
        self.count += later.count;
    }
}

impl Oddities {
    /// Takes in those of the next chunk, whose lines count on from `start_line`.
    pub fn join(&mut self, chunk: &Self, start_line: u64) {
        self.backslashes = self.backslashes.with(chunk.backslashes);
        self.comments.join(chunk.comments, start_line);
        self.skipped_headers.join(chunk.skipped_headers, start_line);
        self.kept_headers.join(chunk.kept_headers, start_line);
        self.joined_rows.join(chunk.joined_rows, start_line);
        self.has_quoted_fields |= chunk.has_quoted_fields;
        self.needs_quotes |= chunk.needs_quotes;
    }
}
