//! One table, and the planning of its scans.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatchReader;
use datafusion::arrow::datatypes::{Field, FieldRef, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{Result, Statistics};
use datafusion::datasource::source::DataSourceExec;
use datafusion::logical_expr::expr_rewriter::unnormalize_col;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_expr::PhysicalSortExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::filter::FilterExecBuilder;
use notree::{Filter, Store, Table, Type};

use super::filters::Columns;
use super::settings::Settings;
use super::snapshots::Snapshots;
use super::source::Source;
use super::statistics::Estimate;
use crate::error::external;

/// A table for DataFusion, with the columns that it has now. Each query reads one snapshot of its rows.
///
/// Text comes as string views. A scan reads on the thread that polls it, so it wants a runtime
/// that is meant for computing.
#[derive(Debug)]
pub struct Provider {
    table: Table,
    schema: SchemaRef,
    snapshots: Arc<Snapshots>,
    settings: Settings,
}

impl Provider {
    /// The table of this name. For a join of several, a [`Catalog`](crate::Catalog) gives them one
    /// snapshot.
    ///
    /// # Errors
    ///
    /// As [`Store::table`].
    pub fn new(store: &Store, name: &str) -> notree::Result<Self> {
        Self::sharing(Snapshots::new(store), name, Settings::default())
    }

    pub(super) fn sharing(
        snapshots: Arc<Snapshots>,
        name: &str,
        settings: Settings,
    ) -> notree::Result<Self> {
        let table = snapshots.store.table(name)?;
        let no_rows = settings.batches(&table.query().limit(0))?;
        let field = |(position, field): (usize, &FieldRef)| {
            Field::clone(field).with_nullable(!table.schema().key().contains(&position))
        };
        let fields = Vec::from_iter(no_rows.schema().fields().iter().enumerate().map(field));
        Ok(Self { table, schema: Schema::new(fields).into(), snapshots, settings })
    }

    fn columns(&self) -> Columns<'_> {
        Columns { stored: self.table.schema(), arrow: &self.schema }
    }

    /// A scan of some columns, with filters that can all be pushed down.
    fn plan_scan(
        &self,
        session: &dyn Session,
        columns: &[usize],
        filters: &[&Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let (snapshot, schema) = (self.snapshots.of_query(session), self.schema.project(columns)?);
        let names = schema.fields().iter().map(|field| field.name());
        let table = snapshot.query(&self.table).select(names).interrupt(&self.settings.interrupt);
        let filter = filters
            .iter()
            .filter_map(|filter| self.columns().filter(filter))
            .fold(Filter::default(), Filter::and);
        let mut description = format!("table={}", self.table.name());
        description.extend(filters.iter().map(|filter| format!(", filter={filter}")));

        let order = self.order_in(&schema);
        let source = Source::new(
            snapshot,
            table,
            filter,
            self.settings.clone(),
            schema.into(),
            order,
            description,
        );
        let source = match limit {
            Some(limit) => source.limited(limit),
            None => source.partitioned(session.config().target_partitions()).map_err(external)?,
        };
        Ok(DataSourceExec::from_data_source(source))
    }

    /// The order of the rows, as far as some of their columns show it.
    fn order_in(&self, projected: &Schema) -> Vec<PhysicalSortExpr> {
        let by_column = |&position: &usize| {
            let column = &self.table.schema().columns()[position];
            let index = projected.index_of(column.name()).ok()?;
            // A key tells the two zeros apart, and DataFusion takes them for equal.
            let is_alike =
                self.columns().is_faithful(position) && column.value_type() != Type::Float;
            let sorted = Arc::new(Column::new(column.name(), index));
            is_alike.then(|| PhysicalSortExpr::new_default(sorted).asc().nulls_last())
        };
        self.table.schema().key().iter().map_while(by_column).collect()
    }
}

#[async_trait]
impl TableProvider for Provider {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn statistics(&self) -> Option<Statistics> {
        let all = self.table.query().interrupt(&self.settings.interrupt);
        Some(Estimate::new(&all, &all, &self.schema).ok()?.to_statistics(&self.schema))
    }

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> Result<Vec<TableProviderFilterPushDown>> {
        let support = |filter: &&Expr| match self.columns().filter(filter) {
            Some(_) => TableProviderFilterPushDown::Exact,
            None => TableProviderFilterPushDown::Unsupported,
        };
        Ok(filters.iter().map(support).collect())
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&[usize]>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let wanted =
            projection.map_or_else(|| Vec::from_iter(0..self.schema.fields().len()), Vec::from);
        // DataFusion simplifies the filters that have been accepted, into forms that may not have been.
        let (pushed, others): (Vec<_>, Vec<_>) =
            filters.iter().partition(|filter| self.columns().filter(filter).is_some());
        let Some(rest) = conjunction(others.into_iter().cloned()).map(unnormalize_col) else {
            return self.plan_scan(session, &wanted, &pushed, limit);
        };
        let mut read = wanted.clone();
        for column in rest.column_refs() {
            read.extend(
                Some(self.schema.index_of(&column.name)?).filter(|at| !wanted.contains(at)),
            );
        }
        let scan = self.plan_scan(session, &read, &pushed, None)?;
        let rest = session.create_physical_expr(rest, &scan.schema().try_into()?)?;
        let filter = FilterExecBuilder::new(rest, scan)
            .apply_projection(Some((0..wanted.len()).collect()))?;
        Ok(Arc::new(filter.build()?))
    }
}
