//! The rows of a query as structs and as record batches.

#[cfg(feature = "serde")]
use serde::de::DeserializeOwned;

#[cfg(feature = "arrow")]
use crate::arrow::Batches;
use crate::{Query, Result};
#[cfg(feature = "serde")]
use crate::{Row, structs::to_struct};

#[cfg(feature = "serde")]
impl Query {
    /// Runs the query, and gives its rows as structs.
    ///
    /// # Errors
    ///
    /// As [`rows`](Self::rows). A row that does not suit the struct is an error of its own.
    pub fn structs<T: DeserializeOwned>(&self) -> Result<impl Iterator<Item = Result<T>> + use<T>> {
        let names = Vec::from_iter(self.columns()?.into_iter().map(|(name, _)| name));
        let convert = move |row: Result<Row>| to_struct(names.iter().map(String::as_str), &row?);
        Ok(self.rows()?.map(convert))
    }
}

#[cfg(feature = "arrow")]
impl Query {
    /// Runs the query, and gives its rows as record batches.
    ///
    /// No unit of Arrow's holds every timestamp. A column is in microseconds if they are exact, else
    /// in nanoseconds if they reach, else text. That goes by all rows of the table, so every result
    /// from one state of it has the same types.
    ///
    /// # Errors
    ///
    /// As [`rows`](Self::rows).
    pub fn batches(&self) -> Result<Batches> {
        Batches::new(self)
    }

    /// The schema that [`batches`](Self::batches) would have now. The query is not run.
    ///
    /// # Errors
    ///
    /// As [`rows`](Self::rows).
    pub fn arrow_schema(&self) -> Result<arrow_schema::SchemaRef> {
        crate::arrow::schema_of(self)
    }
}
