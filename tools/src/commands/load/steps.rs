//! The steps of a load of rows: the survey of its input, and then a commit, a part or a preview.

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use notree::{Error, OnConflict, RowBuffer, Store, Table, TableLoader};

use super::{Arguments, Rule, table_name};
use crate::commands::{inspect, rows};
use crate::import::{Import, Loaded, Rejects, Target};
use crate::names;
use crate::options::Options;
use crate::output::{CANNOT_WRITE, Destination, Format, Writer};

/// How many rows `--dry-run` shows.
const SHOWN_ROWS: usize = 10;

pub struct Load<'a> {
    pub(super) name: String,
    /// The table, if it exists and stays.
    pub(super) existing: Option<Table>,
    pub(super) import: Import<'a>,
    rejects: Option<Destination>,
    arguments: &'a Arguments,
    options: &'a Options,
}

impl<'a> Load<'a> {
    pub fn survey(
        store: Option<&Store>,
        arguments: &'a Arguments,
        options: &'a Options,
    ) -> Result<Self> {
        let name = table_name(arguments)?;
        let rejects =
            arguments.rejects.as_deref().map(|path| rejects_file(path, arguments)).transpose()?;
        let table = match store.map(|store| store.table(&name)) {
            None | Some(Err(Error::NoSuchTable { .. })) => None,
            Some(table) => Some(table?),
        };
        let key = choose_key(table.as_ref(), arguments)?;
        let existing = table.filter(|_| !arguments.replace);
        let target = Target { key: &key, existing: existing.as_ref().map(Table::schema) };
        let import =
            Import::survey(&arguments.files, target, rejects.is_some(), &arguments.flags, options)?;
        Ok(Self { name, existing, import, rejects, arguments, options })
    }

    pub fn commit(&self, store: &Store) -> Result<Loaded> {
        let schema = self.import.schema();
        let mut loader = match &self.existing {
            Some(table) => table.loader()?,
            None if self.arguments.replace => store.replacing_loader(&self.name, schema.clone())?,
            None => store.table_loader(&self.name, schema.clone())?,
        };
        for column in schema.columns().iter().skip(loader.schema().columns().len()) {
            loader.add_column(column.name(), column.value_type())?;
        }
        let loaded = self.fill(&mut loader)?;
        self.options.progress().wait("committing", || loader.finish())?;
        Ok(loaded)
    }

    pub(super) fn write_part(&self) -> Result<()> {
        let folder = &self.arguments.store;
        let mut writer = self.options.store(folder).part_writer(self.import.schema().clone())?;
        let loaded = self.fill(writer.loader())?;
        self.options.progress().wait("finishing", || writer.finish())?;
        let (count, aside) = (rows(loaded.rows), self.aside(&loaded));
        self.options.say(format_args!("wrote {count} into the part {}{aside}", folder.display()));
        Ok(())
    }

    pub(super) fn preview(&self) -> Result<()> {
        let mut nowhere = io::sink();
        let rejects = self.rejects.as_ref().map(|_| &mut nowhere as &mut dyn Write);
        let loaded = self.read(SHOWN_ROWS, rejects, |_| Ok(()))?;
        let (schema, mut output) = (self.import.schema(), io::stdout().lock());
        writeln!(output, "{}", inspect::describe_schema(schema)).context(CANNOT_WRITE)?;
        let mut writer = Writer::new(Format::Table, output, &names::of_columns(schema));
        loaded.first_rows.iter().try_for_each(|row| writer.write(row))?;
        writer.finish()?;
        let (count, aside) = (rows(loaded.rows), self.aside(&loaded));
        self.options.say(format_args!("would load {count} into {}{aside}", self.name));
        Ok(())
    }

    /// What a summary says of the rows that were set aside.
    pub(super) fn aside(&self, loaded: &Loaded) -> String {
        let say =
            |path: &Path| format!("; {} set aside in {}", rows(loaded.bad_rows), path.display());
        self.arguments.rejects.as_deref().map(say).unwrap_or_default()
    }

    /// The rejects are safe on disk when this returns, and so before the other rows are committed.
    fn fill(&self, loader: &mut TableLoader) -> Result<Loaded> {
        loader.on_conflict(match self.arguments.on_conflict {
            Rule::Replace => OnConflict::Replace,
            Rule::Keep => OnConflict::Keep,
            Rule::Error => OnConflict::Error,
        })?;
        let append = |rows: &RowBuffer<'_>| Ok(loader.append(rows)?);
        match &self.rejects {
            Some(rejects) => rejects.write_whole(|mut file| self.read(0, Some(&mut file), append)),
            None => self.read(0, None, append),
        }
    }

    fn read(
        &self,
        first_rows: usize,
        rejects: Option<&mut dyn Write>,
        take: impl FnMut(&RowBuffer<'_>) -> Result<()>,
    ) -> Result<Loaded> {
        let mut rejects = rejects.map(Rejects::new);
        let loaded = self.import.load(first_rows, rejects.as_mut(), take)?;
        let causes = rejects.iter().flat_map(|rejects| &rejects.causes);
        causes.for_each(|cause| self.options.note(format_args!("set aside: {cause}")));
        Ok(loaded)
    }
}

fn rejects_file(path: &Path, arguments: &Arguments) -> Result<Destination> {
    let checked = Destination::outside(path, &arguments.store).and_then(|destination| {
        ensure!(!arguments.files.iter().any(|file| destination.is(file)), "it is being loaded");
        Ok(destination)
    });
    checked.with_context(|| format!("cannot set rows aside in {}", path.display()))
}

/// A table that is replaced keeps its key unless another is given.
fn choose_key(table: Option<&Table>, arguments: &Arguments) -> Result<Vec<String>> {
    let key = &arguments.key;
    let Some(table) = table.filter(|_| key.is_empty() || !arguments.replace) else {
        return Ok(key.clone());
    };
    let (name, schema) = (table.name(), table.schema());
    let (all, actual) = (names::of_columns(schema), names::of_key(schema));
    if !key.is_empty() {
        ensure!(!actual.is_empty(), "the table {name:?} has no key; leave --key out");
        let given = key
            .iter()
            .map(|column| Ok(names::column(schema, names::by_number(column, &all))?.name()));
        if given.collect::<Result<Vec<_>>>().context("in --key")? != actual {
            bail!("the table {name:?} has the key {}; leave --key out", actual.join(","));
        }
    }
    Ok(actual.into_iter().map(Into::into).collect())
}
