//! Turns the keyword arguments of a load into typed options.

use std::collections::HashSet;
use std::fmt::Display;

use notree::OnConflict;
use notree_files::{
    DecimalMark, Escapes, InputFormat, JsonLayout, LineEnd, Quoting, ReadOptions,
    parse_column_type, parse_date_format,
};

use crate::errors::{Failure, Result};

/// An option's name, and its value as text. A switch has none, and a list has an entry per item.
pub type NamedOption = (String, Option<String>);

/// The options that may have several values.
const LISTS: [&str; 4] = ["columns", "type", "null", "date_format"];

const FORMATS: [(&str, InputFormat); 5] = [
    ("csv", InputFormat::Csv),
    ("tsv", InputFormat::Tsv),
    ("jsonl", InputFormat::Jsonl),
    ("parquet", InputFormat::Parquet),
    ("arrow", InputFormat::Arrow),
];
const QUOTINGS: [(&str, Quoting); 4] = [
    ("double", Quoting::Double),
    ("backslash", Quoting::Backslash),
    ("single", Quoting::Single),
    ("none", Quoting::None),
];
const LINE_ENDS: [(&str, LineEnd); 3] =
    [("crlf", LineEnd::Crlf), ("lf", LineEnd::Lf), ("cr", LineEnd::Cr)];
const ESCAPES: [(&str, Escapes); 2] = [("backslash", Escapes::Backslash), ("none", Escapes::None)];
const LAYOUTS: [(&str, JsonLayout); 4] = [
    ("objects", JsonLayout::Objects),
    ("arrays", JsonLayout::Arrays),
    ("columns", JsonLayout::Columns),
    ("keyed", JsonLayout::Keyed),
];
const DECIMAL_MARKS: [(&str, DecimalMark); 2] =
    [("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];
const CONFLICT_RULES: [(&str, OnConflict); 3] =
    [("replace", OnConflict::Replace), ("keep", OnConflict::Keep), ("error", OnConflict::Error)];

pub fn read_options(given: &[NamedOption]) -> Result<ReadOptions> {
    let mut options = ReadOptions::default();
    let mut seen = HashSet::new();
    for (name, value) in given {
        if !seen.insert(name) && !LISTS.contains(&name.as_str()) {
            return Err(Failure::input(format!("{name} takes one value, not several")));
        }
        match (name.as_str(), value.as_deref()) {
            ("no_header", None) => options.no_header = true,
            ("trim", None) => options.trim = true,
            ("keep_blank_rows", None) => options.keep_blank_rows = true,
            ("keep_repeated_headers", None) => options.keep_repeated_headers = true,
            ("pad_short_rows", None) => options.pad_short_rows = true,
            ("flatten", None) => options.flatten = true,
            ("no_path_columns", None) => options.no_path_columns = true,
            (_, None) => return Err(Failure::input(format!("a value is required for {name}"))),
            (_, Some(text)) => set(&mut options, name, text)?,
        }
    }
    Ok(options)
}

fn set(options: &mut ReadOptions, name: &str, text: &str) -> Result<()> {
    match name {
        "format" if text == "json" => options.format = Some(InputFormat::Jsonl),
        "format" => options.format = Some(choose("--format <FORMAT>", text, &FORMATS)?),
        "encoding" => options.encoding = Some(parse("--encoding <NAME>", text, str::parse)?),
        "separator" => {
            options.separator = Some(parse("--separator <CHARACTER>", text, str::parse)?)
        }
        "quote" => options.quote = Some(choose("--quote <STYLE>", text, &QUOTINGS)?),
        "line_end" => options.line_end = Some(choose("--line-end <END>", text, &LINE_ENDS)?),
        "skip" => options.skip = Some(parse("--skip <LINES>", text, str::parse)?),
        "skip_under_header" => {
            options.skip_under_header = Some(parse("--skip-under-header <ROWS>", text, str::parse)?)
        }
        "comment" => options.comment = Some(parse("--comment <SIGN>", text, str::parse)?),
        "escapes" => options.escapes = Some(choose("--escapes <STYLE>", text, &ESCAPES)?),
        "rows" => options.rows = Some(text.to_owned()),
        "layout" => options.layout = Some(choose("--layout <LAYOUT>", text, &LAYOUTS)?),
        "sheet" => options.sheet = Some(text.to_owned()),
        "max_unpacked" => {
            let bytes = parse("--max-unpacked <SIZE>", text, notree_text::parse_size)?;
            options.max_unpacked_bytes = Some(bytes as u64);
        }
        "columns" => options.columns.extend(column_names(text)),
        "type" => options.types.push(parse("--type <COL=TYPE>", text, parse_column_type)?),
        "decimal_mark" if text == "." => options.decimal_mark = Some(DecimalMark::Point),
        "decimal_mark" if text == "," => options.decimal_mark = Some(DecimalMark::Comma),
        "decimal_mark" => {
            options.decimal_mark = Some(choose("--decimal-mark <MARK>", text, &DECIMAL_MARKS)?);
        }
        "date_format" => {
            let (column, format) = parse("--date-format <FORMAT>", text, parse_date_format)?;
            options.add_date_format(column, format)?;
        }
        "null" => options.null.push(text.to_owned()),
        _ => return Err(Failure::input(format!("unexpected value '{text}' for {name}"))),
    }
    Ok(())
}

/// As in the command, commas separate the names of a file's columns.
pub fn column_names(text: &str) -> impl Iterator<Item = String> {
    text.split(',').map(str::to_owned)
}

pub fn conflict_rule_for_files(text: &str) -> Result<OnConflict> {
    choose("--on-conflict <RULE>", text, &CONFLICT_RULES)
}

pub fn conflict_rule_for_streams(text: &str) -> Result<OnConflict> {
    let refusal =
        |_| Failure::input(format!("on_conflict is replace, keep or error, not {text:?}"));
    conflict_rule_for_files(text).map_err(refusal)
}

/// Errors name an option as the command's `flag`, under which the manual describes it.
fn parse<T, E: Display>(
    flag: &str,
    text: &str,
    parser: impl FnOnce(&str) -> std::result::Result<T, E>,
) -> Result<T> {
    parser(text)
        .map_err(|cause| Failure::input(format!("invalid value '{text}' for '{flag}': {cause}")))
}

fn choose<T: Copy>(flag: &str, text: &str, choices: &[(&str, T)]) -> Result<T> {
    let chosen = choices.iter().find(|(name, _)| *name == text);
    chosen.map(|&(_, value)| value).ok_or_else(|| {
        let names = Vec::from_iter(choices.iter().map(|&(name, _)| name)).join(", ");
        Failure::input(format!("invalid value '{text}' for '{flag}'\n  [possible values: {names}]"))
    })
}
