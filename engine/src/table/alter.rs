//! Changes a table's schema in one manifest edit. No row is rewritten.

use std::time::Duration;

use notree_formats::fold::Rule;
use notree_formats::typed::alter;
use notree_formats::typed::definition::Definition;

use super::handle::Table;
use super::{catalog, exclusive, names, widening};
use crate::{Error, Result, Schema, Type};

/// Changes to a table's schema, from [`Table::alter`]. They apply in the order given, all or none.
///
/// ```
/// use notree::{Schema, Store, Type, Value};
///
/// # let folder = tempfile::tempdir()?;
/// let schema = Schema::builder().column("id", Type::Integer).column("kg", Type::Integer);
/// let parcels = Store::open(folder.path())?.create_table("parcels", schema.key(["id"]).build()?)?;
/// parcels.insert(&[1.into(), 12.into()])?;
///
/// let alteration = parcels.alter().widen_column("kg", Type::Float).rename_column("kg", "weight");
/// let parcels = alteration.commit()?;
/// assert_eq!(parcels.get(&[1.into()])?.unwrap().get(1), Value::Float(12.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use = "an alteration does nothing until it is committed"]
pub struct Alteration {
    table: Table,
    /// Each with the name of its column.
    steps: Vec<(String, Step)>,
}

#[derive(Debug, Clone)]
enum Step {
    Add(Type),
    Drop,
    Rename(String),
    Widen(Type),
    Expire(Duration),
}

impl Alteration {
    pub(crate) fn new(table: Table) -> Self {
        Self { table, steps: Vec::new() }
    }

    /// Appends a column, which is null in the rows that there are.
    pub fn add_column(self, name: impl Into<String>, value_type: Type) -> Self {
        self.then(name, Step::Add(value_type))
    }

    /// Drops a column that neither the key nor a rule other than `combine` uses. Its values stay on
    /// the disk until their rows are written again.
    pub fn drop_column(self, name: impl Into<String>) -> Self {
        self.then(name, Step::Drop)
    }

    /// Renames a column, in the key and the rules too.
    pub fn rename_column(self, old: impl Into<String>, new: impl Into<String>) -> Self {
        self.then(old, Step::Rename(new.into()))
    }

    /// Gives a column a type that holds each of its values exactly: integers become floats or
    /// decimals, decimals get another scale, dates become times, JSON becomes text, and text bytes.
    /// A column that is all null takes any type. Where it depends on the values, the table is read.
    pub fn widen_column(self, name: impl Into<String>, value_type: Type) -> Self {
        self.then(name, Step::Widen(value_type))
    }

    /// Has rows [expire](crate::Rules::expire), or changes the age at which they do. Those that have
    /// expired stay so. A table whose rows may add to one another is settled before they first do.
    pub fn expire(self, column: impl Into<String>, age: Duration) -> Self {
        self.then(column, Step::Expire(age))
    }

    /// Makes the changes, durably, and returns a handle that knows them. Other writers of the table
    /// wait meanwhile.
    ///
    /// After a column has been dropped or widened, or the expiry changed, earlier handles and views
    /// give [`Error::TableChanged`]. Otherwise they go on with the columns and names that they know.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchColumn`]; [`Error::InvalidArgument`] if a change would lose a value or break
    /// the key or a rule; or any error of a write. Nothing is changed then.
    pub fn commit(self) -> Result<Table> {
        let (mut loader, mut definition) = exclusive::begin(&self.table)?;
        let (rule, expiry) = (Rule::of_table(&definition), age_of(&definition.schema));
        for (name, step) in &self.steps {
            let so_far = Table::new(self.table.keyspace().clone(), definition.clone());
            step.apply(&so_far, name, &mut definition)?;
        }
        // Reads have gone by the old age until now, and what they have ceased to see stays gone.
        if let Some(rule) = rule.filter(|_| age_of(&definition.schema) != expiry) {
            definition.history.expired_before = rule.cutoff(self.table.store().time_for(&rule));
        }
        loader.set_metadata(&definition.encode());
        loader.finish()?;
        catalog::open_keyspace(self.table.keyspace().renewed()?)
    }

    fn then(mut self, column: impl Into<String>, step: Step) -> Self {
        self.steps.push((column.into(), step));
        self
    }
}

impl Step {
    /// `table` reads the rows with the schema of `definition`.
    fn apply(&self, table: &Table, name: &str, definition: &mut Definition) -> Result<()> {
        let (schema, position) = (table.schema(), || names::position(table, name));
        let altered = match *self {
            Self::Add(value_type) => schema.to_builder().column(name, value_type).build()?,
            Self::Rename(ref new) => alter::rename_column(schema, position()?, new)?,
            Self::Drop => alter::drop_column(schema, position()?)?,
            Self::Widen(value_type) => widen(table, position()?, value_type)?,
            Self::Expire(age) => {
                let altered = alter::expire(schema, position()?, age)?;
                prepare_to_expire(table, position()?, definition)?;
                altered
            }
        };
        let misleads_handles =
            !matches!(self, Self::Add(_) | Self::Rename(_)) && altered != *schema;
        definition.history.revision += u64::from(misleads_handles);
        // What was written while columns were combined has to be folded for good.
        definition.history.has_patches |= combines(schema) && !combines(&altered);
        definition.schema = altered;
        Ok(())
    }
}

fn widen(table: &Table, position: usize, wide: Type) -> Result<Schema> {
    let column = &table.schema().columns()[position];
    if column.value_type() == wide {
        // Whoever names a type means it, also for a column that has only nulls.
        let columns = table.schema().columns();
        let stays_untyped = |at: usize| at != position && alter::is_untyped(&columns[at]);
        return Ok(alter::with_untyped(table.schema(), stays_untyped));
    }
    let altered = alter::retype_column(table.schema(), position, wide)?;
    widening::check_holds(table, position, wide)?;
    Ok(altered)
}

/// Sees to it that no read depends on when the rows that expire are merged.
fn prepare_to_expire(table: &Table, position: usize, definition: &Definition) -> Result<()> {
    let Definition { schema, history, .. } = definition;
    let rows_add_up = history.has_patches || combines(schema);
    if age_of(schema).is_some() || schema.key().contains(&position) || !rows_add_up {
        return Ok(());
    }
    if schema.rules().version_column().is_some() {
        return Err(Error::invalid(
            "a table with version_by cannot expire once it has taken rows with only some columns",
        ));
    }
    // Changes that have not been folded yet do not say which rows had expired when they came.
    table.keyspace().settle()
}

fn age_of(schema: &Schema) -> Option<Duration> {
    schema.rules().expiry().map(|(_, age)| age)
}

fn combines(schema: &Schema) -> bool {
    schema.rules().combined().next().is_some()
}
