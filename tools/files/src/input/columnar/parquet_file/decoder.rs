//! Decodes a Parquet file one row group at a time, each by its plan.

use std::fs::File;
use std::sync::Arc;

use arrow_schema::{DataType, Field, Fields, SchemaRef};
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::file::metadata::ParquetMetaData;

use super::footer;
use super::pages::GroupPages;
use super::plan::Plan;
use crate::guard::DecodeResult;
use crate::guess::check_count;
use crate::input::columnar::bytes::unsigned;
use crate::input::columnar::decoded::{Decoded, Decoder};
use crate::input::columnar::fields::map_leaves;
use crate::input::columnar::limits::Limits;

pub struct ParquetDecoder {
    file: Arc<File>,
    metadata: ParquetMetaData,
    schema: SchemaRef,
    /// The leaves of the fields that are decoded.
    leaves: Vec<usize>,
    limits: Limits,
    /// How much of the file a row stands for.
    row_share_bytes: f64,
    groups_begun: usize,
    group: Option<Group>,
}

/// The row group that is being read.
struct Group {
    batches: ParquetRecordBatchReader,
    stated_rows: u64,
    read_rows: u64,
    viewed_bytes: u64,
}

impl ParquetDecoder {
    /// `roots` are in order.
    pub fn new(
        file: File,
        schema: SchemaRef,
        roots: &[usize],
        limits: Limits,
    ) -> DecodeResult<Self> {
        let metadata = footer::read_metadata(&file, limits)?;
        let stored = metadata.file_metadata().schema_descr();
        let is_decoded =
            |&leaf: &usize| roots.binary_search(&stored.get_column_root_idx(leaf)).is_ok();
        let leaves = (0..stored.num_columns()).filter(is_decoded).collect();
        let rows: f64 = metadata.row_groups().iter().map(|group| group.num_rows() as f64).sum();
        let row_share_bytes = file.metadata()?.len() as f64 / rows.max(1.0);
        let file = Arc::new(file);
        Ok(Self {
            file,
            metadata,
            schema,
            leaves,
            limits,
            row_share_bytes,
            groups_begun: 0,
            group: None,
        })
    }

    fn begin_group(&mut self) -> DecodeResult<Option<Group>> {
        let Self { file, metadata, schema, leaves, .. } = self;
        let Some(group) = metadata.row_groups().get(self.groups_begun) else { return Ok(None) };
        self.groups_begun += 1;
        let Plan { batch_rows, viewed, viewed_bytes } =
            Plan::new(file, group, self.groups_begun, leaves, self.limits)?;
        let stored = metadata.file_metadata().schema_descr();
        let mask = ProjectionMask::leaves(stored, leaves.iter().copied());
        let fields = with_views(schema.fields(), &viewed);
        let levels = parquet_to_arrow_field_levels(stored, mask, Some(&fields))?;
        let pages = GroupPages { file, metadata, group };
        let batches =
            ParquetRecordBatchReader::try_new_with_row_groups(&levels, &pages, batch_rows, None)?;
        Ok(Some(Group {
            batches,
            stated_rows: unsigned(group.num_rows())?,
            read_rows: 0,
            viewed_bytes,
        }))
    }
}

impl Decoder for ParquetDecoder {
    fn next_batch(&mut self) -> DecodeResult<Option<Decoded>> {
        loop {
            if self.group.is_none() {
                self.group = self.begin_group()?;
            }
            let Some(group) = &mut self.group else { return Ok(None) };
            if let Some(batch) = group.batches.next().transpose()? {
                group.read_rows += batch.num_rows() as u64;
                let file_bytes = (batch.num_rows() as f64 * self.row_share_bytes) as u64;
                let is_last = group.read_rows == group.stated_rows;
                let kept_bytes = if is_last { group.viewed_bytes } else { 0 };
                return Ok(Some(Decoded { batch, file_bytes, kept_bytes }));
            }
            let witness = format_args!("its row group {}", self.groups_begun);
            check_count(witness, group.stated_rows, group.read_rows)?;
            self.group = None;
        }
    }
}

fn with_views(fields: &Fields, viewed: &[usize]) -> Fields {
    let mut are_viewed = (0..).map(|leaf| viewed.binary_search(&leaf).is_ok());
    let mut change = |leaf: Field| match (are_viewed.next(), leaf.data_type()) {
        (Some(true), DataType::Utf8 | DataType::LargeUtf8) => {
            leaf.with_data_type(DataType::Utf8View)
        }
        (Some(true), DataType::Binary | DataType::LargeBinary) => {
            leaf.with_data_type(DataType::BinaryView)
        }
        _ => leaf,
    };
    fields.iter().map(|field| map_leaves(field, &mut change)).collect()
}
