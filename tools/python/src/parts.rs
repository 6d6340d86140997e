//! What the workers of a cluster do with parts.

use std::ffi::OsString;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::path::PathBuf;

use arrow_array::RecordBatchReader;
use notree::Part;
use notree_cli::embed;
use pyo3::prelude::*;

use crate::calls::{Budget, abandonable, options};
use crate::errors::Result;
use crate::streams;

#[pyfunction]
pub fn schema_of(data: &Bound<'_, PyAny>, key: Vec<String>) -> Result<String> {
    let key = Vec::from_iter(key.iter().map(String::as_str));
    Ok(embed::schema_to_json(&notree::arrow::table_schema(&streams::import(data)?.schema(), &key)?))
}

#[pyfunction]
pub fn write_part(
    folder: PathBuf,
    data: &Bound<'_, PyAny>,
    schema: &str,
    budget: Budget,
) -> Result<()> {
    let (stream, options) = (streams::import(data)?, options(budget));
    data.py().detach(|| {
        let mut writer = options.store(&folder).part_writer(embed::schema_from_json(schema)?)?;
        streams::load(stream, writer.loader(), &options)?;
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
    let builder = options(budget).store(&folder);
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
pub struct SharedLoad(embed::SharedLoad);

#[pymethods]
impl SharedLoad {
    #[new]
    fn new(
        key: Vec<String>,
        existing: Option<&str>,
        flags: Vec<OsString>,
        budget: Budget,
    ) -> Result<Self> {
        Ok(Self(embed::SharedLoad::new(key, existing, flags, options(budget))?))
    }

    fn survey(&self, py: Python<'_>, file: PathBuf) -> Result<String> {
        Ok(py.detach(|| self.0.survey(&file))?)
    }

    fn assign(&self, py: Python<'_>, surveys: Vec<String>) -> Result<Vec<String>> {
        Ok(py.detach(|| self.0.assign(&surveys))?)
    }

    fn write_part(
        &self,
        py: Python<'_>,
        file: PathBuf,
        assignment: &str,
        folder: PathBuf,
    ) -> Result<()> {
        Ok(py.detach(|| self.0.write_part(&file, assignment, &folder).map(drop))?)
    }
}
