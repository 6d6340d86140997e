//! The handles of a store's tables. Python's object for a table follows its name: it sees the table
//! that has the name now, with the columns that it has now. Only a rename gives it another name.
//!
//! Invariant: nothing under these locks waits for the GIL.

use std::sync::{Arc, Mutex, Weak};

use notree::{Error, Row, Store, Table};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyDict;

use crate::dicts::DictMaker;
use crate::errors::Result;
use crate::locks::lock;

/// A call gives up once so many alterations have come in its way.
const MAX_REOPENS: usize = 8;

/// A table with the columns that it had when it was opened.
pub struct Handle {
    pub table: Table,
    dicts: PyOnceLock<DictMaker>,
}

impl Handle {
    fn new(table: Table) -> Arc<Self> {
        Arc::new(Self { table, dicts: PyOnceLock::new() })
    }

    pub fn dict<'py>(&self, py: Python<'py>, row: &Row) -> Result<Bound<'py, PyDict>> {
        self.dicts.get_or_try_init(py, || DictMaker::new(py, self.table.schema()))?.dict(py, row)
    }
}

/// The latest handle of one table.
pub struct SharedTable {
    pub store: Store,
    latest: Mutex<Arc<Handle>>,
    /// Those of all tables of the store.
    all: Arc<Mutex<Vec<Weak<SharedTable>>>>,
}

impl SharedTable {
    pub fn handle(&self) -> Arc<Handle> {
        lock(&self.latest).clone()
    }

    /// Makes a call, and makes it again with a new handle if the table has been altered or
    /// replaced meanwhile. `handle` is left as the one that was used.
    #[inline]
    pub fn call_with<T>(
        &self,
        handle: &mut Arc<Handle>,
        mut call: impl FnMut(&Table) -> notree::Result<T>,
    ) -> notree::Result<T> {
        for _ in 0..MAX_REOPENS {
            match call(&handle.table) {
                Err(Error::TableChanged { .. } | Error::NoSuchKeyspace { .. }) => {
                    *handle = self.reopen(None)?
                }
                outcome => return outcome,
            }
        }
        call(&handle.table)
    }

    /// The same, starting with the latest handle.
    pub fn call<T>(&self, call: impl FnMut(&Table) -> notree::Result<T>) -> notree::Result<T> {
        self.call_with(&mut self.handle(), call)
    }

    /// Has all objects for its name take up an alteration.
    pub fn refresh(&self) {
        refresh(&self.all, self.handle().table.name());
    }

    /// Opens the table anew, under the name that it had unless it has a `new_name`.
    fn reopen(&self, new_name: Option<&str>) -> notree::Result<Arc<Handle>> {
        let mut latest = lock(&self.latest);
        let table = self.store.table(new_name.unwrap_or(latest.table.name()))?;
        *latest = Handle::new(table);
        Ok(latest.clone())
    }
}

/// The tables that Python holds objects for.
pub struct OpenTables {
    store: Store,
    tables: Arc<Mutex<Vec<Weak<SharedTable>>>>,
}

impl OpenTables {
    pub fn new(store: Store) -> Self {
        Self { store, tables: Arc::default() }
    }

    pub fn open(&self, name: &str) -> notree::Result<Arc<SharedTable>> {
        let mut tables = lock(&self.tables);
        if let Some(shared) = named(&mut tables, name).pop() {
            shared.reopen(None)?;
            return Ok(shared);
        }
        let latest = Mutex::new(Handle::new(self.store.table(name)?));
        let shared =
            Arc::new(SharedTable { store: self.store.clone(), latest, all: self.tables.clone() });
        tables.push(Arc::downgrade(&shared));
        Ok(shared)
    }

    /// Has the objects for a name take up the table that has it now. If there is none, they say so
    /// when they are used.
    pub fn refresh(&self, name: &str) {
        refresh(&self.tables, name);
    }

    pub fn follow_rename(&self, old: &str, new: &str) -> notree::Result<()> {
        let mut tables = lock(&self.tables);
        let both = [named(&mut tables, old), named(&mut tables, new)].concat();
        both.iter().try_for_each(|shared| shared.reopen(Some(new)).map(drop))
    }
}

fn refresh(tables: &Mutex<Vec<Weak<SharedTable>>>, name: &str) {
    for shared in named(&mut lock(tables), name) {
        let _ = shared.reopen(None);
    }
}

/// There are several for one name if a table has been renamed to that of a dropped one.
fn named(tables: &mut Vec<Weak<SharedTable>>, name: &str) -> Vec<Arc<SharedTable>> {
    tables.retain(|shared| shared.strong_count() > 0);
    let all = tables.iter().filter_map(Weak::upgrade);
    all.filter(|shared| shared.handle().table.name() == name).collect()
}
