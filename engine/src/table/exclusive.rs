//! A change to a table that depends on what it holds. Other writers wait from its start to its end.

use notree_formats::typed::definition::Definition;

use super::encoding::stored_definition;
use super::handle::Table;
use crate::{Loader, Result};

/// A load that has the table to itself, and the table's definition, which stays as it is meanwhile.
pub(super) fn begin(table: &Table) -> Result<(Loader, Definition)> {
    loop {
        let mut loader = table.keyspace().loader()?;
        loader.exclude_writers()?;
        // Whoever had the table before may have changed its definition.
        if *table.keyspace().metadata()? == *loader.metadata() {
            let definition = stored_definition(table.name(), loader.metadata())?;
            return Ok((loader, definition));
        }
    }
}
