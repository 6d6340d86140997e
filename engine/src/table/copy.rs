//! Copies a table into a load with all that its rules need to go on: the versions of deleted rows
//! and of single columns, and exact sums.

use notree_formats::fold::{self, Rule};
use notree_formats::key;
use notree_formats::typed::definition::Definition;

use super::encoding::stored_definition;
use super::handle::Table;
use super::loader::TableLoader;
use crate::{Error, Result, Schema};

pub(crate) fn copy(source: &Table, loader: &mut TableLoader) -> Result<()> {
    if !loader.is_new_table() {
        return Err(Error::invalid("a table can be copied only into the load of a new one"));
    }
    let (snapshot, name) = (source.store().snapshot(), source.name());
    let definition = stored_definition(name, &snapshot.metadata(source.keyspace())?)?;
    let rule = Rule::of_table(&definition).map(|rule| (source.store().time_for(&rule), rule));
    let Definition { schema: from, mut history, .. } = definition;
    // Without versions, what is copied is whole or is combined anyway.
    history.has_patches &= from.rules().version_column().is_some();
    check_fit(name, &from, loader.schema())?;
    for column in from.columns() {
        if loader.schema().position(column.name()).is_none() {
            loader.add_column(column.name(), column.value_type())?;
        }
    }
    loader.inherit(history);

    let to = loader.schema().clone();
    let sources = Vec::from_iter(to.columns().iter().map(|column| from.position(column.name())));
    let mut changes = snapshot.scan(source.keyspace(), key::everything()).changes();
    let mut copied = Vec::new();
    while let Some((key, change)) = changes.next()? {
        let kept = match &rule {
            Some((now, rule)) => rule.for_copy(key, change, *now),
            None => Some(change),
        };
        if let Some(change) = kept {
            fold::transcribe(&from, change, &to, &sources, &mut copied)
                .map_err(|cause| source.unreadable_row(key, change, cause))?;
            loader.add_copied(key, &copied)?;
        }
    }
    Ok(())
}

fn check_fit(name: &str, from: &Schema, to: &Schema) -> Result<()> {
    let refuse = |cause: String| Err(Error::invalid(format!("cannot copy {name:?}: {cause}")));
    let key = |schema: &Schema| {
        Vec::from_iter(schema.key().iter().map(|&at| schema.columns()[at].clone()))
    };
    if key(from) != key(to) {
        return refuse("it has another key".to_owned());
    }
    if from.rules() != to.rules() {
        return refuse(format!("its rules are {}, not {}", from.rules(), to.rules()));
    }
    for column in from.columns() {
        let (name, given) = (column.name(), column.value_type());
        let wanted = to.position(name).map(|position| to.columns()[position].value_type());
        if let Some(wanted) = wanted.filter(|wanted| *wanted != given) {
            return refuse(format!("its column {name:?} is {given}, not {wanted}"));
        }
    }
    Ok(())
}
