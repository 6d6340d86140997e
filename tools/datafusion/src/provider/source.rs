//! One scan in a plan: its partitions, what is known of their rows, and the streams that read them.

use std::fmt;
use std::sync::{Arc, OnceLock};

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{Field, SchemaRef};
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics, exec_err};
use datafusion::datasource::source::DataSource;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{
    EquivalenceProperties, Partitioning, PhysicalExpr, PhysicalSortExpr,
};
use datafusion::physical_plan::DisplayFormatType;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{TryStreamExt, stream};
use notree::internal::{RowCount, partitions};
use notree::{Filter, Query, Snapshot};

use super::settings::Settings;
use super::statistics::Estimate;
use crate::convert::with_schema;
use crate::error::external;
use crate::nan::with_one_nan;

#[derive(Debug)]
pub(super) struct Source {
    /// Held for the query's other scans.
    _snapshot: Arc<Snapshot>,
    whole: Query,
    /// The same without its filters.
    table: Query,
    settings: Settings,
    /// In key order. Each has its rows in that order too.
    partitions: Vec<Query>,
    limit: Option<usize>,
    schema: SchemaRef,
    order: Vec<PhysicalSortExpr>,
    /// How `EXPLAIN` names the table and the filters.
    description: String,
    estimate: OnceLock<notree::Result<Estimate>>,
}

impl Source {
    pub fn new(
        snapshot: Arc<Snapshot>,
        table: Query,
        filter: Filter,
        settings: Settings,
        schema: SchemaRef,
        order: Vec<PhysicalSortExpr>,
        description: String,
    ) -> Self {
        let whole = table.clone().filter(filter);
        let (partitions, estimate) = (vec![whole.clone()], OnceLock::new());
        Self {
            _snapshot: snapshot,
            whole,
            table,
            settings,
            partitions,
            limit: None,
            schema,
            order,
            description,
            estimate,
        }
    }

    /// Only the first rows in key order, which one partition reads.
    pub fn limited(self, limit: usize) -> Self {
        Self {
            partitions: vec![self.whole.clone().limit(limit as u64)],
            limit: Some(limit),
            ..self
        }
    }

    pub fn partitioned(self, most: usize) -> notree::Result<Self> {
        Ok(Self { partitions: partitions(&self.whole, most)?, ..self })
    }
}

impl DataSource for Source {
    fn open(
        &self,
        partition: usize,
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let (query, schema) = (self.partitions[partition].clone(), self.schema.clone());
        let (settings, batch_rows) = (self.settings.clone(), context.session_config().batch_size());
        // Streams are opened long before their turn, and a scan takes its memory when it begins.
        let begin = async move {
            let batches = settings.batches(&query).map_err(external)?.max_rows(batch_rows);
            Result::<_>::Ok(stream::iter(
                batches.map(move |batch| with_schema(&batch?, &schema, of_field)),
            ))
        };
        let batches = stream::once(begin).try_flatten();
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema.clone(), batches)))
    }

    fn fmt_as(&self, _: DisplayFormatType, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns =
            Vec::from_iter(self.schema.fields().iter().map(|field| field.name().as_str()));
        let (description, partitions) = (&self.description, self.partitions.len());
        write!(
            formatter,
            "{description}, columns=[{}], partitions={partitions}",
            columns.join(", ")
        )?;
        self.limit.iter().try_for_each(|limit| write!(formatter, ", limit={limit}"))
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(self.partitions.len())
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        EquivalenceProperties::new_with_orderings(self.schema.clone(), [self.order.clone()])
    }

    fn partition_statistics(&self, partition: Option<usize>) -> Result<Arc<Statistics>> {
        let limit = self.limit.map_or(u64::MAX, |limit| limit as u64);
        let shares = if partition.is_some() { self.partitions.len() as u64 } else { 1 };
        let estimate =
            self.estimate.get_or_init(|| Estimate::new(&self.whole, &self.table, &self.schema));
        let mut estimate = estimate.clone().map_err(external)?;
        estimate.rows = match estimate.rows {
            RowCount::Exactly(rows) if shares == 1 => RowCount::Exactly(rows.min(limit)),
            RowCount::Exactly(rows) | RowCount::About(rows) => {
                RowCount::About(rows.min(limit) / shares)
            }
        };
        Ok(estimate.to_statistics(&self.schema).into())
    }

    fn with_fetch(&self, _: Option<usize>) -> Option<Arc<dyn DataSource>> {
        None
    }

    fn fetch(&self) -> Option<usize> {
        None
    }

    fn try_swapping_with_projection(
        &self,
        _: &ProjectionExprs,
    ) -> Result<Option<Arc<dyn DataSource>>> {
        Ok(None)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }
}

/// Timestamps that were written after the table was registered can have changed their column's unit.
fn of_field(array: &ArrayRef, field: &Field) -> Result<ArrayRef> {
    if array.data_type() == field.data_type() {
        return Ok(with_one_nan(array.clone()));
    }
    let converted = cast(array, field.data_type())?;
    if cast(&converted, array.data_type())?.as_ref() != array.as_ref() {
        let (name, data_type) = (field.name(), field.data_type());
        return exec_err!(
            "the column {name:?} no longer fits {data_type}; register its table again"
        );
    }
    Ok(converted)
}
