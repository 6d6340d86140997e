//! One file of any format: what it is, and a pass over its rows on all threads.

mod columnar;
mod csv;
mod detect;
mod header;
mod json;
mod kind;
mod listing;
mod parallel;
mod path_columns;
mod rows;
mod sheet;
mod source;
mod text;

use std::fmt;

use notree_text::names;

use self::columnar::Columnar;
pub use self::csv::Csv;
pub use self::header::{Header, NameFault, check_size};
use self::json::Json;
pub use self::json::elements as json_elements;
pub use self::listing::{Listing, OwnFiles, default_table_name, expand_paths};
pub use self::parallel::{Next, Workers};
use self::path_columns::{PathColumn, WithPathColumns};
pub use self::rows::{Cell, FileCounts, MAX_REPORTED_ERRORS, Tally, Visitor, recycle};
use self::sheet::Sheet;
pub use self::source::Source;
use self::text::{Charset, Text};
use crate::constraints::Constraints;
use crate::declaration::Declaration;
use crate::error::{Error, Result};
use crate::guess::Guesses;
use crate::resources::{Meter, Resources};

pub struct Input {
    pub source: Source,
    pub syntax: Syntax,
    /// For JSON, the names in the first row. Those that only its path has come last.
    pub header: Header,
    pub guesses: Guesses,
    pub path_columns: Vec<PathColumn>,
    /// How many of the header's names the file itself has.
    own_columns: usize,
    charset: Charset,
    sheet: Option<Sheet>,
}

pub enum Syntax {
    Csv(Csv),
    Json(Json),
    Columnar(Columnar),
    /// There is neither a header nor a row.
    Empty,
}

/// What all inputs of a pass are read with.
pub struct Pass<'a> {
    pub meter: Meter,
    workers: Workers,
    resources: &'a Resources,
}

impl<'a> Pass<'a> {
    pub fn new(resources: &'a Resources, meter: Meter) -> Self {
        Self { meter, workers: Workers::new(resources.memory_bytes, resources.threads), resources }
    }
}

/// A line of a text, or a row of another input, counted from 1.
#[derive(Clone, Copy)]
pub struct Location<'a> {
    input: &'a Input,
    line: u64,
}

impl Input {
    /// The key and the rules that it declares for the columns that are loaded.
    pub fn declaration(&self) -> Result<Declaration> {
        let Syntax::Columnar(columnar) = &self.syntax else { return Ok(Declaration::default()) };
        Declaration::read(columnar.declared_text.as_deref(), &self.header.names)
            .map_err(|cause| cause.in_file(&self.source))
    }

    /// Checks that it has the key's columns and the version's, if it declares all of its names.
    pub fn check_has_key_and_version(&self, constraints: &Constraints) -> Result<()> {
        let is_declared = matches!(self.syntax, Syntax::Csv(_) | Syntax::Columnar(_));
        let key = constraints.key.names().iter().map(|name| (name, "the key's column is missing"));
        let version = constraints.version.names().iter();
        let needed = key.chain(version.map(|name| (name, "the version column is missing")));
        for (wanted, fault) in needed.filter(|_| is_declared) {
            if let Err(cause) = names::find("column", wanted, &self.header.names) {
                let place = format!("{} ({})", self.source, self.description());
                let error = Error::unknown_name(cause).context(fault);
                return Err(error.context(place).about_file(&self.source));
            }
        }
        Ok(())
    }

    /// Gives each chunk to a visitor of its own, and those to `take` in order, each with the place
    /// where its chunk starts. Bad rows are left to `take`.
    pub fn read<V: Visitor>(
        &self,
        pass: &Pass<'_>,
        visitor: impl Fn() -> V + Sync,
        mut take: impl FnMut(V, Tally, Location<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.path_columns.is_empty() {
            return self.read_own_columns(pass, visitor, take);
        }
        let visitor = || WithPathColumns::new(visitor(), &self.path_columns);
        self.read_own_columns(pass, visitor, |outer, tally, place| {
            take(outer.visitor, tally, place)
        })
    }

    fn read_own_columns<V: Visitor>(
        &self,
        pass: &Pass<'_>,
        visitor: impl Fn() -> V + Sync,
        take: impl FnMut(V, Tally, Location<'_>) -> Result<()>,
    ) -> Result<()> {
        let names = &self.header.names[..self.own_columns];
        let text = Text { source: &self.source, charset: &self.charset };
        match &self.syntax {
            Syntax::Csv(csv) => {
                let chunks = csv.chunks(text, &pass.meter, pass.workers.chunk_bytes)?;
                let parse = |chunk: Vec<u8>, visitor: &mut V, tally: &mut _| {
                    csv.parse(&chunk, names, visitor, tally)
                };
                self.run(pass, csv.body_line, chunks, parse, visitor, take)
            }
            Syntax::Json(json) => {
                let chunks = json.chunks(text, &pass.meter, pass.workers.chunk_bytes)?;
                let parse =
                    |chunk, visitor: &mut V, tally: &mut _| json.parse(chunk, visitor, tally);
                self.run(pass, json.first_line(), chunks, parse, visitor, take)
            }
            Syntax::Columnar(columnar) => {
                let chunks = columnar.chunks(&self.source, &pass.meter, pass.workers.chunk_bytes);
                let chunks = chunks.map_err(|cause| cause.in_file(&self.source));
                let parse = |batch, visitor: &mut V, tally: &mut _| {
                    columnar.parse(batch, names, visitor, tally)
                };
                let outcome =
                    chunks.and_then(|chunks| self.run(pass, 1, chunks, parse, visitor, take));
                outcome.map_err(|error| match columnar.bad_text(&self.source, &error) {
                    Some(found) => {
                        let place = Location { input: self, line: 1 + found.rows_before };
                        place.locate(Error::input(found.to_string()))
                    }
                    None => error,
                })
            }
            Syntax::Empty => Ok(()),
        }
    }

    fn run<Chunk: Send, V: Visitor>(
        &self,
        pass: &Pass<'_>,
        first_line: u64,
        chunks: impl FnMut() -> Next<Chunk>,
        parse: impl Fn(Chunk, &mut V, &mut Tally) -> Result<()> + Sync,
        visitor: impl Fn() -> V + Sync,
        mut take: impl FnMut(V, Tally, Location<'_>) -> Result<()>,
    ) -> Result<()> {
        let work = |chunk| {
            let (mut visitor, mut tally) = (visitor(), Tally::default());
            let failure = parse(chunk, &mut visitor, &mut tally).err();
            (visitor, tally, failure)
        };
        let mut place = Location { input: self, line: first_line };
        pass.workers.map(chunks, work, |outcome| {
            let (visitor, tally, failure) = outcome.map_err(|cause| place.locate(cause))?;
            pass.resources.check_interruption()?;
            let next = place.after(tally.lines);
            take(visitor, tally, place)?;
            place = next;
            failure.map_or(Ok(()), |cause| Err(place.locate(cause)))
        })
    }

    pub fn is_sheet(&self) -> bool {
        self.sheet.is_some()
    }

    /// What was detected, in one line.
    pub fn description(&self) -> String {
        let syntax = match &self.syntax {
            Syntax::Csv(csv) if let Some(sheet) = &self.sheet => sheet.describe(csv),
            Syntax::Csv(csv) => format!("{csv}, {}", self.charset),
            Syntax::Json(json) => format!("{json}, {}", self.charset),
            Syntax::Columnar(columnar) => columnar.container.name().to_owned(),
            Syntax::Empty => "empty".to_owned(),
        };
        self.source.compression.iter().fold(syntax, |text, packing| format!("{text}, {packing}"))
    }
}

impl Location<'_> {
    pub fn line(self) -> u64 {
        self.line
    }

    pub fn after(self, lines: u64) -> Self {
        Self { line: self.line + lines, ..self }
    }

    /// Says that the error was found here.
    pub fn locate(self, error: Error) -> Error {
        let error = match self.row() {
            Some(row) => error.at_row(row),
            None => error.at_line(self.line),
        };
        error.in_file(&self.input.source)
    }

    /// `None` in a text.
    fn row(self) -> Option<u64> {
        match &self.input.sheet {
            Some(sheet) => Some(sheet.row_on(self.line)),
            None => matches!(self.input.syntax, Syntax::Columnar(_)).then_some(self.line),
        }
    }
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, number) = self.row().map_or(("line", self.line), |row| ("row", row));
        write!(formatter, "{}: {unit} {number}", self.input.source)
    }
}
