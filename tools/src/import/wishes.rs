//! What the flags and an existing table ask of columns, before it is known which there are.

use anyhow::{Context, Result};
use notree::{Schema, Type};

use super::flags::Flags;
use super::input::{Input, Syntax};
use crate::names::{self, Matcher};

pub struct Wishes {
    pub key: Matcher,
    /// Empty if all columns are loaded.
    pub picked: Matcher,
    forced: (Matcher, Vec<Type>),
    table: (Matcher, Vec<Type>),
}

/// A type that is not up to the cells.
#[derive(Clone, Copy)]
pub struct Fixed {
    pub value_type: Type,
    /// Whether `--type` asks for it, which lets a cell lose its spelling.
    pub is_forced: bool,
}

impl Wishes {
    pub fn new(flags: &Flags, key: &[String], table: Option<&Schema>) -> Self {
        let (forced_names, forced_types): (Vec<_>, _) = flags.types.iter().cloned().unzip();
        let columns = table.map_or(&[][..], Schema::columns);
        let table_types = columns.iter().map(|column| column.value_type()).collect();
        Self {
            key: table
                .map_or_else(|| Matcher::new(key), |table| Matcher::new(names::of_key(table))),
            picked: Matcher::new(flags.columns.iter().filter(|_| !flags.no_header)),
            forced: (Matcher::new(forced_names), forced_types),
            table: (Matcher::new(columns.iter().map(|column| column.name())), table_types),
        }
    }

    pub fn table_names(&self) -> &[String] {
        self.table.0.names()
    }

    /// Turns the key's columns that are given by their numbers into names.
    pub fn name_key(&mut self, names: &[String]) {
        let named = self.key.names().iter().map(|wanted| names::by_number(wanted, names));
        self.key = Matcher::new(named.collect::<Vec<_>>());
    }

    /// Checks the names of an input that declares them all.
    pub fn check(&self, input: &Input) -> Result<()> {
        let is_declared = matches!(input.syntax, Syntax::Csv(_) | Syntax::Columnar(_));
        for wanted in self.key.names().iter().filter(|_| is_declared) {
            let place = || format!("{} ({})", input.source, input.description());
            let found = names::find("column", wanted, &input.header.names);
            found.context("the key's column is missing").with_context(place)?;
        }
        Ok(())
    }

    /// `siblings` are the other names of the same input.
    pub fn picks(&self, name: &str, siblings: &[String]) -> bool {
        self.picked.names().is_empty()
            || self.picked.find(name, siblings).or(self.key.find(name, siblings)).is_some()
    }

    pub fn fixed(&self, name: &str, siblings: &[String]) -> Option<Fixed> {
        [(&self.forced, true), (&self.table, false)].into_iter().find_map(
            |((names, types), is_forced)| {
                Some(Fixed { value_type: types[names.find(name, siblings)?], is_forced })
            },
        )
    }
}
