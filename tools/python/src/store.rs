//! Stores, and the loads into them.

use std::path::PathBuf;

use arrow_array::RecordBatchReader;
use notree::{Error, Part, Rules, TableLoader};
use notree_files::Load;
use pyo3::prelude::*;

use crate::batch::Batch;
use crate::budget::Budget;
use crate::calls::abandonable;
use crate::counters::Counters;
use crate::definitions::{self, GivenRules};
use crate::errors::{Failure, Result};
use crate::handles::OpenTables;
use crate::keyspace::Keyspace;
use crate::options::{self, NamedOption};
use crate::query::Query;
use crate::streams;
use crate::table::Table;

#[pyfunction]
pub fn parse_size(text: &str) -> Result<usize> {
    notree_text::parse_size(text).map_err(Failure::input)
}

#[pyclass(frozen, module = "notree._native")]
pub struct Store {
    store: notree::Store,
    tables: OpenTables,
    budget: Budget,
}

#[pymethods]
impl Store {
    #[new]
    fn open(py: Python<'_>, path: PathBuf, budget: Budget, read_only: bool) -> Result<Self> {
        let builder = budget.store(&path).read_only(read_only);
        let store = py.detach(|| builder.open())?;
        Ok(Self { tables: OpenTables::new(store.clone()), store, budget })
    }

    fn path(&self) -> PathBuf {
        self.store.path().into()
    }

    fn keyspace(&self, py: Python<'_>, name: &str) -> Result<Keyspace> {
        Ok(Keyspace(py.detach(|| self.store.keyspace(name))?))
    }

    fn keyspaces(&self) -> Vec<String> {
        self.store.keyspaces()
    }

    fn drop_keyspace(&self, py: Python<'_>, name: &str) -> Result<()> {
        Ok(py.detach(|| self.store.drop_keyspace(name))?)
    }

    fn batch(&self) -> Batch {
        Batch::new(self.store.batch())
    }

    fn counters(&self, py: Python<'_>, name: &str, combine: &str) -> Result<Counters> {
        let combine = combine.parse()?;
        Ok(Counters(py.detach(|| self.store.counters(name, combine))?))
    }

    fn create_table(
        &self,
        name: &str,
        columns: &Bound<'_, PyAny>,
        key: Vec<String>,
        rules: GivenRules,
    ) -> Result<()> {
        let schema = definitions::schema(columns, &key, rules.parse()?)?;
        Ok(columns.py().detach(|| self.store.create_table(name, schema).map(drop))?)
    }

    fn table(&self, name: &str) -> Result<Table> {
        Ok(Table(self.tables.open(name)?))
    }

    fn tables(&self) -> Vec<String> {
        self.store.tables()
    }

    fn drop_table(&self, py: Python<'_>, name: &str) -> Result<()> {
        py.detach(|| self.store.drop_table(name))?;
        self.tables.forget(name);
        Ok(())
    }

    fn rename_table(&self, py: Python<'_>, old: &str, new: &str) -> Result<()> {
        py.detach(|| self.store.rename_table(old, new))?;
        Ok(self.tables.follow_rename(old, new)?)
    }

    fn query(&self, sql: &str) -> Result<Query> {
        let answer = notree_sql::query(&self.store, sql)?;
        Ok(Query::new(answer.query().clone(), answer.headings()))
    }

    #[expect(clippy::too_many_arguments, reason = "they are those of `Store.load`")]
    fn load_files(
        &self,
        py: Python<'_>,
        name: &str,
        files: Vec<PathBuf>,
        key: Vec<String>,
        rules: GivenRules,
        on_conflict: &str,
        replace: bool,
        rejects: Option<PathBuf>,
        reading: Vec<NamedOption>,
    ) -> Result<()> {
        let load = Load::new(name, files)
            .key(key.iter().flat_map(|names| options::column_names(names)))
            .on_conflict(options::conflict_rule_for_files(on_conflict)?)
            .rules(rules.parse()?)
            .replace(replace)
            .options(options::read_options(&reading)?)
            .resources(self.budget.resources());
        let load = rejects.into_iter().fold(load, Load::rejects);
        py.detach(|| load.run(&self.store))?;
        if replace {
            self.tables.forget(name);
        }
        Ok(())
    }

    /// The key is that of the table, if the table stays.
    fn load_stream(
        &self,
        name: &str,
        data: &Bound<'_, PyAny>,
        key: Vec<String>,
        rules: GivenRules,
        on_conflict: &str,
        replace: bool,
    ) -> Result<()> {
        let on_conflict = options::conflict_rule_for_streams(on_conflict)?;
        let (rules, stream) = (rules.parse()?, streams::import(data)?);
        data.py().detach(|| {
            let mut loader = self.loader(name, &stream.schema(), &key, rules, replace)?;
            loader.on_conflict(on_conflict)?;
            streams::load(stream, &mut loader)?;
            Ok::<_, Failure>(loader.finish()?)
        })?;
        if replace {
            self.tables.forget(name);
        }
        Ok(())
    }

    fn adopt(
        &self,
        py: Python<'_>,
        name: &str,
        paths: Vec<PathBuf>,
        are_verified: bool,
    ) -> Result<usize> {
        // Checking changes nothing, so only that is left to itself at Ctrl-C.
        let check =
            move |part: Part| if are_verified { Ok(part) } else { part.verify().map(|()| part) };
        let parts: Vec<_> = abandonable(py, move || {
            paths.iter().map(|path| Part::open(path).and_then(check)).collect()
        })?;
        let adopted = py.detach(|| self.store.adopt_verified(name, &parts))?;
        if let Err(interruption) = py.check_signals() {
            interruption.add_note(py, "The rows are in, so do not load them again.")?;
            return Err(interruption.into());
        }
        Ok(adopted)
    }

    fn sync(&self, py: Python<'_>) -> Result<()> {
        Ok(py.detach(|| self.store.sync())?)
    }

    fn settle(&self, py: Python<'_>) -> Result<()> {
        let store = self.store.clone();
        abandonable(py, move || {
            store.tables().iter().try_for_each(|name| remove_expired(&store, name))?;
            store.settle()
        })
    }

    fn close(&self, py: Python<'_>) -> Result<()> {
        Ok(py.detach(|| self.store.close())?)
    }
}

impl Store {
    fn loader(
        &self,
        name: &str,
        columns: &arrow_schema::Schema,
        key: &[String],
        rules: Rules,
        replace: bool,
    ) -> Result<TableLoader> {
        let schema = |rules| definitions::schema_of_arrow(columns, key, rules);
        Ok(match self.store.table(name) {
            Ok(old) if replace && rules.is_empty() && !old.schema().rules().is_empty() => {
                // Any fault that is left after this is one of the rules.
                schema(rules)?;
                let kept = old.schema().rules();
                let context = format!(
                    "a table that is replaced keeps its rules ({kept}), unless it is given others \
                     or dropped first"
                );
                let schema = schema(kept.clone()).map_err(|failure| failure.context(context))?;
                self.store.replacing_loader(name, schema)?
            }
            _ if replace => self.store.replacing_loader(name, schema(rules)?)?,
            Err(Error::NoSuchTable { .. }) => self.store.table_loader(name, schema(rules)?)?,
            table => {
                let table = table?;
                rules.check_against(table.schema().rules())?;
                table.loader()?
            }
        })
    }
}

/// A table that has just been dropped or altered, or cannot be read, does not hold up the others.
fn remove_expired(store: &notree::Store, name: &str) -> notree::Result<()> {
    match store.table(name).and_then(|table| table.remove_expired()) {
        Err(
            Error::NoSuchTable { .. }
            | Error::NoSuchKeyspace { .. }
            | Error::TableChanged { .. }
            | Error::UnreadableTable { .. },
        ) => Ok(()),
        outcome => outcome.map(drop),
    }
}
