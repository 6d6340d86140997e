//! What the workers of a cluster do with parts.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::path::PathBuf;
use std::sync::Arc;

use notree::Part;
use notree::arrow::column_type;
use notree_files::internal::{self, schema_from_json, schema_to_json};
use pyo3::prelude::*;

use crate::budget::Budget;
use crate::calls::abandonable;
use crate::definitions::{self, GivenRules};
use crate::errors::Result;
use crate::options::{NamedOption, read_options};
use crate::streams;
use crate::watcher::Watcher;

/// The type that each column of an Arrow schema is loaded with.
#[pyfunction]
pub fn column_types(schema: &Bound<'_, PyAny>) -> Result<Vec<String>> {
    let schema = streams::import_schema(schema)?;
    schema.fields().iter().map(|field| Ok(column_type(field)?.to_string())).collect()
}

/// The schema of a new table with these columns.
#[pyfunction]
pub fn schema_of(
    columns: &Bound<'_, PyAny>,
    key: Vec<String>,
    rules: GivenRules,
) -> Result<String> {
    Ok(schema_to_json(&definitions::schema(columns, &key, rules.parse()?)?))
}

/// Refuses rules that make no sense, or are not those of the table that has this schema.
#[pyfunction]
pub fn check_rules(rules: GivenRules, existing: Option<&str>) -> Result<()> {
    let rules = rules.parse()?;
    let Some(schema) = existing else { return Ok(()) };
    Ok(rules.check_against(schema_from_json(schema)?.rules())?)
}

#[pyfunction]
pub fn write_part(
    folder: PathBuf,
    data: &Bound<'_, PyAny>,
    schema: &str,
    budget: Budget,
) -> Result<()> {
    let stream = streams::import(data)?;
    data.py().detach(|| {
        let mut writer = budget.store(&folder).part_writer(schema_from_json(schema)?)?;
        let watcher = Watcher::new(None);
        watcher.conclude(streams::load(stream, writer.loader(), &watcher))?;
        Ok(writer.finish().map(drop)?)
    })
}

#[pyfunction]
pub fn merge_parts(
    py: Python<'_>,
    folder: PathBuf,
    paths: Vec<PathBuf>,
    start: Vec<u8>,
    stop: Option<Vec<u8>>,
    budget: Budget,
) -> Result<()> {
    let builder = budget.store(&folder);
    abandonable(py, move || {
        let parts = paths.iter().map(Part::open).collect::<notree::Result<Vec<_>>>()?;
        builder.merge_parts(&parts, (Included(start), stop.map_or(Unbounded, Excluded))).map(drop)
    })
}

/// The part's size, and keys that divide it evenly.
#[pyfunction]
pub fn sample_part(py: Python<'_>, folder: PathBuf, count: usize) -> Result<(u64, Vec<Vec<u8>>)> {
    abandonable(py, move || {
        Part::open(folder).and_then(|part| Ok((part.disk_bytes(), part.sample_keys(count)?)))
    })
}

#[pyfunction]
pub fn verify_part(py: Python<'_>, folder: PathBuf) -> Result<()> {
    abandonable(py, move || Part::open(folder)?.verify())
}

#[pyclass(frozen, module = "notree._native")]
pub struct SharedLoad {
    load: internal::SharedLoad,
    budget: Budget,
    watcher: Arc<Watcher>,
}

#[pymethods]
impl SharedLoad {
    #[new]
    fn new(
        key: Vec<String>,
        rules: GivenRules,
        existing: Option<&str>,
        reading: Vec<NamedOption>,
        budget: Budget,
    ) -> Result<Self> {
        let watcher = Watcher::new(None);
        let load = internal::SharedLoad {
            key,
            rules: rules.parse()?,
            existing: existing.map(schema_from_json).transpose()?,
            options: read_options(&reading)?,
            resources: budget.resources(&watcher),
        };
        Ok(Self { load, budget, watcher })
    }

    fn expand(&self, py: Python<'_>, paths: Vec<PathBuf>, store: PathBuf) -> Result<Vec<PathBuf>> {
        let internal::SharedLoad { options, resources, .. } = &self.load;
        let expand = || internal::expand_paths(&paths, Some(&store), options, resources);
        self.watcher.conclude(py.detach(expand))
    }

    fn survey(&self, py: Python<'_>, file: PathBuf) -> Result<String> {
        self.watcher.conclude(py.detach(|| self.load.survey(&file)))
    }

    fn assign(&self, py: Python<'_>, surveys: Vec<String>) -> Result<Vec<String>> {
        self.watcher.conclude(py.detach(|| self.load.assign(&surveys)))
    }

    fn write_part(
        &self,
        py: Python<'_>,
        file: PathBuf,
        assignment: &str,
        folder: PathBuf,
    ) -> Result<()> {
        let builder = self.budget.store(&folder);
        self.watcher
            .conclude(py.detach(|| self.load.write_part(&file, assignment, builder).map(drop)))
    }
}
