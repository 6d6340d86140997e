//! The columns that a file gives, and how they are taken from the fields that are decoded.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, DictionaryArray, RecordBatch, UInt32Array};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, Field, Schema};
use notree_text::with_thousands;

use super::decoded::Contents;
use super::members;
use super::pandas::{Frame, RangeIndex};
use crate::constraints::Constraints;
use crate::error::Result;
use crate::guard::DecodeResult;
use crate::guess::Guesses;
use crate::input::header::Header;
use crate::options::ReadOptions;

pub struct Columns {
    /// The file's fields that are decoded, in their order.
    pub roots: Vec<usize>,
    /// For each column but the index: a position in `roots`, and then in each struct on the way.
    paths: Vec<Vec<usize>>,
    /// The last column, if there is one.
    index: Option<RangeIndex>,
}

impl Columns {
    pub fn choose(
        contents: &Contents,
        options: &ReadOptions,
        constraints: &Constraints,
        guesses: &mut Guesses,
    ) -> Result<(Self, Header)> {
        let fields = contents.schema.fields();
        let own = Header::new(fields.iter().map(|field| field.name().as_str()))?;
        let members = members::choose(fields, &own.names, options, constraints);
        let index = range_index(contents, &own.names, guesses);
        let names = members.iter().map(|member| member.name.as_str());
        let all = Header::new(names.chain(index.iter().map(|index| index.name.as_str())))?;

        let (mut header, mut paths, mut has_index) = (Header::default(), Vec::new(), false);
        for (position, name) in all.names.iter().enumerate() {
            if !constraints.picks(name, &all.names) {
                continue;
            }
            let path = members.get(position).map(|member| member.path.clone());
            let own_fault = path.as_ref().and_then(|path| match path[..] {
                [root] => own.faults[root],
                _ => None,
            });
            header.names.push(name.clone());
            header.faults.push(own_fault.or(all.faults[position]));
            has_index = path.is_none();
            paths.extend(path);
        }

        let mut roots = Vec::from_iter(paths.iter().map(|path| path[0]));
        roots.sort_unstable();
        roots.dedup();
        for path in &mut paths {
            path[0] = roots.partition_point(|&root| root < path[0]);
        }
        let index = index.filter(|_| has_index);
        if let Some(RangeIndex { name, .. }) = &index {
            let reading = format_args!("the index {name:?} of pandas is loaded as a column");
            guesses.take(reading, "--columns");
        }
        Ok((Self { roots, paths, index }, header))
    }

    /// The columns of some decoded rows. A member is named by its path.
    pub fn take_from(&self, decoded: RecordBatch, rows_before: u64) -> DecodeResult<RecordBatch> {
        let is_root = |(position, path): (usize, &Vec<usize>)| path[..] == [position];
        if self.index.is_none() && self.paths.iter().enumerate().all(is_root) {
            return Ok(decoded);
        }
        let columns = self.paths.iter().map(|path| member(&decoded, path));
        let (mut fields, mut arrays): (Vec<_>, Vec<_>) = columns.collect::<DecodeResult<_>>()?;
        if let Some(index) = &self.index {
            fields.push(Field::new(&index.name, DataType::Int64, false));
            arrays.push(Arc::new(index.values(rows_before, decoded.num_rows())));
        }
        Ok(RecordBatch::try_new(Schema::new(fields).into(), arrays)?)
    }
}

/// Other programs pass the metadata on when they filter or join rows, and it is then out of date.
fn range_index(contents: &Contents, names: &[String], guesses: &mut Guesses) -> Option<RangeIndex> {
    let index = Frame::of(&contents.schema).range_index()?;
    if names.contains(&index.name) {
        return None;
    }
    if index.rows != contents.rows {
        let (name, stated) = (&index.name, with_thousands(index.rows));
        let reading = format_args!(
            "the index {name:?} of pandas is left out, as it is of {stated} rows and the file has {}",
            with_thousands(contents.rows)
        );
        guesses.take(reading, "index=True in pandas, which stores it");
        return None;
    }
    Some(index)
}

/// A member is null wherever a struct around it is.
fn member(decoded: &RecordBatch, path: &[usize]) -> DecodeResult<(Field, ArrayRef)> {
    let (mut field, mut array) = (decoded.schema_ref().field(path[0]), decoded.column(path[0]));
    let (mut name, mut nulls) = (field.name().clone(), None);
    for &position in &path[1..] {
        let parent = array.as_struct();
        nulls = NullBuffer::union(nulls.as_ref(), parent.nulls());
        (field, array) = (&parent.fields()[position], parent.column(position));
        name = format!("{name}.{}", field.name());
    }
    let has_own_nulls = |outer: &NullBuffer| match array.nulls() {
        Some(own) => own.contains(outer),
        None => outer.null_count() == 0,
    };
    let array: ArrayRef = match nulls.filter(|outer| !has_own_nulls(outer)) {
        // Not every layout has a place for nulls, but any can be the values of a dictionary.
        Some(nulls) => {
            let keys = UInt32Array::new((0..array.len() as u32).collect(), Some(nulls));
            Arc::new(DictionaryArray::try_new(keys, array.clone())?)
        }
        None => array.clone(),
    };
    let field =
        Field::new(name, array.data_type().clone(), true).with_metadata(field.metadata().clone());
    Ok((field, array))
}
