//! One file of any format: what it is, and a pass over its rows on all threads.

mod columnar;
mod csv;
mod header;
mod json;
mod parallel;
mod rows;
mod source;
mod text;

use std::fmt;
use std::io::Read;
use std::path::Path;

use notree_text::names;

use self::columnar::{Columnar, Container};
use self::csv::Csv;
pub use self::header::{Header, NameFault, check_size};
use self::json::Json;
pub use self::json::elements as json_elements;
pub use self::parallel::{Next, Workers};
pub use self::rows::{Cell, FileCounts, MAX_REPORTED_ERRORS, Tally, Visitor, recycle};
pub use self::source::Source;
use self::text::{Charset, Head, Text};
use crate::constraints::Constraints;
use crate::declaration::Declaration;
use crate::error::{Error, Result};
use crate::guess::Guesses;
use crate::options::{InputFormat, ReadOptions};
use crate::resources::{Meter, Resources};

/// How much of a file tells whether it is text.
const START_BYTES: u64 = 4096;

pub struct Input {
    pub source: Source,
    pub syntax: Syntax,
    /// For JSON, the names in the first row.
    pub header: Header,
    pub guesses: Guesses,
    charset: Charset,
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
    pub fn open(
        path: &Path,
        options: &ReadOptions,
        constraints: &Constraints,
        resources: &Resources,
    ) -> Result<Self> {
        let source = Source::new(path, resources)?;
        let name = source.to_string();
        Self::detect(source, options, constraints, resources).map_err(|cause| cause.in_file(name))
    }

    fn detect(
        mut source: Source,
        options: &ReadOptions,
        constraints: &Constraints,
        resources: &Resources,
    ) -> Result<Self> {
        let (mut start, meter) = (Vec::new(), Meter::unobserved());
        let mut guesses = Guesses::default();
        source.open(&meter)?.take(START_BYTES).read_to_end(&mut start)?;
        if let Some(container) = container(&start, &source, options.format) {
            source.unpack(resources)?;
            let (columnar, header) =
                Columnar::open(container, &source, options, constraints, resources, &mut guesses)?;
            let syntax = Syntax::Columnar(columnar);
            return Ok(Self { source, syntax, header, guesses, charset: Charset::default() });
        }

        check_is_text(&start)?;
        let charset = Charset::new(&start, options.encoding.map(|given| given.0))?;
        let head = Head::read(charset.decode(source.open(&meter)?))?;
        let is_named_json =
            source.has_ending(&["json", "jsonl", "ndjson"]) && !source.has_ending(&["csv", "tsv"]);
        let is_json = match options.format {
            Some(format) => format == InputFormat::Jsonl,
            None => is_named_json || json::is_json(&head.text),
        };
        let (syntax, header) = if is_json && !head.text.trim_ascii().is_empty() {
            let text = Text { source: &source, charset: &charset };
            let (json, header) =
                Json::detect(&head, text, options, constraints, resources, &mut guesses)?;
            (Syntax::Json(json), header)
        } else {
            match Csv::detect(head, &source, options, constraints.table_names(), &mut guesses)? {
                Some((csv, header)) => (Syntax::Csv(csv), header),
                None => (Syntax::Empty, Header::default()),
            }
        };
        Ok(Self { source, syntax, header, guesses, charset })
    }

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
        take: impl FnMut(V, Tally, Location<'_>) -> Result<()>,
    ) -> Result<()> {
        let names = &self.header.names;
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

    /// What was detected, in one line.
    pub fn description(&self) -> String {
        let syntax = match &self.syntax {
            Syntax::Csv(csv) => format!("{csv}, {}", self.charset),
            Syntax::Json(json) => format!("{json}, {}", self.charset),
            Syntax::Columnar(columnar) => columnar.container.name().to_owned(),
            Syntax::Empty => "empty".to_owned(),
        };
        self.source.compression.iter().fold(syntax, |text, packing| format!("{text}, {packing}"))
    }
}

/// A file that is named as Parquet or Arrow is read as that even if it is damaged.
fn container(start: &[u8], source: &Source, format: Option<InputFormat>) -> Option<Container> {
    match (format, Container::detect(start)) {
        (Some(InputFormat::Parquet), _) => Some(Container::Parquet),
        (Some(InputFormat::Arrow), Some(Container::ArrowFile)) => Some(Container::ArrowFile),
        (Some(InputFormat::Arrow), _) => Some(Container::ArrowStream),
        (Some(_), _) => None,
        (None, None)
            if source.has_ending(&["parquet"]) && !source.has_ending(&["csv", "tsv", "jsonl"]) =>
        {
            Some(Container::Parquet)
        }
        (None, detected) => detected,
    }
}

/// Almost any bytes would pass for a CSV of one column.
fn check_is_text(start: &[u8]) -> Result<()> {
    let kind = match start {
        [b'P', b'K', 3, 4, ..] => "a zip archive or a spreadsheet; unpack it, or save it as CSV",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "an Office document; save it as CSV",
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
            "compressed with bzip2; pipe it through bzcat"
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "compressed with xz; pipe it through xzcat",
        [4, 0x22, 0x4d, 0x18, ..] => "compressed with lz4; pipe it through lz4cat",
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => "compressed twice; unpack it once",
        _ if start.get(257..262) == Some(b"ustar") => "a tar archive; unpack it",
        [b'0', b'x', ..] if memchr::memmem::find(start, b" ==> 0x").is_some() => {
            let error = Error::input("the file is a dump of RocksDB");
            return Err(error.with_command_advice("; pass --format ldb"));
        }
        _ if start.starts_with(b"SQLite format 3") => "an SQLite database; save its table as CSV",
        _ => return Ok(()),
    };
    Err(Error::input(format!("the file is {kind}")))
}

impl Location<'_> {
    pub fn after(self, lines: u64) -> Self {
        Self { line: self.line + lines, ..self }
    }

    /// Says that the error was found here.
    pub fn locate(self, error: Error) -> Error {
        let error = if self.is_row() { error.at_row(self.line) } else { error.at_line(self.line) };
        error.in_file(&self.input.source)
    }

    fn is_row(self) -> bool {
        matches!(self.input.syntax, Syntax::Columnar(_))
    }
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = if self.is_row() { "row" } else { "line" };
        write!(formatter, "{}: {unit} {}", self.input.source, self.line)
    }
}
