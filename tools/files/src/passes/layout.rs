//! Brings the columns of all inputs and of an existing table together, and settles their types.

use std::collections::HashMap;

use notree::{Rules, Schema, Type};
use notree_text::names::{self, Matcher};

use super::survey::{Survey, SurveyedColumn};
use crate::cell_reader::CellReader;
use crate::constraints::Constraints;
use crate::error::{Context, Error, Result};
use crate::infer::{Ambiguity, Evidence, Locale, SeparatorHint};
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

#[derive(Default)]
struct Column {
    name: String,
    evidence: Evidence,
    /// The types that it has in the table, and in inputs that declare them.
    existing: Option<Type>,
    declared: Vec<Type>,
}

impl LayoutBuilder {
    pub fn new(table: Option<&Schema>) -> Self {
        let column = |column: &notree::Column| Column {
            name: column.name().to_owned(),
            existing: Some(column.value_type()),
            ..Column::default()
        };
        let columns = Vec::from_iter(table.map_or(&[][..], Schema::columns).iter().map(column));
        Self { table: table.cloned(), columns, ..Self::default() }
    }

    pub fn add(&mut self, survey: Survey) -> Result<()> {
        let Survey { source, is_json, separator_hint, columns, .. } = survey;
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
        if self.columns.is_empty() {
            return Err(Error::input(format!(
                "{}: there are no columns",
                names::listed(&self.sources)
            )));
        }
        let all = Vec::from_iter(self.columns.iter().map(|column| column.name.as_str()));
        let find = |flag: &'static str, name: &str| {
            names::find("column", name, &all).map_err(Error::unknown_name).context(flag)
        };
        let key = constraints.key.names().iter().map(|name| find("in --key", name));
        let key = key.collect::<Result<Vec<_>>>()?;
        for name in constraints.picked.names() {
            find("in --columns", name)?;
        }
        let mut forced = vec![None; all.len()];
        if let Some(name) = constraints.rules.deleted_column() {
            let position = find("in --deleted-by", name).map_err(Error::about_rules)?;
            forced[position] = Some(Type::Boolean);
        }
        for (name, value_type) in &options.types {
            forced[find("in --type", name)?] = Some(*value_type);
        }

        let marked = self.columns.iter().map(|column| column.evidence.scalars.marked());
        let hint = self.separator_hint.unwrap_or(SeparatorHint::Commas);
        let locale = Locale::new(options.decimal_mark, hint, marked);
        let (mut readers, mut remarks) = (Vec::new(), Vec::new());
        for (position, column) in self.columns.iter().enumerate() {
            let is_key = key.contains(&position)
                && constraints.sorting.is_none_or(|sorting| sorting.is_unique);
            let reader = column.reader(forced[position], is_key, &locale, &mut self.notes)?;
            if let Some(remark) = column.evidence.scalars.remark(reader) {
                remarks.push((remark, &column.name));
            }
            readers.push(reader);
        }
        remarks.sort_by_key(|&(remark, _)| remark);
        for same in remarks.chunk_by(|first, second| first.0 == second.0) {
            let columns = Vec::from_iter(same.iter().map(|(_, name)| name));
            self.notes.push(format!("in {}, {}", names::listed(&columns), same[0].0));
        }
        self.notes.extend(self.differences(&all));
        let schema = self.schema(&readers, &key, &constraints.rules)?;
        Ok(Layout { schema, readers, mappings: self.mappings, notes: self.notes })
    }

    /// That of a table that exists is only added to, since it also says where rows keep each column.
    fn schema(&self, readers: &[CellReader], key: &[usize], rules: &Rules) -> Result<Schema> {
        let mut builder = match &self.table {
            Some(table) => table.to_builder(),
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
    fn differences(&self, all: &[&str]) -> Vec<String> {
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

impl Column {
    fn reader(
        &self,
        forced: Option<Type>,
        is_key: bool,
        locale: &Locale,
        notes: &mut Vec<String>,
    ) -> Result<CellReader> {
        let Self { name, evidence, existing, declared } = self;
        if let (Some(existing), Some(forced)) = (*existing, forced)
            && existing != forced
        {
            let message = format!(
                "the table's column {name:?} is {existing}; only --replace can change that"
            );
            let advice = " in a load, and `notree alter --type` can widen it";
            return Err(Error::option(message).with_command_advice(advice));
        }
        let inferred = evidence.infer(locale, is_key);
        let shown =
            inferred.ok().filter(|_| !evidence.scalars.is_empty()).map(|reader| reader.value_type);
        let chosen = match (forced.or(*existing), declared.first()) {
            (Some(fixed), _) => fixed,
            (None, Some(&first)) => {
                let known = self.widest_declared(first)?;
                shown.and_then(|shown| widen(known, shown)).unwrap_or(known)
            }
            (None, None) => {
                let reader = inferred.unwrap_or(CellReader::new(Type::Text));
                if let Some(cause) = self.why_untyped(inferred) {
                    let value_type = reader.value_type;
                    notes.push(format!("the column {name:?} is {value_type} because {cause}"));
                }
                return Ok(reader);
            }
        };
        let reader = evidence.spelling_for(chosen, locale).map_err(|ambiguity| {
            Error::input(format!("in the {chosen} column {name:?}, {}", explain(ambiguity)))
        })?;
        Ok(CellReader { is_forced: forced.is_some(), ..reader })
    }

    fn widest_declared(&self, first: Type) -> Result<Type> {
        self.declared.iter().try_fold(first, |known, &other| {
            let clash = format!("{known} in one file and {other} in another");
            widen(known, other).ok_or_else(|| {
                Error::input(format!("the column {:?} is {clash}; see --type", self.name))
            })
        })
    }

    /// Says nothing where nobody would expect another type.
    fn why_untyped(&self, inferred: Result<CellReader, Ambiguity>) -> Option<String> {
        match (inferred, &self.evidence.cause) {
            _ if self.evidence.is_mixed() => {
                Some("it mixes strings, numbers or booleans; see --type and --null".to_owned())
            }
            (Err(ambiguity), _) => (ambiguity != Ambiguity::Loss || self.evidence.looks_typed())
                .then(|| explain(ambiguity).to_owned()),
            (Ok(reader), _) if reader.value_type != Type::Text || !self.evidence.looks_typed() => {
                None
            }
            (Ok(_), Some(cell)) => Some(format!("of {cell}; see --type, --null and --date-format")),
            (Ok(_), None) => Some("its cells are of several kinds".to_owned()),
        }
    }
}

fn explain(ambiguity: Ambiguity) -> &'static str {
    match ambiguity {
        Ambiguity::Mark => {
            "it is not clear whether points and commas are decimal marks; --decimal-mark settles that"
        }
        Ambiguity::Order => {
            "it is not clear whether the day or the month comes first; --date-format settles that, as in %d/%m/%Y"
        }
        Ambiguity::Identifiers => "its groups of digits look like identifiers; see --type",
        Ambiguity::Loss => "another type could change its cells; see --type",
    }
}

/// A type for the values of two. Each value is still checked as it is loaded.
fn widen(first: Type, second: Type) -> Option<Type> {
    use Type::*;
    match (first, second) {
        _ if first == second => Some(first),
        (Decimal { scale }, Decimal { scale: other }) => Some(Decimal { scale: scale.max(other) }),
        (Integer, wider @ (Float | Decimal { .. }))
        | (wider @ (Float | Decimal { .. }), Integer) => Some(wider),
        _ => None,
    }
}
