//! Columns that a file has by its place, as in `year=2024/month=01/part-0.parquet`. Their values
//! are cells like those of a CSV. If the file has such a column too, each row must agree with the
//! path.

use notree::Value;
use notree_text::{Number, Time, excerpt, names, values};

use super::header::Header;
use super::rows::{Cell, Visitor, recycle};
use crate::error::{Error, Result};
use crate::options::ReadOptions;

/// What Hive, Spark and Arrow write for null.
const NULL_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

#[derive(Clone, PartialEq)]
pub struct PathColumn {
    pub name: String,
    value: Option<String>,
}

impl PathColumn {
    /// `None` unless the folder is named as `name=value`.
    pub fn of_folder(folder: &str) -> Option<Self> {
        let (name, value) = folder.split_once('=')?;
        let name = unescape(name).trim().to_owned();
        let is_null = value.is_empty() || value == NULL_VALUE;
        // Names in Base64 end with two.
        let is_column = !name.is_empty() && value != "=";
        is_column.then(|| Self { name, value: (!is_null).then(|| unescape(value)) })
    }

    /// The columns of nested folders, outermost first.
    pub fn of_folders(folders: impl IntoIterator<Item: AsRef<str>>) -> Result<Vec<Self>> {
        let mut columns = Vec::<Self>::new();
        for column in folders.into_iter().filter_map(|folder| Self::of_folder(folder.as_ref())) {
            match columns.iter().find(|known| known.name == column.name) {
                None => columns.push(column),
                Some(known) if known.value == column.value => {}
                Some(_) => {
                    return Err(Error::input(format!(
                        "its path gives two values for {:?}; --no-path-columns takes neither",
                        column.name
                    )));
                }
            }
        }
        Ok(columns)
    }

    pub fn cell(&self) -> Cell<'_> {
        self.value.as_deref().map_or(Cell::Null, Cell::Spelled)
    }

    /// Joins the header, where it takes the file's spelling of its name if the file has it too.
    pub fn join(&mut self, header: &mut Header) {
        match names::find("column", &self.name, &header.names) {
            Ok(position) => self.name.clone_from(&header.names[position]),
            Err(_) => {
                header.names.push(self.name.clone());
                header.faults.resize(header.names.len(), None);
            }
        }
    }

    /// The cell of a row that has its own.
    fn reconcile<'a>(&'a self, own: Cell<'a>) -> Result<Cell<'a>> {
        let Some(value) = self.value.as_deref() else {
            return match own {
                Cell::Null => Ok(own),
                // Writers give empty text the same folder as null.
                Cell::Spelled("") | Cell::String("") | Cell::Typed(Value::Text("")) => Ok(own),
                Cell::Spelled(text) if ReadOptions::default().is_marker(text) => Ok(own),
                _ => Err(self.disagreement(own)),
            };
        };
        let agrees = match own {
            Cell::Null => return Ok(self.cell()),
            Cell::Spelled(text) | Cell::String(text) | Cell::Number(text) | Cell::Nested(text) => {
                mean_the_same(text, value)
            }
            Cell::Boolean(flag) => spells(value, &Value::Boolean(flag)),
            Cell::Typed(typed) => spells(value, typed),
        };
        if agrees { Ok(own) } else { Err(self.disagreement(own)) }
    }

    #[cold]
    fn disagreement(&self, own: Cell<'_>) -> Error {
        let shown = |cell| match cell {
            Cell::Null => "null".to_owned(),
            Cell::Spelled(text) | Cell::String(text) | Cell::Number(text) | Cell::Nested(text) => {
                excerpt(text)
            }
            Cell::Boolean(flag) => flag.to_string(),
            Cell::Typed(value) => excerpt(&values::to_string(*value)),
        };
        Error::input(format!(
            "the column {:?} is {} in the row but {} in the file's path; --no-path-columns loads \
             what the rows have",
            self.name,
            shown(own),
            shown(self.cell())
        ))
    }
}

fn spells(text: &str, value: &Value<'_>) -> bool {
    match *value {
        Value::Text(own) => own == text,
        Value::Integer(own) => text.parse() == Ok(own) || mean_the_same(&own.to_string(), text),
        own => mean_the_same(&values::to_string(own), text),
    }
}

/// As `01` and `1` do, or `True` and `true`, or a date and its midnight.
fn mean_the_same(first: &str, second: &str) -> bool {
    fn agree<T: PartialEq>(read: impl Fn(&str) -> Option<T>, first: &str, second: &str) -> bool {
        read(first).is_some_and(|value| Some(value) == read(second))
    }
    let moment = |text: &str| match Time::read(text)? {
        Time::Date(date) => Some(date.midnight()),
        Time::Local(time) | Time::Utc(time) | Time::Shifted(time) => Some(time),
    };
    let (first, second) = (first.trim(), second.trim());
    first == second
        || agree(|text| text.parse::<i128>().ok(), first, second)
        || agree(|text| Number::read(text)?.to_float(), first, second)
        || agree(values::read_boolean, first, second)
        || agree(moment, first, second)
}

/// A `%` that begins no escape of UTF-8 stands for itself.
fn unescape(text: &str) -> String {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let (mut bytes, mut rest) = (Vec::new(), text.as_bytes());
    while let [first, after @ ..] = rest {
        if let [b'%', high, low, after @ ..] = rest
            && let Some((high, low)) = digit(high).zip(digit(low))
        {
            bytes.push((high * 16 + low) as u8);
            rest = after;
        } else {
            bytes.push(*first);
            rest = after;
        }
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

/// Gives a visitor the rows of a chunk with the columns of their path.
pub struct WithPathColumns<'a, V> {
    pub visitor: V,
    columns: &'a [PathColumn],
    /// For each column, whether the visitor knows of it, and the file's own field of its name.
    is_named: Vec<bool>,
    own_fields: Vec<Option<usize>>,
    /// Where each of the visitor's fields comes from.
    origins: Vec<Origin>,
    fields: usize,
    spare: Vec<Cell<'static>>,
}

#[derive(Clone, Copy)]
enum Origin {
    Field(usize),
    Path(usize),
}

impl<'a, V: Visitor> WithPathColumns<'a, V> {
    pub fn new(visitor: V, columns: &'a [PathColumn]) -> Self {
        let (is_named, own_fields) = (vec![false; columns.len()], vec![None; columns.len()]);
        let (origins, fields, spare) = Default::default();
        Self { visitor, columns, is_named, own_fields, origins, fields, spare }
    }

    fn name(&mut self, column: usize) -> Result<()> {
        if !std::mem::replace(&mut self.is_named[column], true) {
            self.visitor.field(&self.columns[column].name)?;
            self.origins.push(Origin::Path(column));
        }
        Ok(())
    }
}

impl<V: Visitor> Visitor for WithPathColumns<'_, V> {
    fn field(&mut self, name: &str) -> Result<()> {
        let field = self.fields;
        self.fields += 1;
        match self.columns.iter().position(|column| column.name == name) {
            Some(column) => {
                self.own_fields[column] = Some(field);
                self.name(column)
            }
            None => {
                self.origins.push(Origin::Field(field));
                self.visitor.field(name)
            }
        }
    }

    fn row(&mut self, cells: &[Cell<'_>], line: u64) -> Result<()> {
        // They are named only now, so that they follow the file's own columns.
        (0..self.columns.len()).try_for_each(|column| self.name(column))?;
        let mut all = recycle(std::mem::take(&mut self.spare));
        for &origin in &self.origins {
            all.push(match origin {
                Origin::Field(field) => cells[field],
                Origin::Path(column) => match self.own_fields[column] {
                    Some(field) => self.columns[column].reconcile(cells[field])?,
                    None => self.columns[column].cell(),
                },
            });
        }
        let outcome = self.visitor.row(&all, line);
        self.spare = recycle(all);
        outcome
    }
}
