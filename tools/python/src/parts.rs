//! What the workers of a cluster do with parts.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::path::PathBuf;

use arrow_array::RecordBatchReader;
use notree::Part;
use notree_files::internal::{self, schema_from_json, schema_to_json};
use pyo3::prelude::*;

use crate::budget::Budget;
use crate::calls::abandonable;
use crate::errors::Result;
use crate::options::{NamedOption, read_options};
use crate::streams;

#[pyfunction]
pub fn schema_of(data: &Bound<'_, PyAny>, key: Vec<String>) -> Result<String> {
    let key = Vec::from_iter(key.iter().map(String::as_str));
    Ok(schema_to_json(&notree::arrow::table_schema(&streams::import(data)?.schema(), &key)?))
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
        streams::load(stream, writer.loader())?;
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
}

#[pymethods]
impl SharedLoad {
    #[new]
    fn new(
        key: Vec<String>,
        existing: Option<&str>,
        reading: Vec<NamedOption>,
        budget: Budget,
    ) -> Result<Self> {
        let load = internal::SharedLoad {
            key,
            rules: notree::Rules::default(),
            existing: existing.map(schema_from_json).transpose()?,
            options: read_options(&reading)?,
            resources: budget.resources(),
        };
        Ok(Self { load, budget })
    }

    fn survey(&self, py: Python<'_>, file: PathBuf) -> Result<String> {
        Ok(py.detach(|| self.load.survey(&file))?)
    }

    fn assign(&self, py: Python<'_>, surveys: Vec<String>) -> Result<Vec<String>> {
        Ok(py.detach(|| self.load.assign(&surveys))?)
    }

    fn write_part(
        &self,
        py: Python<'_>,
        file: PathBuf,
        assignment: &str,
        folder: PathBuf,
    ) -> Result<()> {
        let builder = self.budget.store(&folder);
        Ok(py.detach(|| self.load.write_part(&file, assignment, builder).map(drop))?)
    }
}
