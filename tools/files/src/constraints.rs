//! What the options and an existing table ask of columns, before it is known which there are.

use notree::{Rules, Schema, Table, Type};
use notree_formats::typed::alter;
use notree_text::names::{self, Matcher};
use notree_text::values::is_temporal;

use crate::error::Result;
use crate::options::ReadOptions;
use crate::rules;

/// The table that is loaded.
#[derive(Clone, Copy)]
pub struct TargetTable<'a> {
    pub key: &'a [String],
    /// Those of a new table. One that exists has its own.
    pub rules: &'a Rules,
    /// Its schema, if it exists and stays.
    pub existing: Option<&'a Schema>,
    /// The table itself, if the load may widen its columns.
    pub stored: Option<&'a Table>,
    /// Whether it takes the key and the rules that the inputs declare, where it has none.
    pub takes_declared: bool,
    pub sorting: Option<Sorting>,
}

/// The rows go to a sorted file rather than a table, so their keys may be null.
#[derive(Clone, Copy)]
pub struct Sorting {
    /// Whether rows are dropped for their key, which then must not make one value of two cells.
    pub is_unique: bool,
    /// Whether cells are written as they are, so that only the key needs types.
    pub keeps_spelling: bool,
}

pub struct Constraints {
    pub key: Matcher,
    pub rules: Rules,
    pub sorting: Option<Sorting>,
    /// The columns of `version_by`, `deleted_by` and `expire`. Each has one name or none.
    pub version: Matcher,
    deleted: Matcher,
    expiry: Matcher,
    /// Empty if all columns are loaded.
    pub picked: Matcher,
    /// The table, if the load may widen its columns.
    pub stored: Option<Table>,
    forced: TypedColumns,
    /// The columns of [`ReadOptions::column_date_formats`], each with a type for all that it reads.
    dated: TypedColumns,
    existing: TypedColumns,
}

/// A type that is not up to the cells.
#[derive(Clone, Copy)]
pub struct FixedType {
    pub value_type: Type,
    /// Whether [`ReadOptions::types`] or `deleted_by` asks for it, which lets a cell lose its
    /// spelling.
    pub is_forced: bool,
    /// Whether the table's column has it.
    pub is_stored: bool,
    /// The column's place among [`ReadOptions::column_date_formats`].
    pub date_format: Option<usize>,
    /// Whether it gives way to a wider one, if they need that.
    pub may_widen: bool,
}

struct TypedColumns {
    names: Matcher,
    types: Vec<Type>,
}

impl TypedColumns {
    fn new<'a>(columns: impl Iterator<Item = (&'a str, Type)>) -> Self {
        let (names, types): (Vec<_>, _) = columns.unzip();
        Self { names: Matcher::new(names), types }
    }

    fn type_of(&self, name: &str, siblings: &[String]) -> Option<Type> {
        self.names.find(name, siblings).map(|position| self.types[position])
    }
}

impl Constraints {
    pub fn new(options: &ReadOptions, table: TargetTable<'_>) -> Self {
        let key = match table.existing {
            Some(schema) => Matcher::new(names::of_key(schema)),
            None => Matcher::new(table.key),
        };
        let forced = options.types.iter().map(|(name, value_type)| (name.as_str(), *value_type));
        let dated = options.column_date_formats.iter();
        let dated = dated.map(|(name, format)| (name.as_str(), format.value_type(true)));
        let existing = table.existing.into_iter().flat_map(Schema::columns);
        let rules = table.existing.map_or(table.rules, Schema::rules);
        Self {
            key,
            rules: rules.clone(),
            sorting: table.sorting,
            version: Matcher::new(rules.version_column()),
            deleted: Matcher::new(rules.deleted_column()),
            expiry: Matcher::new(rules.expiry().map(|(column, _)| column)),
            picked: Matcher::new(options.columns.iter().filter(|_| !options.no_header)),
            stored: table.stored.cloned(),
            forced: TypedColumns::new(forced),
            dated: TypedColumns::new(dated),
            existing: TypedColumns::new(
                existing.map(|column| (column.name(), column.value_type())),
            ),
        }
    }

    /// The names of the columns that the table has already.
    pub fn table_names(&self) -> &[String] {
        self.existing.names.names()
    }

    /// Turns the columns of the key and the rules that are given by their numbers into names. Those
    /// of a table that exists are names already.
    pub fn name_columns(&mut self, names: &[String]) -> Result<()> {
        if !self.table_names().is_empty() {
            return Ok(());
        }
        for columns in [&mut self.key, &mut self.version, &mut self.deleted, &mut self.expiry] {
            let named = columns.names().iter().map(|wanted| names::by_number(wanted, names));
            *columns = Matcher::new(named.collect::<Vec<_>>());
        }
        self.rules = rules::without_numbers(&self.rules, names)?;
        Ok(())
    }

    /// Whether a column is loaded. `siblings` are the other names of the same input.
    pub fn picks(&self, name: &str, siblings: &[String]) -> bool {
        let loaded = [&self.picked, &self.key, &self.version, &self.deleted, &self.expiry];
        self.picked.names().is_empty()
            || loaded.iter().any(|columns| columns.find(name, siblings).is_some())
    }

    /// Every column that an option or the table names.
    pub fn named_columns(&self) -> impl Iterator<Item = &str> {
        let rules = [&self.version, &self.deleted, &self.expiry];
        let others =
            [&self.key, &self.picked, &self.forced.names, &self.dated.names, &self.existing.names];
        let names = rules.into_iter().chain(others).flat_map(Matcher::names).map(String::as_str);
        names.chain(self.rules.combined().map(|(column, _)| column))
    }

    pub fn fixed_type(&self, name: &str, siblings: &[String]) -> Option<FixedType> {
        let flag = self.deleted.find(name, siblings).map(|_| Type::Boolean);
        let forced = self.forced.type_of(name, siblings).or(flag);
        let date_format = self.dated.names.find(name, siblings);
        let position = self.existing.names.find(name, siblings);
        let schema = self.stored.as_ref().map(Table::schema).zip(position);
        let is_untyped =
            schema.is_some_and(|(schema, at)| alter::is_untyped(&schema.columns()[at]));
        let stored = position.map(|at| self.existing.types[at]);
        let stored =
            stored.filter(|&stored| !is_untyped && (date_format.is_none() || is_temporal(stored)));

        let value_type = forced.or(stored).or(date_format.map(|at| self.dated.types[at]))?;
        let (is_forced, is_stored) = (forced.is_some(), stored == Some(value_type));
        let is_retypable =
            schema.is_some_and(|(schema, at)| alter::check_retypable(schema, at).is_ok());
        let has_wider = matches!(value_type, Type::Integer | Type::Decimal { .. } | Type::Date);
        Some(FixedType {
            value_type,
            is_forced,
            is_stored,
            date_format,
            may_widen: is_stored && is_retypable && has_wider && !is_forced,
        })
    }
}
