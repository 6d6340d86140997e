//! The ways to many rows of a table: scans, upserts, loads, queries and views. Also its rows as
//! structs, and its upkeep.

#[cfg(feature = "arrow")]
use arrow_array::RecordBatch;
#[cfg(feature = "serde")]
use serde::{Serialize, de::DeserializeOwned};

#[cfg(doc)]
use crate::Error;
use crate::query::{Scanned, Source, remove_where, update_where};
#[cfg(feature = "serde")]
use crate::structs::{Fields, to_struct};
use crate::table::purge;
use crate::table::upsert::upsert_rows;
use crate::{
    Alteration, Expression, Filter, Interrupt, Query, Result, Rows, Table, TableLoader, Value,
    View, ViewBuilder,
};

impl Table {
    /// Streams the rows in key order, as they are at this call.
    pub fn scan(&self) -> Rows {
        Rows::all(self)
    }

    /// Writes rows that have values for the named columns, in one logged, atomic append. The other
    /// columns keep their values, or are null in a new row. Nothing is looked up.
    ///
    /// ```
    /// use notree::{Rules, Schema, Store, Type, Value};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// let columns = Schema::builder().column("id", Type::Integer).column("version", Type::Integer);
    /// let schema = columns.column("city", Type::Text).key(["id"]).rules(Rules::default().version_by("version"));
    /// let people = Store::open(folder.path())?.create_table("people", schema.build()?)?;
    ///
    /// let columns = ["id", "version", "city"];
    /// people.upsert(&columns, [[7.into(), 2.into(), "Oslo".into()]])?;
    /// people.upsert(&columns, [[7.into(), 1.into(), "Rome".into()]])?;
    /// assert_eq!(people.get(&[7.into()])?.unwrap().get(2), Value::Text("Oslo"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchColumn`]; [`Error::InvalidArgument`] if the key, the version or the column of
    /// expiry is not among the columns, or a row does not suit them; or any error of a write.
    /// Nothing is written then.
    pub fn upsert<'a>(
        &self,
        columns: &[&str],
        rows: impl IntoIterator<Item: AsRef<[Value<'a>]>>,
    ) -> Result<()> {
        let mut batch = self.store().batch();
        upsert_rows(self, &mut batch, columns, rows)?;
        batch.commit()
    }

    /// The same with the rows of a record batch, whose columns are matched as in a load.
    ///
    /// # Errors
    ///
    /// As [`upsert`](Self::upsert).
    #[cfg(feature = "arrow")]
    pub fn upsert_batch(&self, rows: &RecordBatch) -> Result<()> {
        let mut batch = self.store().batch();
        crate::arrow::upsert_batch(self, &mut batch, rows)?;
        batch.commit()
    }

    /// Starts a load into this table.
    ///
    /// # Errors
    ///
    /// Any error of a write.
    pub fn loader(&self) -> Result<TableLoader> {
        TableLoader::extending(self)
    }

    /// Starts a query that scans the table within the store's memory budget, or only the key ranges
    /// that its filter allows. For many queries, a [`view`](Self::view) is far quicker.
    pub fn query(&self) -> Query {
        Query::new(Source::Scan(Scanned::new(self, None)))
    }

    /// Removes the rows that meet a filter, and returns how many there were.
    ///
    /// The removal is durable and all or nothing, and stays within the memory budget however many
    /// rows it takes. Other writers of the table wait until it ends.
    ///
    /// # Errors
    ///
    /// As [`Query::rows`], or any error of a write.
    pub fn remove_where(&self, filter: Filter) -> Result<u64> {
        remove_where(self, &filter, &Interrupt::default())
    }

    /// Gives some columns new values in the rows that meet a filter, and returns how many rows did.
    /// All values are computed from the row as it was, and a number is rounded to its column's places.
    ///
    /// The new row takes the old one's place whatever the table's [`Rules`](crate::Rules): it needs no
    /// greater version, and a sum starts again from its value. Otherwise it is like
    /// [`remove_where`](Self::remove_where).
    ///
    /// ```
    /// use notree::{Schema, Store, Type, Value, col};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// let schema = Schema::builder().column("item", Type::Text).column("stock", Type::Integer);
    /// let items = Store::open(folder.path())?.create_table("items", schema.key(["item"]).build()?)?;
    /// items.insert(&["nail".into(), 40.into()])?;
    ///
    /// assert_eq!(items.update_where(col("stock").lt(50), [("stock", col("stock") + 100)])?, 1);
    /// assert_eq!(items.get(&["nail".into()])?.unwrap().get(1), Value::Integer(140));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if a column is of the key, or cannot hold its value; or as
    /// [`remove_where`](Self::remove_where). No row is changed then.
    pub fn update_where(
        &self,
        filter: Filter,
        values: impl IntoIterator<Item = (impl Into<String>, impl Into<Expression>)>,
    ) -> Result<u64> {
        let values = values.into_iter().map(|(name, value)| (name.into(), value.into()));
        update_where(self, &filter, &Vec::from_iter(values), &Interrupt::default())
    }

    /// Removes the deleted and expired rows whose version is less than `below`, and counts them. They
    /// were kept to hide older versions, so from now on a write of such a version is refused.
    ///
    /// It reads the whole table, and other writers of the table wait until it ends.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the table has no versions or this is not one, or any error of
    /// a read or a write.
    pub fn forget_deleted(&self, below: Value<'_>) -> Result<u64> {
        purge::forget_deleted(self, below)
    }

    /// Has the next merge take all rows that have expired off the disk, and counts them. No read
    /// changes. Most tables do so by themselves, but not those whose rows may add to one another.
    ///
    /// If rows expire, it reads the whole table, and other writers of the table wait until it ends.
    ///
    /// # Errors
    ///
    /// Any error of a read or a write.
    pub fn remove_expired(&self) -> Result<u64> {
        purge::remove_expired(self)
    }

    /// Merges the table down to one level without its [expired](Self::remove_expired) rows, and waits
    /// until that is done.
    ///
    /// # Errors
    ///
    /// As [`Keyspace::settle`](crate::Keyspace::settle).
    pub fn settle(&self) -> Result<()> {
        self.remove_expired()?;
        self.keyspace().settle()
    }

    /// Starts a change of the table's schema.
    pub fn alter(&self) -> Alteration {
        Alteration::new(self.clone())
    }

    /// Loads the table into a view of at most 1 GiB.
    ///
    /// # Errors
    ///
    /// As [`ViewBuilder::build`].
    pub fn view(&self) -> Result<View> {
        self.view_builder().build()
    }

    /// Starts a view with options.
    pub fn view_builder(&self) -> ViewBuilder {
        ViewBuilder::new(self.clone())
    }
}

#[cfg(feature = "serde")]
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
        self.insert(&Fields::of(self.schema(), row)?.values())
    }

    /// The row with this key, as a struct. Columns that it has no field for are left out.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the row does not suit the struct, or as [`get`](Self::get).
    pub fn get_struct<T: DeserializeOwned>(&self, key: &[Value<'_>]) -> Result<Option<T>> {
        let names = self.schema().columns().iter().map(|column| column.name());
        self.get(key)?.map(|row| to_struct(names, &row)).transpose()
    }
}
