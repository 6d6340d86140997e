//! Bulk loads of rows. The rows and the table's definition are committed in one step or not at all.

use std::fmt;
use std::sync::Arc;

use notree_formats::fold::Rule;
use notree_formats::typed::alter;
use notree_formats::typed::definition::{Definition, History};
use notree_formats::typed::record::Encoder;
use notree_formats::typed::rules::decide_conflicts;

use super::arrival;
use super::buffer::RowBuffer;
use super::conflicts::{ConflictResolver, OnConflict};
use super::encoding::stored_definition;
use super::handle::Table;
use super::widening;
use crate::{Error, Loader, Result, Schema, Store, Type, Value};

/// Loads any number of rows in any order, within the store's memory budget. The last row of a key
/// wins, unless the table has [`Rules`](crate::Rules). Nothing is visible before
/// [`finish`](Self::finish), and dropping the loader undoes it.
#[must_use = "a load does nothing until it is finished"]
pub struct TableLoader {
    sink: RecordSink,
    name: String,
    schema: Schema,
    history: History,
    encoder: Encoder,
    /// The table as it is without this load.
    existing: Option<Table>,
    /// How many rows have come in record batches.
    #[cfg_attr(not(feature = "arrow"), expect(dead_code))]
    pub(crate) batch_rows: u64,
}

/// Where encoded rows go.
struct RecordSink {
    loader: Loader,
    /// Holds them back, unless the last row of a key simply wins.
    resolver: Option<Box<ConflictResolver>>,
    /// The next row's number, in a table without a key.
    next_arrival: Option<u64>,
    is_empty: bool,
    rule: Option<Arc<Rule>>,
    stamped: Vec<u8>,
}

impl TableLoader {
    /// A load into a new table, whose name must be free.
    pub(crate) fn creating(store: &Store, name: &str, schema: Schema) -> Result<Self> {
        if store.find_keyspace(name)?.is_some() {
            return Err(Error::AlreadyExists { name: name.to_owned() });
        }
        Self::replacing(store, name, schema)
    }

    /// A load into a new table, which takes the place of any table of this name.
    pub(crate) fn replacing(store: &Store, name: &str, schema: Schema) -> Result<Self> {
        let old_metadata = store.find_keyspace(name)?.map(|old| old.metadata()).transpose()?;
        let is_plain_keyspace = old_metadata.as_ref().is_some_and(|metadata| metadata.is_empty());
        if is_plain_keyspace {
            return Err(Error::AlreadyExists { name: name.to_owned() });
        }
        let definition = Definition::new(schema);
        let loader = store.loader(name, old_metadata.as_deref(), &definition.encode())?;
        Ok(Self::new(loader.replacing(), name, definition))
    }

    /// A load that adds to a table.
    pub(crate) fn extending(table: &Table) -> Result<Self> {
        let (name, loader) = (table.name(), table.keyspace().loader()?);
        let definition = stored_definition(name, loader.metadata())?;
        let existing = Some(Table::new(table.keyspace().clone(), definition.clone()));
        Ok(Self { existing, ..Self::new(loader, name, definition) })
    }

    fn new(loader: Loader, name: &str, definition: Definition) -> Self {
        let rule = Rule::of_table(&definition);
        let Definition { schema, next_arrival, history } = definition;
        let next_arrival = schema.key().is_empty().then_some(next_arrival);
        let sink = RecordSink {
            loader,
            resolver: None,
            next_arrival,
            is_empty: true,
            rule,
            stamped: Vec::new(),
        };
        let encoder = Encoder::default();
        Self { sink, name: name.into(), schema, history, encoder, existing: None, batch_rows: 0 }
    }

    /// The schema that the table will have.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Appends a column, which is null in all earlier rows. Handles of the table that were made
    /// before the load finished go on without it.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the name is empty or taken, or there are too many columns.
    pub fn add_column(&mut self, name: &str, value_type: Type) -> Result<()> {
        self.schema = self.schema.to_builder().column(name, value_type).build()?;
        self.define_table();
        Ok(())
    }

    /// Says what becomes of a row whose key the table or an earlier row has.
    ///
    /// With any rule but the default, rows are first sorted in scratch space, and are compared with
    /// the table in [`finish`](Self::finish). Other writers of the table wait from then until the
    /// rows are committed.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if a row has been added already, or if the table's own rules say
    /// what becomes of such a row.
    pub fn on_conflict(&mut self, rule: OnConflict) -> Result<()> {
        if !self.sink.is_empty {
            return Err(Error::invalid("the rule for conflicts must be set before the first row"));
        }
        let rules = self.schema.rules();
        if rule != OnConflict::Replace && decide_conflicts(rules) {
            return Err(Error::invalid(format!(
                "the table's rules ({rules}) say what becomes of a repeated key, so a load cannot"
            )));
        }
        let is_needed = rule != OnConflict::Replace && !self.schema.key().is_empty();
        let budget_bytes = self.sink.loader.store().budget_bytes();
        self.sink.resolver = is_needed.then(|| ConflictResolver::new(rule, budget_bytes).into());
        Ok(())
    }

    /// Adds a row, with one value for each column.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the values do not suit the schema, after which the load can
    /// go on; or any error of a write.
    pub fn insert(&mut self, row: &[Value<'_>]) -> Result<()> {
        let (key, value) = self.encoder.row(&self.schema, row, 0)?;
        self.sink.add(key, value)
    }

    /// Adds the rows of a buffer, in their order.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the buffer has another schema, or any error of a write.
    pub fn append(&mut self, rows: &RowBuffer<'_>) -> Result<()> {
        if *rows.schema() != self.schema || !alter::store_alike(rows.schema(), &self.schema) {
            return Err(Error::invalid("the buffer's schema is not the table's"));
        }
        rows.records().try_for_each(|(key, value)| self.sink.add(key, value))
    }

    /// The same for a buffer of the loader's own schema. Errors count rows on from `rows_before`.
    #[cfg(feature = "arrow")]
    pub(crate) fn append_numbered(&mut self, rows: &RowBuffer<'_>, rows_before: u64) -> Result<()> {
        let mut numbered = rows.records().zip(rows_before + 1..);
        numbered.try_for_each(|((key, value), row)| {
            self.sink.add(key, value).map_err(|error| error.in_row(row))
        })
    }

    /// Commits all rows at once, durably.
    ///
    /// # Errors
    ///
    /// [`Error::Conflict`] if the table was created, dropped, renamed or altered meanwhile, which
    /// its first upsert of only some columns and `forget_deleted` also do, or if it has no key and
    /// someone else has begun to append to it; [`Error::DuplicateKey`] under [`OnConflict::Error`];
    /// or any error of a write. Nothing is loaded then.
    pub fn finish(mut self) -> Result<()> {
        self.check_retyped_columns()?;
        self.define_table();
        let RecordSink { mut loader, resolver, .. } = self.sink;
        if let Some(resolver) = resolver {
            let existing = self.existing.as_ref().map(Table::keyspace);
            resolver.resolve(&self.name, &self.schema, existing, &mut loader)?;
        }
        loader.finish()
    }

    /// Rows may have been written since the new types were chosen, and none can be from here on.
    fn check_retyped_columns(&mut self) -> Result<()> {
        let Some(table) = &self.existing else { return Ok(()) };
        let retyped = widening::retyped(table.schema(), &self.schema);
        if !retyped.is_empty() {
            self.sink.loader.exclude_writers()?;
            self.history.revision += 1;
        }
        retyped
            .iter()
            .try_for_each(|&(position, wide)| widening::check_holds(table, position, wide))
    }

    fn define_table(&mut self) {
        let (schema, next_arrival) = (self.schema.clone(), self.sink.next_arrival.unwrap_or(0));
        let definition = Definition { schema, next_arrival, history: self.history };
        self.sink.loader.set_metadata(&definition.encode());
        self.sink.rule = Rule::of_table(&definition);
    }

    /// Takes over what the history of another table says of the rows that are copied from it.
    pub(super) fn inherit(&mut self, other: History) {
        let History { has_patches, forgotten_below, expired_before, .. } = &mut self.history;
        *has_patches |= other.has_patches;
        *forgotten_below = other.forgotten_below.max(*forgotten_below);
        *expired_before = other.expired_before.max(*expired_before);
        self.define_table();
    }

    /// Adds a record that another table has taken, and whose version therefore needs no check.
    pub(super) fn add_copied(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        self.sink.add_admitted(key, value)
    }

    /// Whether the table has no rows but those of this load.
    pub(super) fn is_new_table(&self) -> bool {
        self.existing.is_none()
    }
}

/// Has a load change its table's schema too, in the same commit. `new` must have been made from `old`
/// by adding columns and giving others wider types.
///
/// # Errors
///
/// [`Error::Conflict`] if the table's schema is no longer `old`.
pub fn evolve_schema(loader: &mut TableLoader, old: &Schema, new: &Schema) -> Result<()> {
    if loader.schema != *old || !alter::store_alike(&loader.schema, old) {
        return Err(Error::Conflict { name: loader.name.clone() });
    }
    loader.schema = new.clone();
    loader.define_table();
    Ok(())
}

impl RecordSink {
    #[inline]
    fn add(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        self.rule.iter().try_for_each(|rule| rule.admit(value))?;
        self.add_admitted(key, value)
    }

    #[inline]
    fn add_admitted(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        self.is_empty = false;
        let value = match &self.rule {
            Some(rule) => {
                rule.stamp(value, || self.loader.store().time_for(rule), &mut self.stamped)
            }
            None => value,
        };
        match (&mut self.next_arrival, &mut self.resolver) {
            (Some(next), _) => {
                let number = *next;
                *next = arrival::advance(number, 1)?;
                self.loader.insert(number.to_be_bytes(), value)
            }
            (None, Some(resolver)) => resolver.hold(key, value),
            (None, None) => self.loader.insert(key, value),
        }
    }
}

impl fmt::Debug for TableLoader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("TableLoader").field("schema", &self.schema).finish_non_exhaustive()
    }
}
