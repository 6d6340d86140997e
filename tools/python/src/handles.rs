//! The handles of a store's tables. All Python objects for one table share one, so each of them
//! sees the table's columns and name as they are now, whichever of them it was altered through.
//!
//! Invariant: nothing under these locks waits for the GIL.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use notree::{Error, Row, Store, Table};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyDict;

use crate::dicts::DictMaker;
use crate::errors::Result;

/// A call gives up once so many alterations have come in its way.
const MAX_REOPENS: usize = 8;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("nothing panics under it")
}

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
}

impl SharedTable {
    pub fn handle(&self) -> Arc<Handle> {
        lock(&self.latest).clone()
    }

    /// Makes a call, and makes it again with a new handle if another thread's alteration has come
    /// between. `handle` is left as the one that was used.
    #[inline]
    pub fn call_with<T>(
        &self,
        handle: &mut Arc<Handle>,
        mut call: impl FnMut(&Table) -> notree::Result<T>,
    ) -> notree::Result<T> {
        for _ in 0..MAX_REOPENS {
            match call(&handle.table) {
                Err(Error::TableChanged { .. }) => *handle = self.reopen(None)?,
                outcome => return outcome,
            }
        }
        call(&handle.table)
    }

    /// The same, starting with the latest handle.
    pub fn call<T>(&self, call: impl FnMut(&Table) -> notree::Result<T>) -> notree::Result<T> {
        self.call_with(&mut self.handle(), call)
    }

    /// Opens the table anew, under the name that it had unless it has a `new_name`.
    pub fn reopen(&self, new_name: Option<&str>) -> notree::Result<Arc<Handle>> {
        let mut latest = lock(&self.latest);
        let table = self.store.table(new_name.unwrap_or(latest.table.name()))?;
        *latest = Handle::new(table);
        Ok(latest.clone())
    }
}

/// The tables that Python holds objects for, by name.
pub struct OpenTables {
    store: Store,
    tables: Mutex<HashMap<String, Weak<SharedTable>>>,
}

impl OpenTables {
    pub fn new(store: Store) -> Self {
        Self { store, tables: Mutex::default() }
    }

    /// Earlier objects for the table get any columns that a load has added.
    pub fn open(&self, name: &str) -> notree::Result<Arc<SharedTable>> {
        let mut tables = lock(&self.tables);
        if let Some(shared) = tables.get(name).and_then(Weak::upgrade) {
            shared.reopen(None)?;
            return Ok(shared);
        }
        let latest = Mutex::new(Handle::new(self.store.table(name)?));
        let shared = Arc::new(SharedTable { store: self.store.clone(), latest });
        tables.insert(name.to_owned(), Arc::downgrade(&shared));
        Ok(shared)
    }

    /// The table has been dropped or replaced. Its objects must not pass to another of its name.
    pub fn forget(&self, name: &str) {
        lock(&self.tables).remove(name);
    }

    pub fn follow_rename(&self, old: &str, new: &str) -> notree::Result<()> {
        let mut tables = lock(&self.tables);
        if let Some(shared) = tables.remove(old).and_then(|shared| shared.upgrade()) {
            shared.reopen(Some(new))?;
            tables.insert(new.to_owned(), Arc::downgrade(&shared));
        }
        Ok(())
    }
}
