//! The start of a CSV under one dialect, and how well that makes a table of it.

use std::cmp::Reverse;

use super::comments;
use super::dialect::Dialect;
use super::lines::{self, Line, Start};
use super::titles::{self, Titles};
use crate::options::ReadOptions;

pub struct Sample {
    pub dialect: Dialect,
    /// From the header on, or from the first row if there is no header, and without comments.
    pub rows: Vec<Line>,
    /// How many comments come before them.
    pub comments: usize,
    pub titles: Option<Titles>,
}

impl Sample {
    pub fn new(text: &[u8], start: Start, dialect: Dialect, options: &ReadOptions) -> Self {
        let mut rows = lines::read(text, start, dialect);
        if dialect.is_aligned && !options.no_header {
            comments::unmark_names(&mut rows);
        }
        let may_have_comments = dialect.separator.is_some() || options.comment.is_some();
        let comments =
            if may_have_comments { comments::remove(&mut rows, text, options) } else { 0 };
        let may_have_titles = options.skip.is_none() && !options.no_header;
        let titles = may_have_titles.then(|| titles::find(&rows)).flatten();
        rows.drain(..titles.as_ref().map_or(0, |titles| titles.rows));
        Self { dialect, rows, comments, titles }
    }

    pub fn width(&self) -> usize {
        self.rows.first().map_or(0, Line::width)
    }

    pub fn has_doubtful_titles(&self) -> bool {
        self.titles.as_ref().is_some_and(|titles| titles.are_doubtful)
    }

    /// Whether it has rows under the first, all of that one's width.
    pub fn is_regular(&self) -> bool {
        self.rows.len() > 1 && self.rows.iter().all(|row| row.fits(self.width()))
    }

    pub fn quoted_fields(&self) -> usize {
        self.rows.iter().flat_map(|row| &row.quoted).filter(|&&is_quoted| is_quoted).count()
    }

    /// The greater, the better. It must have a row.
    pub fn rank(&self) -> impl Ord + use<> {
        let is_sound = !self.rows[0].is_misquoted;
        let fitting = self.rows.iter().filter(|row| row.fits(self.width())).count();
        // A header alone, or rows that do not fit it, leave only its own width to go by.
        let is_regular = fitting > 1 && fitting * 10 >= self.rows.len() * 9;
        let merit = if is_regular { fitting * 100 / self.rows.len() } else { self.width() };
        let titles = self.titles.as_ref().map_or(0, |titles| titles.rows);
        (is_sound, !self.has_doubtful_titles(), is_regular, Reverse(titles), merit)
    }
}
