//! The tables of a store.

#[cfg(feature = "arrow")]
use arrow_array::RecordBatchReader;

#[cfg(doc)]
use crate::Error;
#[cfg(feature = "arrow")]
use crate::Rules;
use crate::table::{catalog, part, verify_tables};
use crate::{Combine, Counters, Part, Result, Schema, Store, Table, TableLoader, Verification};

impl Store {
    /// Creates an empty table.
    ///
    /// # Errors
    ///
    /// [`Error::AlreadyExists`] if the name is taken, or any error of a write.
    pub fn create_table(&self, name: &str, schema: Schema) -> Result<Table> {
        catalog::create(self, name, schema)
    }

    /// Opens a table.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchTable`] if there is none of this name.
    pub fn table(&self, name: &str) -> Result<Table> {
        catalog::open(self, name)
    }

    /// The names of all tables, sorted.
    pub fn tables(&self) -> Vec<String> {
        catalog::names(self)
    }

    /// Removes a table and all its rows.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchTable`] if there is none of this name, or any error of a write.
    pub fn drop_table(&self, name: &str) -> Result<()> {
        catalog::remove(self, name)
    }

    /// Gives a table another name, durably. Its handles and views go on under the old one.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchTable`], [`Error::AlreadyExists`] if the new name is taken, or any error of a
    /// write.
    pub fn rename_table(&self, old: &str, new: &str) -> Result<()> {
        catalog::rename(self, old, new)
    }

    /// The counters of this name, which hold the sum, the least or the greatest of what they are
    /// given. Unless the store is read-only, missing ones are created. They are listed and dropped
    /// as a table.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] for another way to combine, or if the name is that of a table of
    /// another kind; [`Error::AlreadyExists`] if a keyspace has it; or any error of a write.
    pub fn counters(&self, name: &str, combine: Combine) -> Result<Counters> {
        Counters::open(self, name, combine)
    }

    /// Starts a load into a new table, which exists only once the load has finished.
    ///
    /// # Errors
    ///
    /// [`Error::AlreadyExists`] if the name is taken, or any error of a write.
    pub fn table_loader(&self, name: &str, schema: Schema) -> Result<TableLoader> {
        TableLoader::creating(self, name, schema)
    }

    /// Starts a load into a new table, which takes the place of any table of this name as the load
    /// finishes. For handles of the old table, that is as if it had been dropped.
    ///
    /// # Errors
    ///
    /// [`Error::AlreadyExists`] if a keyspace has the name, or any error of a write.
    pub fn replacing_loader(&self, name: &str, schema: Schema) -> Result<TableLoader> {
        TableLoader::replacing(self, name, schema)
    }

    /// Checks parts and adds them to a table, durably and all at once. A missing table is created.
    ///
    /// A later part wins a key over an earlier one, and all win over what the table has, unless
    /// its rules say otherwise. Those that the table has adopted before are left out; the number of
    /// the others is returned. Runs are hard-linked, or copied where that cannot be done, so the
    /// parts can be removed afterwards.
    ///
    /// # Errors
    ///
    /// [`Error::BadPart`] names one that is damaged, has another schema than the table, or is
    /// new and comes before one that is not;
    /// [`Error::Conflict`] as for a load; or any error of a write. Nothing is adopted then.
    pub fn adopt(&self, name: &str, parts: &[Part]) -> Result<usize> {
        part::adopt(self, name, parts, true)
    }

    /// The same for parts that have passed [`Part::verify`] elsewhere. Only the ends of their files
    /// are read.
    ///
    /// # Errors
    ///
    /// As [`adopt`](Self::adopt).
    pub fn adopt_verified(&self, name: &str, parts: &[Part]) -> Result<usize> {
        part::adopt(self, name, parts, false)
    }

    /// Reads all of the store, and checks every checksum, the order and index of every run, the
    /// runs against the manifest, and every row against its schema. Writes may go on meanwhile.
    ///
    /// Damage is not an error here: it is listed in the result.
    pub fn verify(&self) -> Result<Verification> {
        let mut found = self.verify_files()?;
        // Rows cannot be read from damaged files, and would only repeat their errors.
        if found.damage.is_empty() {
            found.damage = verify_tables(self)?;
        }
        Ok(found)
    }
}

#[cfg(feature = "arrow")]
impl Store {
    /// Loads a stream of batches into a table, all or nothing, and returns the table. A missing
    /// table is created with `key`. For one that exists, `key` is its key or empty.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the key is wrong or the stream fails, or as
    /// [`TableLoader::insert_batch`] and [`TableLoader::finish`].
    pub fn load_batches(
        &self,
        name: &str,
        key: &[&str],
        batches: impl RecordBatchReader,
    ) -> Result<Table> {
        self.load_batches_with_rules(name, key, &Rules::default(), batches)
    }

    /// The same, with the rules that a missing table is created with. One that exists must have
    /// each of them.
    ///
    /// # Errors
    ///
    /// As [`load_batches`](Self::load_batches), and if the rules do not suit the table.
    pub fn load_batches_with_rules(
        &self,
        name: &str,
        key: &[&str],
        rules: &Rules,
        batches: impl RecordBatchReader,
    ) -> Result<Table> {
        crate::arrow::load_batches(self, name, key, rules, batches)
    }
}
