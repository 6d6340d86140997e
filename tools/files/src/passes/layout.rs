//! Brings the columns of all inputs and of an existing table together, and settles their types.

use std::collections::{BTreeMap, HashMap};

use notree::{Rules, Schema, Type};
use notree_formats::typed::alter;
use notree_text::names::{self, Matcher};
use notree_text::values::is_temporal;

use super::column::{Column, Setting};
use super::survey::{Survey, SurveyedColumn};
use crate::cell_reader::CellReader;
use crate::constraints::Constraints;
use crate::date_format::DateFormat;
use crate::error::{Context, Error, Result};
use crate::infer::{Locale, SeparatorHint};
use crate::input::{NameFault, check_size};
use crate::options::ReadOptions;
use crate::rules;

/// The table that the inputs make.
pub struct Layout {
    pub schema: Schema,
    pub readers: Vec<CellReader>,
    /// For each input, the column of each of its fields that is loaded.
    pub mappings: Vec<HashMap<String, usize>>,
    pub notes: Vec<String>,
}

/// The columns of the inputs so far.
#[derive(Default)]
pub struct LayoutBuilder {
    columns: Vec<Column>,
    /// The table, if it exists. Its columns come first.
    table: Option<Schema>,
    sources: Vec<String>,
    mappings: Vec<HashMap<String, usize>>,
    separator_hint: Option<SeparatorHint>,
    notes: Vec<String>,
}

impl LayoutBuilder {
    pub fn new(table: Option<&Schema>) -> Self {
        let column = |column: &notree::Column| Column {
            name: column.name().to_owned(),
            existing: Some(column.value_type()),
            is_untyped: alter::is_untyped(column),
            ..Column::default()
        };
        let columns = Vec::from_iter(table.map_or(&[][..], Schema::columns).iter().map(column));
        Self { table: table.cloned(), columns, ..Self::default() }
    }

    pub fn add(&mut self, survey: Survey) -> Result<()> {
        let Survey { source, is_json, separator_hint, columns, guesses, .. } = survey;
        self.notes.extend(guesses.notes().map(|note| format!("{source}: {note}")));
        let siblings = Vec::from_iter(columns.iter().map(|column| column.name.clone()));
        let known = Matcher::new(self.columns.iter().map(|column| &column.name));
        let (mut mapping, mut is_taken) = (HashMap::new(), vec![false; self.columns.len()]);
        for SurveyedColumn { name, evidence, declared, fault } in columns {
            if let Some((number, fault)) = fault {
                // Spreadsheets and careless writers leave separators at the ends of lines.
                if fault == NameFault::Empty && !evidence.has_cells && declared.is_none() {
                    continue;
                }
                let fault =
                    if fault == NameFault::Empty { "has no name" } else { "repeats a name" };
                self.notes
                    .push(format!("{source}: column {number} {fault}, so it is called {name:?}"));
            }
            let found = known.find(&name, &siblings);
            let found = found.filter(|&at| !std::mem::replace(&mut is_taken[at], true));
            let position = found.unwrap_or_else(|| {
                self.columns.push(Column { name: name.clone(), ..Column::default() });
                self.columns.len() - 1
            });
            self.columns[position].evidence.join(evidence);
            self.columns[position].declared.extend(declared.map(|named| named.0));
            mapping.insert(name, position);
        }
        let has_only_new_columns =
            !is_taken.is_empty() && !mapping.is_empty() && !is_taken.contains(&true);
        if has_only_new_columns && !is_json {
            let known = names::listed(known.names());
            let message = format!("none of its columns is among {known}; see --no-header");
            return Err(Error::input(message).with_command_advice(" and --table").in_file(source));
        }
        self.separator_hint =
            self.separator_hint.into_iter().chain(separator_hint).reduce(SeparatorHint::with);
        self.sources.push(source.clone());
        self.mappings.push(mapping);
        let names_bytes = self.columns.iter().map(|column| column.name.len()).sum();
        check_size(self.columns.len(), names_bytes).map_err(|cause| cause.in_file(source))
    }

    pub fn finish(mut self, options: &ReadOptions, constraints: &Constraints) -> Result<Layout> {
        if self.columns.is_empty() && constraints.picked.names().is_empty() {
            return Err(Error::input(format!(
                "{}: there are no columns",
                names::listed(&self.sources)
            )));
        }
        let key = self.apply_options(options, constraints)?;
        let marked = self.columns.iter().map(|column| column.evidence.scalars.marked());
        let hint = self.separator_hint.unwrap_or(SeparatorHint::Commas);
        let locale = Locale::new(options.decimal_mark, hint, marked);
        let setting = Setting { options, locale, table: constraints.stored.as_ref() };
        let columns = self.columns.iter().enumerate();
        let readers =
            columns.map(|(position, column)| column.reader(position, &setting, &mut self.notes));
        let readers = readers.collect::<Result<Vec<_>>>()?;

        self.notes.extend(self.remarks(&readers, options));
        self.notes.extend(self.differences());
        let schema = self.schema(&readers, &key, &constraints.rules)?;
        let schema =
            alter::with_untyped(&schema, |position| self.columns[position].stays_untyped());
        Ok(Layout { schema, readers, mappings: self.mappings, notes: self.notes })
    }

    /// Tells each column what the options say of it, and gives the positions of the key's.
    fn apply_options(
        &mut self,
        options: &ReadOptions,
        constraints: &Constraints,
    ) -> Result<Vec<usize>> {
        let all = Vec::from_iter(self.columns.iter().map(|column| column.name.clone()));
        let find = |flag: &'static str, name: &str| {
            names::find("column", name, &all).map_err(Error::unknown_name).context(flag)
        };
        let key = constraints.key.names().iter().map(|name| find("in --key", name));
        let key = key.collect::<Result<Vec<_>>>()?;
        for &position in &key {
            self.columns[position].is_key =
                constraints.sorting.is_none_or(|sorting| sorting.is_unique);
        }
        for name in constraints.picked.names() {
            find("in --columns", name)?;
        }
        if let Some(name) = constraints.rules.deleted_column() {
            let position = find("in --deleted-by", name).map_err(Error::about_rules)?;
            self.columns[position].forced = Some(Type::Boolean);
        }
        for (name, value_type) in &options.types {
            self.columns[find("in --type", name)?].forced = Some(*value_type);
        }
        for (place, (name, _)) in options.column_date_formats.iter().enumerate() {
            self.columns[find("in --date-format", name)?].date_format = Some(place);
        }
        Ok(key)
    }

    /// Notes on how cells are read, each for all the columns that it holds for.
    fn remarks(&self, readers: &[CellReader], options: &ReadOptions) -> Vec<String> {
        let mut columns_of = BTreeMap::<_, Vec<_>>::new();
        for (column, &reader) in self.columns.iter().zip(readers) {
            for remark in column.evidence.scalars.remarks(reader) {
                columns_of.entry(remark).or_default().push(&column.name);
            }
        }
        let note =
            |(remark, columns): (&str, Vec<_>)| format!("in {}, {remark}", names::listed(&columns));
        let mut notes = Vec::from_iter(columns_of.into_iter().map(note));

        let is_named = |reader: &CellReader| {
            is_temporal(reader.value_type)
                && (reader.is_forced || reader.is_stored)
                && reader.date_format.is_none()
        };
        if options.date_format.as_ref().is_some_and(DateFormat::is_only_digits)
            && !readers.iter().any(is_named)
        {
            notes.push(
                "a --date-format of only digits would fit any number, so it is used for no column; \
                 name each, as in --date-format COL=FORMAT".to_owned(),
            );
        }
        notes
    }

    /// That of a table that exists is changed step by step, since it also says where rows keep each column.
    fn schema(&self, readers: &[CellReader], key: &[usize], rules: &Rules) -> Result<Schema> {
        let mut builder = match &self.table {
            Some(table) => widened(table, readers)?.to_builder(),
            None => Schema::builder().key(key.iter().map(|&at| &self.columns[at].name)),
        };
        for (column, reader) in self.columns.iter().zip(readers).skip(self.existing_columns()) {
            builder = builder.column(&column.name, reader.value_type);
        }
        let schema =
            builder.build().map_err(|cause| Error::option(format!("{cause}; see --type")))?;
        if self.table.is_some() {
            Ok(schema)
        } else {
            rules::apply(rules, &schema).map_err(Error::about_rules)
        }
    }

    fn existing_columns(&self) -> usize {
        self.table.as_ref().map_or(0, |table| table.columns().len())
    }

    /// Notes on columns that are new to the table, or missing from an input.
    fn differences(&self) -> Vec<String> {
        let all = Vec::from_iter(self.columns.iter().map(|column| column.name.as_str()));
        let mut notes = Vec::new();
        let existing = self.existing_columns();
        if (1..all.len()).contains(&existing) {
            notes.push(format!("the table gets new columns: {}", names::listed(&all[existing..])));
        }
        let inputs = self.sources.iter().zip(&self.mappings);
        for (source, mapping) in
            inputs.filter(|(_, mapping)| (1..all.len()).contains(&mapping.len()))
        {
            let mut missing = Vec::from_iter(all.iter().map(Some));
            mapping.values().for_each(|&position| missing[position] = None);
            let missing = names::listed(&Vec::from_iter(missing.into_iter().flatten()));
            notes.push(format!("{source} lacks columns, which are null in its rows: {missing}"));
        }
        notes
    }
}

/// The table's schema with the types that its columns are read as.
fn widened(table: &Schema, readers: &[CellReader]) -> Result<Schema> {
    let mut schema = table.clone();
    for (position, (column, reader)) in table.columns().iter().zip(readers).enumerate() {
        if column.value_type() != reader.value_type {
            schema =
                alter::retype_column(&schema, position, reader.value_type).map_err(Error::codec)?;
        }
    }
    Ok(schema)
}
