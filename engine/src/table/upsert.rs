//! Writes rows that name their columns. One that leaves some out is stored as a patch, which a read
//! or a merge lays over the older row. Nothing is looked up.

use notree_formats::fold;
use notree_formats::typed::definition::Definition;
use notree_formats::typed::record::{Encoder, check_change_size};
use smallvec::{SmallVec, smallvec};

use super::encoding::{stored_definition, unreadable};
use super::handle::Table;
use super::names;
use crate::{Batch, Error, Result, Value};

/// Adds rows with the same columns to a batch.
pub(crate) struct Upsert<'a> {
    table: &'a Table,
    batch: &'a mut Batch,
    /// Where each of the columns that are given is among the table's.
    pub(crate) positions: Vec<usize>,
    is_brought: Vec<bool>,
    is_partial: bool,
    /// Why this table takes no patch of these columns.
    refusal: Option<String>,
    has_made_patch: bool,
    encoder: Encoder,
    patch: Vec<u8>,
    stamped: Vec<u8>,
}

/// Has `fill` add rows with these columns. If anything fails, the batch can no longer be committed.
pub(crate) fn upsert(
    table: &Table,
    batch: &mut Batch,
    columns: &[&str],
    fill: impl FnOnce(&mut Upsert<'_>) -> Result<()>,
) -> Result<()> {
    let attempt = || {
        let definition = table.definition()?;
        let mut upsert = Upsert::new(table, batch, columns, &definition)?;
        fill(&mut upsert)?;
        if upsert.has_made_patch && !takes_patches(&definition) {
            allow_patches(table)?;
        }
        Ok(())
    };
    attempt().inspect_err(|error: &Error| batch.refuse(error.clone()))
}

/// The same for rows of values.
pub(crate) fn upsert_rows<'v>(
    table: &Table,
    batch: &mut Batch,
    columns: &[&str],
    rows: impl IntoIterator<Item: AsRef<[Value<'v>]>>,
) -> Result<()> {
    upsert(table, batch, columns, |upsert| {
        (1..).zip(rows).try_for_each(|(number, row)| {
            upsert.push_given(row.as_ref()).map_err(|error| error.in_row(number))
        })
    })
}

impl<'a> Upsert<'a> {
    fn new(
        table: &'a Table,
        batch: &'a mut Batch,
        columns: &[&str],
        current: &Definition,
    ) -> Result<Self> {
        let schema = table.schema();
        let positions = columns.iter().map(|name| names::position(table, name));
        let positions = positions.collect::<Result<Vec<_>>>()?;
        let mut is_brought = vec![false; schema.columns().len()];
        for (name, &position) in columns.iter().zip(&positions) {
            if std::mem::replace(&mut is_brought[position], true) {
                return Err(Error::invalid(format!("two columns are named {name:?}")));
            }
        }
        let rules = schema.rules();
        let key = schema.key().iter().map(|&position| ("key", schema.columns()[position].name()));
        let mut needed = key.chain(rules.version_column().map(|name| ("version", name)));
        if let Some((role, name)) = needed.find(|(_, name)| !columns.contains(name)) {
            return Err(Error::invalid(format!("an upsert must bring the {role} column {name:?}")));
        }

        let is_implied = rules.deleted_column().is_some_and(|name| !columns.contains(&name));
        // Columns may have been added since the handle was made, and those keep their values too.
        let lacks_columns =
            columns.len() + usize::from(is_implied) < current.schema.columns().len();
        Ok(Self {
            is_partial: lacks_columns && !schema.key().is_empty(),
            refusal: refusal_of_patches(table, columns),
            has_made_patch: false,
            encoder: Encoder::default(),
            patch: Vec::new(),
            stamped: Vec::new(),
            table,
            batch,
            positions,
            is_brought,
        })
    }

    /// Adds a row with a value for each column that is given.
    fn push_given(&mut self, row: &[Value<'_>]) -> Result<()> {
        let (given, wanted) = (row.len(), self.positions.len());
        if given != wanted {
            return Err(Error::invalid(format!("it has {given} values for {wanted} columns")));
        }
        let mut values: SmallVec<[Value<'_>; 32]> = smallvec![Value::Null; self.is_brought.len()];
        self.positions.iter().zip(row).for_each(|(&position, &value)| values[position] = value);
        self.push(&values)
    }

    /// Adds a row with a value for each of the table's columns. Those that are not given are null.
    #[inline]
    pub(crate) fn push(&mut self, values: &[Value<'_>]) -> Result<()> {
        let (table, schema) = (self.table, self.table.schema());
        if schema.key().is_empty() {
            return table
                .with_record(values, |key, value| self.batch.insert(table.keyspace(), key, value));
        }
        let (key, mut value) = self.encoder.row(schema, values, 0)?;
        if self.is_partial {
            let is_patch = fold::patch(schema, value, &self.is_brought, &mut self.patch)
                .map_err(|cause| unreadable(table.name(), cause))?;
            if let Some(cause) = self.refusal.as_ref().filter(|_| is_patch) {
                return Err(Error::invalid(cause));
            }
            check_change_size(schema, value, is_patch)?;
            self.has_made_patch |= is_patch;
            value = &self.patch;
        }
        self.batch.insert(table.keyspace(), key, table.stamp(value, &mut self.stamped));
        Ok(())
    }
}

/// What a patch adds to must not depend on whether a merge has dropped an expired row.
fn refusal_of_patches(table: &Table, columns: &[&str]) -> Option<String> {
    let schema = table.schema();
    let (name, _) = schema.rules().expiry()?;
    if schema.position(name).is_some_and(|position| schema.key().contains(&position)) {
        None
    } else if schema.rules().version_column().is_some() {
        Some("a table with both version_by and expire takes only rows with all its columns".into())
    } else {
        (!columns.contains(&name))
            .then(|| format!("an upsert must bring the expiry column {name:?}"))
    }
}

fn takes_patches(definition: &Definition) -> bool {
    definition.history.has_patches || definition.schema.rules().combined().next().is_some()
}

/// Notes in the table's definition, durably, that its records have to be folded from now on.
fn allow_patches(table: &Table) -> Result<()> {
    loop {
        let mut loader = table.keyspace().loader()?;
        let mut definition = stored_definition(table.name(), loader.metadata())?;
        if std::mem::replace(&mut definition.history.has_patches, true) {
            return Ok(());
        }
        loader.set_metadata(&definition.encode());
        match loader.finish() {
            Err(Error::Conflict { .. }) => {}
            result => return result,
        }
    }
}
