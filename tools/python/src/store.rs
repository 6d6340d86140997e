//! Stores, and the loads into them.

use std::path::PathBuf;

use notree::Part;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::batch::Batch;
use crate::budget::Budget;
use crate::calls::abandonable;
use crate::counters::Counters;
use crate::definitions::{self, GivenRules};
use crate::errors::{Failure, Result};
use crate::handles::OpenTables;
use crate::keyspace::Keyspace;
use crate::loads::Request;
use crate::maintenance;
use crate::options::NamedOption;
use crate::query::Query;
use crate::table::Table;
use crate::watcher::Watch;
use crate::{statements, streams};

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
        columns.py().detach(|| self.store.create_table(name, schema))?;
        self.tables.refresh(name);
        Ok(())
    }

    fn table(&self, name: &str) -> Result<Table> {
        Ok(Table(self.tables.open(name)?))
    }

    fn tables(&self) -> Vec<String> {
        self.store.tables()
    }

    fn drop_table(&self, py: Python<'_>, name: &str) -> Result<()> {
        Ok(py.detach(|| self.store.drop_table(name))?)
    }

    fn rename_table(&self, py: Python<'_>, old: &str, new: &str) -> Result<()> {
        py.detach(|| self.store.rename_table(old, new))?;
        Ok(self.tables.follow_rename(old, new)?)
    }

    fn query(&self, py: Python<'_>, sql: &str, parameters: Vec<Bound<'_, PyAny>>) -> Result<Query> {
        statements::run(py, &self.store, sql, &parameters)
    }

    fn load_files(
        &self,
        py: Python<'_>,
        request: Request,
        files: Vec<PathBuf>,
        rejects: Option<PathBuf>,
        reading: Vec<NamedOption>,
        watch: &Watch,
    ) -> Result<()> {
        let name = request.name.clone();
        let load = request.for_files(files, rejects, &reading, self.budget.resources(&watch.0))?;
        self.watched(py, &name, watch, || Ok(load.run(&self.store).map(drop)?))
    }

    fn load_stream(&self, request: Request, data: &Bound<'_, PyAny>, watch: &Watch) -> Result<()> {
        let (name, stream) = (request.name.clone(), streams::import(data)?);
        self.watched(data.py(), &name, watch, || request.load_stream(&self.store, stream, &watch.0))
    }

    fn adopt(
        &self,
        py: Python<'_>,
        name: &str,
        paths: Vec<PathBuf>,
        are_verified: bool,
        watch: &Watch,
    ) -> Result<usize> {
        // Checking changes nothing, so only that is left to itself at Ctrl-C.
        let check =
            move |part: Part| if are_verified { Ok(part) } else { part.verify().map(|()| part) };
        let parts: Vec<_> = abandonable(py, move || {
            paths.iter().map(|path| Part::open(path).and_then(check)).collect()
        })?;
        self.watched(py, name, watch, || Ok(self.store.adopt_verified(name, &parts)?))
    }

    fn sync(&self, py: Python<'_>) -> Result<()> {
        Ok(py.detach(|| self.store.sync())?)
    }

    fn settle(&self, py: Python<'_>) -> Result<()> {
        let store = self.store.clone();
        abandonable(py, move || {
            maintenance::remove_expired(&store, None).and_then(|()| store.settle())
        })
    }

    fn compact<'py>(&self, py: Python<'py>, goal: maintenance::Goal) -> Result<Bound<'py, PyDict>> {
        maintenance::compact(py, &self.store, goal)
    }

    fn verify<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        maintenance::verify(py, &self.store)
    }

    fn stats<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        maintenance::stats(py, &self.store)
    }

    fn backup(&self, py: Python<'_>, destination: PathBuf) -> Result<()> {
        Ok(py.detach(|| self.store.backup(destination))?)
    }

    fn close(&self, py: Python<'_>) -> Result<()> {
        Ok(py.detach(|| self.store.close())?)
    }
}

impl Store {
    /// Adds rows to a table, and has the watch and the table's objects know before any of Python's
    /// code can run.
    fn watched<T: Send>(
        &self,
        py: Python<'_>,
        name: &str,
        watch: &Watch,
        load: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let outcome = py.detach(load).inspect(|_| {
            watch.0.note_commit();
            self.tables.refresh(name);
        });
        watch.0.conclude(outcome)
    }
}
