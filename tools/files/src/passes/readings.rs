//! The ways in which the rows of a CSV can be read, and which of them the whole file bears out. Its
//! first rows may have no quote and no backslash at all.

use notree_text::with_thousands;
use serde::{Deserialize, Serialize};

use crate::escapes::Backslash;
use crate::guess::Guesses;
use crate::input::Csv;
use crate::oddities::{Occurrences, Oddities};
use crate::options::{Escapes, Quoting, ReadOptions};

/// What quotes and backslashes mean.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    #[serde(with = "crate::portable::QuotingNames")]
    pub quoting: Quoting,
    pub backslash: Backslash,
}

impl Reading {
    pub fn of(csv: &Csv) -> Self {
        Self { quoting: csv.dialect.quoting, backslash: csv.dialect.backslash }
    }

    pub fn apply_to(self, csv: &mut Csv) {
        (csv.dialect.quoting, csv.dialect.backslash) = (self.quoting, self.backslash);
    }
}

/// What is known of one file so far.
pub struct Readings {
    given_quoting: Option<Quoting>,
    given_escapes: Option<Escapes>,
    has_given_nulls: bool,
    /// The quoting that its first row shows.
    quoting: Quoting,
    has_tabs: bool,
    may_lack_quoting: bool,
    seen: Oddities,
    /// Whether null is written in other ways too, as no dump would.
    pub has_other_markers: bool,
}

impl Readings {
    pub fn new(csv: &Csv, options: &ReadOptions) -> Self {
        Self {
            given_quoting: csv.given_quoting,
            given_escapes: csv.given_escapes,
            has_given_nulls: !options.null.is_empty(),
            quoting: csv.dialect.quoting,
            has_tabs: csv.dialect.separator == Some(b'\t'),
            may_lack_quoting: csv.may_lack_quoting,
            // Until a reading has shown otherwise, quotes are taken to mean something.
            seen: Oddities { needs_quotes: true, ..csv.first_oddities.clone() },
            has_other_markers: false,
        }
    }

    /// Takes in what a reading has shown, of all rows or only of those before an error.
    pub fn learn(&mut self, reading: Reading, seen: &Oddities, is_whole: bool) {
        self.seen.backslashes = self.seen.backslashes.with(seen.backslashes);
        if is_whole && reading.quoting == Quoting::Double {
            self.seen.needs_quotes = seen.needs_quotes || !seen.has_quoted_fields;
        }
    }

    /// Those that may be meant, the likeliest first.
    pub fn ranked(&self) -> Vec<Reading> {
        let readings = |quoting| {
            self.backslashes(quoting)
                .into_iter()
                .map(move |backslash| Reading { quoting, backslash })
        };
        self.quotings().into_iter().flat_map(readings).collect()
    }

    fn quotings(&self) -> Vec<Quoting> {
        if self.given_quoting.is_some() || self.quoting != Quoting::Double {
            return vec![self.quoting];
        }
        // Dumps with tabs quote nothing, and other writers only what needs it.
        let has_idle_quotes = !self.seen.needs_quotes;
        match self.may_lack_quoting {
            true if self.is_dump() && has_idle_quotes => vec![Quoting::None, Quoting::Double],
            true => vec![Quoting::Double, Quoting::Backslash, Quoting::None],
            false => vec![Quoting::Double, Quoting::Backslash],
        }
    }

    fn backslashes(&self, quoting: Quoting) -> Vec<Backslash> {
        let seen = self.seen.backslashes;
        let has_nulls = seen.has_nulls && !self.has_other_markers && !self.has_given_nulls;
        let unescaped = if has_nulls { Backslash::Nulls } else { Backslash::Plain };
        // ClickHouse's CSV has a dump's nulls but no escapes, and MySQL's writes no `\n`.
        let is_escaped = self.is_dump() && (self.has_tabs || !seen.has_letters);
        match self.given_escapes {
            Some(Escapes::Backslash) => vec![Backslash::Escapes],
            Some(Escapes::None) => vec![Backslash::Plain],
            None if !seen.may_be_escapes() => vec![unescaped],
            None if is_escaped => vec![Backslash::Escapes, unescaped],
            None if seen.has_delimiters || quoting == Quoting::Backslash => {
                vec![unescaped, Backslash::Escapes]
            }
            None => vec![unescaped],
        }
    }

    fn is_dump(&self) -> bool {
        let seen = self.seen.backslashes;
        self.given_escapes == Some(Escapes::Backslash)
            || (seen.has_nulls && !self.has_other_markers)
            || seen.has_end_of_rows
    }

    /// Tells what the reading that was chosen has done. `seen` is what it saw in the whole file.
    pub fn tell(&self, reading: Reading, seen: &Oddities, guesses: &mut Guesses) {
        let backslashes = seen.backslashes;
        let are_left = backslashes.has_letters || reading.quoting != Quoting::Backslash;
        match reading.backslash {
            _ if self.given_escapes.is_some() => {}
            Backslash::Escapes => guesses
                .take(r"escapes such as \n are decoded, and \N is null, as in a dump", "--escapes"),
            unescaped => {
                if unescaped == Backslash::Nulls {
                    guesses.take(r"\N is read as null, as in a dump", "--escapes and --null");
                }
                if backslashes.may_be_escapes() && are_left {
                    guesses.take(
                        r"backslashes are kept as they are, but may be escapes such as \n",
                        "--escapes",
                    );
                }
            }
        }
        if reading.quoting == Quoting::None
            && self.given_quoting.is_none()
            && !self.seen.needs_quotes
        {
            guesses.take("quotes are kept as text, since dumps with tabs quote nothing", "--quote");
        }
        let mut count = |what: &str, found: Occurrences, flag: &str| {
            if found.count > 0 {
                let (count, line) = (with_thousands(found.count), found.first_line);
                guesses.take(format_args!("{what}: {count}, from line {line} on"), flag);
            }
        };
        count("comment lines were skipped", seen.comments, "--comment");
        count(
            "rows that repeat the header were skipped",
            seen.skipped_headers,
            "--keep-repeated-headers",
        );
        count(
            "rows that are like the header are loaded",
            seen.kept_headers,
            "--keep-repeated-headers",
        );
        if self.given_quoting.is_none() {
            count(
                "quotes join lines that would each be a row without them",
                seen.joined_rows,
                "--quote",
            );
        }
    }
}
