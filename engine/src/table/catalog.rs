//! Creating, finding, renaming and dropping tables. Tables and byte keyspaces share one set of names.

use std::sync::Arc;

use notree_formats::typed::definition::Definition;

use super::encoding::stored_definition;
use super::handle::Table;
use crate::{Error, Keyspace, Result, Schema, Store};

pub(crate) fn create(store: &Store, name: &str, schema: Schema) -> Result<Table> {
    let definition = Definition::new(schema);
    Ok(Table::new(store.create_keyspace(name, &definition.encode())?, definition))
}

pub(crate) fn open(store: &Store, name: &str) -> Result<Table> {
    let (keyspace, metadata) = find(store, name)?;
    Ok(Table::new(keyspace, stored_definition(name, &metadata)?))
}

/// The table that a keyspace holds.
pub(super) fn open_keyspace(keyspace: Keyspace) -> Result<Table> {
    let definition = stored_definition(keyspace.name(), &keyspace.metadata()?)?;
    Ok(Table::new(keyspace, definition))
}

/// The names of all tables, sorted.
pub(crate) fn names(store: &Store) -> Vec<String> {
    let is_table = |keyspace: &Keyspace| keyspace.metadata().is_ok_and(|bytes| !bytes.is_empty());
    let tables = store.catalog().into_iter().filter(is_table);
    let mut names = Vec::from_iter(tables.map(|table| table.name().to_owned()));
    names.sort_unstable();
    names
}

pub(crate) fn remove(store: &Store, name: &str) -> Result<()> {
    let (keyspace, _) = find(store, name)?;
    store.remove_keyspace(&keyspace)
}

pub(crate) fn rename(store: &Store, old: &str, new: &str) -> Result<()> {
    let (keyspace, _) = find(store, old)?;
    keyspace.rename(new)
}

/// Whether the table has been neither dropped, replaced, renamed nor altered but for more columns,
/// so that the handle's names still stand for what they did.
pub fn still_exists(table: &Table) -> Result<bool> {
    let is_as_known = |definition: Definition| {
        let has_same_columns = definition.schema.columns().starts_with(table.schema().columns());
        Ok(has_same_columns && table.keyspace().renewed()?.name() == table.name())
    };
    match table.definition().and_then(is_as_known) {
        Ok(is_as_known) => Ok(is_as_known),
        Err(Error::NoSuchKeyspace { .. } | Error::TableChanged { .. }) => Ok(false),
        Err(error) => Err(error),
    }
}

/// A table's keyspace, with its metadata.
fn find(store: &Store, name: &str) -> Result<(Keyspace, Arc<[u8]>)> {
    let missing = || Error::NoSuchTable { name: name.to_owned() };
    let keyspace = store.find_keyspace(name)?.ok_or_else(missing)?;
    let metadata = match keyspace.metadata() {
        Err(Error::TableChanged { .. }) => return find(store, name),
        metadata => metadata?,
    };
    if metadata.is_empty() { Err(missing()) } else { Ok((keyspace, metadata)) }
}
