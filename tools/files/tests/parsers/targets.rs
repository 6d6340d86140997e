//! What must hold of each parser for any bytes. The fuzzer and the seeded tests run the same targets.

#[path = "writer.rs"]
pub mod writer;

use std::sync::{Arc, Mutex};

use notree::{Row, Type, Value};
use notree_files::{
    DateFormat, Error, ErrorKind, Escapes, InputFormat, JsonLayout, Load, Observer, ReadOptions,
    Resources,
};
use notree_text::{DateOrder, Time};

use self::writer::{CSV_STYLES, Cell, Choices, DUMP_STYLES, Dialect, Style};

pub type Target = fn(&[u8]);

pub const TARGETS: [(&str, Target); 5] = [
    ("scanner", scanner),
    ("detection", detection),
    ("dates", dates),
    ("dumps", dumps),
    ("json", json),
];

#[derive(Default)]
struct Notes(Mutex<Vec<String>>);

impl Observer for Notes {
    fn detected(&self, description: &str) {
        if description.contains("see --") {
            self.note(description);
        }
    }

    fn note(&self, note: &str) {
        self.0.lock().unwrap().push(note.to_owned());
    }
}

#[derive(Debug)]
pub struct Table {
    columns: Vec<(String, Type)>,
    rows: Vec<Row>,
    pub notes: Vec<String>,
}

/// Reads a file to its end. Any error must blame the file or the options.
pub fn load(contents: &[u8], options: ReadOptions) -> Result<Table, Error> {
    thread_local!(static FOLDER: tempfile::TempDir = tempfile::tempdir().unwrap());
    let path = FOLDER.with(|folder| folder.path().join("input"));
    std::fs::write(&path, contents).unwrap();
    let notes = Arc::new(Notes::default());
    let resources = Resources::default().memory(8 << 20).threads(2).observer(notes.clone());
    let load = Load::new("t", [&path]).options(options).resources(resources);
    let read = load.prepare_for_new(path.with_file_name("db")).and_then(|prepared| {
        let columns = prepared.schema().columns().iter();
        let columns =
            columns.map(|column| (column.name().to_owned(), column.value_type())).collect();
        let rows = prepared.preview(contents.len())?.first_rows;
        Ok(Table { columns, rows, notes: notes.0.lock().unwrap().clone() })
    });
    read.inspect_err(|error| {
        assert!(
            matches!(error.kind(), ErrorKind::BadInput { .. } | ErrorKind::BadOption { .. }),
            "{error}"
        );
        // A panic on a parsing thread, or two passes that disagree.
        let message = error.to_string();
        assert!(
            !message.contains("thread failed") && !message.contains("changed while"),
            "{error}"
        );
    })
}

impl Table {
    pub fn cells(&self) -> Vec<Vec<Cell>> {
        let cell = |value: Value<'_>| (!value.is_null()).then(|| value.to_string());
        self.rows.iter().map(|row| row.iter().map(cell).collect()).collect()
    }
}

/// A file in one of these styles, the table that it holds, and its dialect.
pub fn written(bytes: &[u8], styles: &[Style]) -> (Vec<u8>, Vec<Vec<Cell>>, Dialect) {
    let mut choices = Choices(bytes);
    let (dialect, rows) = (Dialect::choose(&mut choices, styles), choices.table());
    let kept = rows.iter().map(|row| row.iter().map(|cell| dialect.kept(cell)).collect());
    (dialect.write(&rows), kept.collect(), dialect)
}

/// The options with all columns but the first as text.
pub fn as_text(mut options: ReadOptions, width: usize) -> ReadOptions {
    options.types.extend((1..width).map(|column| (format!("c{column}"), Type::Text)));
    options
}

/// A table reads back the same under its dialect's options, and so do no bytes at all crash them.
fn round_trip(bytes: &[u8], styles: &[Style]) {
    let (file, rows, dialect) = written(bytes, styles);
    let read = load(&file, as_text(dialect.options(), rows[0].len()));
    assert_eq!(read.unwrap().cells(), rows, "{dialect:?}");

    let mut options = dialect.options();
    let flags = bytes.last().copied().unwrap_or(0);
    [options.trim, options.pad_short_rows, options.no_header] =
        [1, 2, 4].map(|bit| flags & bit != 0);
    options.separator = if flags & 8 == 0 { options.separator } else { "spaces".parse().ok() };
    options.line_end = options.line_end.filter(|_| flags & 16 == 0);
    options.comment = if flags & 32 == 0 { options.comment } else { "#".parse().ok() };
    options.format = Some(InputFormat::Csv);
    let _ = load(bytes.get(5..).unwrap_or_default(), options);
}

fn scanner(bytes: &[u8]) {
    round_trip(bytes, &CSV_STYLES);
}

fn dumps(bytes: &[u8]) {
    round_trip(bytes, &DUMP_STYLES);
    let mut options = ReadOptions::default();
    (options.escapes, options.format) = (Some(Escapes::Backslash), Some(InputFormat::Csv));
    let _ = load(bytes, options);
}

/// Whatever is detected, a table of text that comes without a note has each letter of its file.
fn detection(bytes: &[u8]) {
    let mut options = ReadOptions::default();
    options.format = Some(InputFormat::Csv);
    let Ok(table) = load(bytes, options) else { return };
    let is_text = table.columns.iter().all(|(_, value_type)| *value_type == Type::Text);
    let names_separator = bytes.to_ascii_lowercase().windows(4).any(|word| word == b"sep=");
    let is_packed = bytes.starts_with(b"BZh") || bytes.iter().take(4).any(u8::is_ascii_control);
    if !table.notes.is_empty()
        || !is_text
        || names_separator
        || is_packed
        || bytes.contains(&0)
        || !bytes.is_ascii()
    {
        return;
    }
    let names = table.columns.iter().map(|(name, _)| name.clone());
    let read = String::from_iter(names.chain(table.cells().into_iter().flatten().flatten()));
    let letters =
        |text: &[u8]| Vec::from_iter(text.iter().copied().filter(u8::is_ascii_alphanumeric));
    assert_eq!(letters(read.as_bytes()), letters(bytes), "{table:?}");
}

/// A time prints in a spelling that reads as the same time. The first line is a format for the others.
fn dates(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (format, cells) = text.split_once('\n').unwrap_or(("%F", &text));
    let is_format = format.parse::<DateFormat>().is_ok();
    for cell in cells.lines() {
        let readings = [
            Time::read(cell),
            Time::read_local(cell, DateOrder::DayFirst),
            Time::read_local(cell, DateOrder::MonthFirst),
            Time::read_epoch(cell, 3 * (format.len() % 4) as u8),
            Time::read_day_number(cell, format.len() % 2 == 0),
            is_format.then(|| Time::read_as(cell, format)).flatten(),
        ];
        for time in readings.into_iter().flatten() {
            let types = [Type::Date, Type::LocalTimestamp, Type::Timestamp];
            let value = types.into_iter().find_map(|value_type| time.to_type(value_type)).unwrap();
            let again =
                Time::read(&value.to_string()).and_then(|time| time.to_type(value.value_type()?));
            assert_eq!(again, Some(value), "{cell:?}");
        }
    }
}

/// No layout crashes, and JSON that loads as objects has a row for each that a parser finds.
fn json(bytes: &[u8]) {
    let mut choices = Choices(bytes);
    let mut options = ReadOptions::default();
    let layouts = [JsonLayout::Objects, JsonLayout::Arrays, JsonLayout::Columns, JsonLayout::Keyed];
    options.layout = Some(choices.of(&layouts)).filter(|_| choices.of(&[true, false]));
    options.rows = choices.of(&[None, Some("a"), Some("a.b")]).map(Into::into);
    (options.flatten, options.format) = (choices.of(&[false, true]), Some(InputFormat::Jsonl));
    let is_plain = options.layout == Some(JsonLayout::Objects) && options.rows.is_none();
    let Ok(table) = load(choices.0, options) else { return };
    let values = serde_json::Deserializer::from_slice(choices.0).into_iter::<serde_json::Value>();
    if is_plain && let Ok(values) = values.collect::<Result<Vec<_>, _>>() {
        let rows = values.iter().map(|value| value.as_array().map_or(1, Vec::len));
        assert_eq!(table.rows.len(), rows.sum::<usize>());
    }
}
