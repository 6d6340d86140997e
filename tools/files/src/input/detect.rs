//! Opens an input: finds its format from its first bytes, and then its syntax and its header.

use std::path::Path;

use notree_text::names::Matcher;

use super::columnar::{Columnar, Container};
use super::csv::Csv;
use super::header::Header;
use super::json::{self, Json};
use super::kind::{self, START_BYTES};
use super::listing::{Located, open_one};
use super::path_columns::PathColumn;
use super::sheet::Sheet;
use super::source::{Source, is_zip};
use super::text::{Charset, Head, Text};
use super::{Input, Syntax};
use crate::constraints::Constraints;
use crate::error::Result;
use crate::guess::Guesses;
use crate::options::{InputFormat, ReadOptions};
use crate::resources::{Meter, Resources};

impl Input {
    /// Takes a path that stands for one file.
    pub fn open(
        path: &Path,
        options: &ReadOptions,
        constraints: &Constraints,
        resources: &Resources,
    ) -> Result<Self> {
        Self::detect(open_one(path, options, resources)?, options, constraints, resources)
    }

    pub fn detect(
        Located { source, path_columns }: Located,
        options: &ReadOptions,
        constraints: &Constraints,
        resources: &Resources,
    ) -> Result<Self> {
        let mut input = Self {
            source,
            syntax: Syntax::Empty,
            header: Header::default(),
            guesses: Guesses::default(),
            path_columns,
            own_columns: 0,
            charset: Charset::default(),
            sheet: None,
        };
        let detected = input.detect_format(options, constraints, resources);
        (input.syntax, input.header) = detected.map_err(|cause| cause.in_file(&input.source))?;
        input.own_columns = input.header.names.len();
        if let Syntax::Empty = input.syntax {
            input.path_columns.clear();
        }
        input.path_columns.iter_mut().for_each(|column| column.join(&mut input.header));
        Ok(input)
    }

    fn detect_format(
        &mut self,
        options: &ReadOptions,
        constraints: &Constraints,
        resources: &Resources,
    ) -> Result<(Syntax, Header)> {
        let Self { source, guesses, .. } = self;
        let start = source.start(START_BYTES as u64)?;
        if is_zip(&start) {
            self.sheet = Some(Sheet::open(source, options, resources, guesses)?);
            let options = Sheet::options_for_lines(options);
            return self.detect_text(&[], &options, constraints, resources);
        }
        if let Some(container) = container(&start, source, options.format) {
            if Container::detect(&start).is_none() && options.format.is_none() {
                kind::check_marks(&start)?;
                kind::check_text(&start)?;
            }
            source.unpack(resources)?;
            let (columnar, header) =
                Columnar::open(container, source, options, constraints, resources, guesses)?;
            return Ok((Syntax::Columnar(columnar), header));
        }
        kind::check_bytes(&start, options)?;
        self.detect_text(&start, options, constraints, resources)
    }

    fn detect_text(
        &mut self,
        start: &[u8],
        options: &ReadOptions,
        constraints: &Constraints,
        resources: &Resources,
    ) -> Result<(Syntax, Header)> {
        let Self { source, guesses, charset, path_columns, .. } = self;
        *charset = Charset::new(start, options.encoding.map(|given| given.0))?;
        let head = Head::read(charset.decode(source.open(&Meter::unobserved())?))?;
        if options.format.is_none() {
            kind::check_text(&head.text)?;
        }
        let is_named_json =
            source.has_ending(&["json", "jsonl", "ndjson"]) && !source.has_ending(&["csv", "tsv"]);
        let is_json = match options.format {
            Some(format) => format == InputFormat::Jsonl,
            None => is_named_json || json::is_json(&head.text),
        };
        if is_json && !head.text.trim_ascii().is_empty() {
            let text = Text { source, charset };
            let (json, header) =
                Json::detect(&head, text, options, constraints, resources, guesses)?;
            return Ok((Syntax::Json(json), header));
        }
        let known_names = without(constraints.table_names(), path_columns);
        Ok(match Csv::detect(head, source, options, &known_names, guesses)? {
            Some((csv, header)) => (Syntax::Csv(csv), header),
            None => (Syntax::Empty, Header::default()),
        })
    }
}

/// The table's columns that a file without a header has itself.
fn without(names: &[String], path_columns: &[PathColumn]) -> Vec<String> {
    let in_path = Matcher::new(path_columns.iter().map(|column| &column.name));
    names.iter().filter(|name| in_path.find(name, names).is_none()).cloned().collect()
}

/// A file that is named as Parquet or Arrow is read as that even if it is damaged.
fn container(start: &[u8], source: &Source, format: Option<InputFormat>) -> Option<Container> {
    match (format, Container::detect(start)) {
        (Some(InputFormat::Parquet), _) => Some(Container::Parquet),
        (Some(InputFormat::Arrow), Some(Container::Parquet) | None) => Some(Container::ArrowStream),
        (Some(InputFormat::Arrow), detected) => detected,
        (Some(_), _) => None,
        (None, None)
            if source.has_ending(&["parquet"]) && !source.has_ending(&["csv", "tsv", "jsonl"]) =>
        {
            Some(Container::Parquet)
        }
        (None, detected) => detected,
    }
}
