//! A table: its rows one by one and as a stream, and its definition.

use std::sync::Arc;

use notree::Interrupt;
use notree_files::internal::schema_to_json;
use notree_text::names;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict};

use crate::calls::{abandonable, uninterrupted};
use crate::changes::Changes;
use crate::definitions::{GivenExpiry, Pair, column_type};
use crate::errors::Result;
use crate::handles::SharedTable;
use crate::interrupts::interruptible_by;
use crate::keys::{Keys, with_key};
use crate::query::{View, read_parameters};
use crate::tuples::Tuples;
use crate::{streams, values};

#[pyclass(frozen, module = "notree._native")]
pub struct Table(pub Arc<SharedTable>);

#[pymethods]
impl Table {
    fn name(&self) -> String {
        self.0.handle().table.name().to_owned()
    }

    /// Each name with its type.
    fn columns(&self) -> Vec<Pair> {
        let handle = self.0.handle();
        let columns = handle.table.schema().columns().iter();
        columns.map(|column| (column.name().into(), column.value_type().to_string())).collect()
    }

    fn key(&self) -> Vec<String> {
        names::of_key(self.0.handle().table.schema()).into_iter().map(Into::into).collect()
    }

    /// As the arguments that would give them.
    fn rules<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        let handle = self.0.handle();
        let (rules, arguments) = (handle.table.schema().rules(), PyDict::new(py));
        if let Some(column) = rules.version_column() {
            arguments.set_item("version_by", column)?;
        }
        if let Some(column) = rules.deleted_column() {
            arguments.set_item("deleted_by", column)?;
        }
        let combined = PyDict::new(py);
        for (column, combine) in rules.combined() {
            combined.set_item(column, combine.to_string())?;
        }
        if !combined.is_empty() {
            arguments.set_item("combine", combined)?;
        }
        if let Some(expiry) = rules.expiry() {
            arguments.set_item("expire", expiry)?;
        }
        Ok(arguments)
    }

    /// All of the definition, for the workers of a cluster.
    fn schema(&self) -> String {
        schema_to_json(self.0.handle().table.schema())
    }

    /// The row with this key as a dict, or None. A key of several columns is a tuple.
    fn get<'py>(&self, key: &Bound<'py, PyAny>) -> Result<Option<Bound<'py, PyDict>>> {
        let (py, first) = (key.py(), self.0.handle());
        let mut handle = first.clone();
        let row = with_key(&first.table, key, |key| {
            Ok(py.detach(|| self.0.call_with(&mut handle, |table| table.get(key)))?)
        })?;
        row.map(|row| handle.dict(py, &row)).transpose()
    }

    fn get_many<'py>(&self, keys: &Bound<'py, PyAny>) -> Result<Vec<Option<Bound<'py, PyDict>>>> {
        let (py, mut handle) = (keys.py(), self.0.handle());
        let keys = Keys::read(&handle.table, keys)?;
        let look_up = |table: &notree::Table| keys.lend(|keys| table.get_many(keys));
        let rows = py.detach(|| self.0.call_with(&mut handle, look_up))?;
        rows.into_iter().map(|row| row.map(|row| handle.dict(py, &row)).transpose()).collect()
    }

    fn upsert(&self, data: &Bound<'_, PyAny>) -> Result<()> {
        let changes = Changes::read(&self.0.handle().table, data)?;
        self.commit(data.py(), |table, batch| changes.upsert(table, batch))
    }

    fn delete(&self, keys: &Bound<'_, PyAny>) -> Result<()> {
        let doomed = Keys::read(&self.0.handle().table, keys)?;
        self.commit(keys.py(), |table, batch| doomed.remove(table, batch))
    }

    fn delete_where(
        &self,
        py: Python<'_>,
        condition: &str,
        parameters: Vec<Bound<'_, PyAny>>,
    ) -> Result<u64> {
        let parameters = read_parameters(&parameters)?;
        let values = Vec::from_iter(parameters.iter());
        let filter =
            notree_sql::parse_filter_with(condition, &values, self.0.handle().table.schema())?;
        uninterrupted(py, || self.0.call(|table| table.remove_where(filter.clone())))
    }

    fn forget_deleted(&self, below: &Bound<'_, PyAny>) -> Result<u64> {
        let handle = self.0.handle();
        let schema = handle.table.schema();
        let version = match schema.rules().version_column().and_then(|name| schema.position(name)) {
            Some(position) => values::of_column(below, &schema.columns()[position])?,
            None => values::untyped(below, "a version")?,
        };
        Ok(below.py().detach(|| self.0.call(|table| table.forget_deleted(version)))?)
    }

    fn remove_expired(&self, py: Python<'_>) -> Result<u64> {
        self.abandonable(py, notree::Table::remove_expired)
    }

    fn alter(
        &self,
        py: Python<'_>,
        drop: Vec<String>,
        rename: Vec<Pair>,
        add: Vec<Pair>,
        widen: Vec<Pair>,
        expire: Option<GivenExpiry>,
    ) -> Result<()> {
        let mut alteration = self.0.handle().table.alter();
        for column in &drop {
            alteration = alteration.drop_column(column);
        }
        for (old, new) in &rename {
            alteration = alteration.rename_column(old, new);
        }
        for column in &add {
            alteration = alteration.add_column(&column.0, column_type(column)?);
        }
        for column in &widen {
            alteration = alteration.widen_column(&column.0, column_type(column)?);
        }
        if let Some((column, age)) = expire.map(GivenExpiry::parse).transpose()? {
            alteration = alteration.expire(&column, age);
        }
        py.detach(|| alteration.commit())?;
        self.0.refresh();
        Ok(())
    }

    fn is_settled(&self, py: Python<'_>) -> bool {
        py.detach(|| self.0.handle().table.stats().settled)
    }

    fn settle(&self, py: Python<'_>) -> Result<()> {
        self.abandonable(py, notree::Table::settle)
    }

    fn settle_if_worthwhile(&self, py: Python<'_>) -> Result<()> {
        let store = self.0.store.clone();
        self.abandonable(py, move |table| notree_files::settle_if_worthwhile(&store, table))
    }

    fn count(&self, py: Python<'_>) -> Result<u64> {
        self.abandonable(py, |table| table.query().count())
    }

    fn stream<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyCapsule>> {
        let (batches, schema) =
            self.abandonable(py, |table| Ok((table.query().batches()?, table.schema().clone())))?;
        Ok(streams::export_table(py, batches, &schema)?)
    }

    fn tuples(&self, py: Python<'_>) -> Result<Tuples> {
        let (shared, interrupt) = (self.0.clone(), Interrupt::default());
        let batches = interruptible_by(py, &interrupt, move |interrupt| {
            Ok(shared.call(|table| table.query().interrupt(interrupt).batches())?)
        })?;
        Ok(Tuples::new(py, batches, interrupt))
    }

    fn view(&self, py: Python<'_>, memory: Option<usize>) -> Result<View> {
        let view = self.abandonable(py, move |table| {
            memory.into_iter().fold(table.view_builder(), notree::ViewBuilder::memory).build()
        })?;
        Ok(View { view, store: self.0.store.clone() })
    }
}

impl Table {
    /// Commits what `fill` puts into a batch.
    fn commit(
        &self,
        py: Python<'_>,
        fill: impl Fn(&notree::Table, &mut notree::Batch) -> notree::Result<()> + Sync,
    ) -> Result<()> {
        let write = |table: &notree::Table| {
            let mut batch = self.0.store.batch();
            fill(table, &mut batch)?;
            batch.commit()
        };
        uninterrupted(py, || self.0.call(write))
    }

    fn abandonable<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: impl FnMut(&notree::Table) -> notree::Result<T> + Send + 'static,
    ) -> Result<T> {
        let shared = self.0.clone();
        abandonable(py, move || shared.call(call))
    }
}
