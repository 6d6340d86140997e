//! Rows from and to structs, with the `serde` feature. Fields and columns are matched by name.

mod read;
mod write;

use std::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Batch, Error, Query, Result, Row, Table, TableLoader, Value};

/// Why a struct and a row do not fit each other.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Mismatch(String);

impl serde::ser::Error for Mismatch {
    fn custom<T: Display>(cause: T) -> Self {
        Self(cause.to_string())
    }
}

impl serde::de::Error for Mismatch {
    fn custom<T: Display>(cause: T) -> Self {
        Self(cause.to_string())
    }
}

impl Mismatch {
    fn in_column(self, name: &str) -> Self {
        Self(format!("in the column {name:?}: {self}"))
    }

    fn into_error(self) -> Error {
        Error::invalid(self.0)
    }
}

impl Table {
    /// Writes a struct as a row. Columns that it has no field for are null.
    ///
    /// Dates, times and decimals go in and come out as text, which is how `jiff`, `chrono` and
    /// `rust_decimal` serialize them. A JSON column takes any value, and a unit variant is its name.
    ///
    /// ```
    /// use notree::{Schema, Store, Type, col};
    ///
    /// #[derive(serde::Serialize, serde::Deserialize, Debug, PartialEq)]
    /// struct Airport {
    ///     code: String,
    ///     feet: Option<u16>,
    /// }
    ///
    /// # let folder = tempfile::tempdir()?;
    /// let schema = Schema::builder().column("code", Type::Text).column("feet", Type::Integer);
    /// let airports = Store::open(folder.path())?.create_table("airports", schema.key(["code"]).build()?)?;
    /// let kennedy = Airport { code: "JFK".into(), feet: Some(13) };
    /// airports.insert_struct(&kennedy)?;
    ///
    /// let low = airports.query().filter(col("feet").lt(100));
    /// assert_eq!(low.structs()?.collect::<Result<Vec<Airport>, _>>()?, [kennedy]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if a field has no column or does not suit it, or as
    /// [`insert`](Self::insert).
    pub fn insert_struct(&self, row: &impl Serialize) -> Result<()> {
        self.insert(&write::Fields::of(self.schema(), row)?.values())
    }

    /// The row with this key, as a struct. Columns that it has no field for are left out.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the row does not suit the struct, or as [`get`](Self::get).
    pub fn get_struct<T: DeserializeOwned>(&self, key: &[Value<'_>]) -> Result<Option<T>> {
        let names = self.schema().columns().iter().map(|column| column.name());
        self.get(key)?.map(|row| read::to_struct(names, &row)).transpose()
    }
}

impl Batch {
    /// Adds [`Table::insert_struct`] to the batch.
    ///
    /// # Errors
    ///
    /// If the struct does not suit the schema. The batch is then as it was.
    pub fn insert_struct(&mut self, table: &Table, row: &impl Serialize) -> Result<()> {
        self.insert_row(table, &write::Fields::of(table.schema(), row)?.values())
    }
}

impl TableLoader {
    /// Adds a struct, as [`Table::insert_struct`] reads it.
    ///
    /// # Errors
    ///
    /// As [`insert`](Self::insert).
    pub fn insert_struct(&mut self, row: &impl Serialize) -> Result<()> {
        let fields = write::Fields::of(self.schema(), row)?;
        self.insert(&fields.values())
    }
}

impl Query {
    /// Runs the query, and gives its rows as structs.
    ///
    /// # Errors
    ///
    /// As [`rows`](Self::rows). A row that does not suit the struct is an error of its own.
    pub fn structs<T: DeserializeOwned>(&self) -> Result<impl Iterator<Item = Result<T>> + use<T>> {
        let names = Vec::from_iter(self.columns()?.into_iter().map(|(name, _)| name.to_owned()));
        let convert =
            move |row: Result<Row>| read::to_struct(names.iter().map(String::as_str), &row?);
        Ok(self.rows()?.map(convert))
    }
}
