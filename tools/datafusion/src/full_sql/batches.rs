//! The result of a query, for a caller that blocks.

use std::fmt;
use std::time::Duration;

use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{Field, SchemaRef};
use datafusion::error::DataFusionError;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::stream::RecordBatchReceiverStream;
use futures::StreamExt;
use notree::Interrupt;
use tokio::runtime::Runtime;
use tokio::time::timeout;

use crate::convert::with_schema;
use crate::error::{Error, Result};

/// Scans look at the interrupt themselves. The rest of a query is ended at most this much later.
const INTERRUPT_PERIOD: Duration = Duration::from_millis(50);

/// How long a query's threads are waited for. One that is in a long step then ends by itself.
const PATIENCE: Duration = Duration::from_secs(1);

/// The rows of a query as record batches, from [`FullSql::query`](crate::FullSql::query). An error is its
/// last item, and dropping it ends the query.
pub struct Batches {
    first: Option<RecordBatch>,
    /// None after the last batch or an error.
    running: Option<Running>,
    schema: SchemaRef,
}

/// A query on the threads of its runtime. None of it runs on the caller's, which only waits.
pub(super) struct Running {
    stream: SendableRecordBatchStream,
    /// Taken only as it is dropped.
    runtime: Option<Runtime>,
    interrupt: Interrupt,
}

impl Running {
    pub fn new(
        mut stream: SendableRecordBatchStream,
        runtime: Runtime,
        interrupt: Interrupt,
    ) -> Self {
        let mut relay = RecordBatchReceiverStream::builder(stream.schema(), 1);
        let sender = relay.tx();
        let pass_on = async move {
            while let Some(batch) = stream.next().await {
                let has_failed = batch.is_err();
                if sender.send(batch).await.is_err() || has_failed {
                    break;
                }
            }
            Ok(())
        };
        relay.spawn_on(pass_on, runtime.handle());
        Self { stream: relay.build(), runtime: Some(runtime), interrupt }
    }

    fn next(&mut self) -> Result<Option<RecordBatch>> {
        loop {
            self.interrupt.check()?;
            let next = async { timeout(INTERRUPT_PERIOD, self.stream.next()).await };
            match self.runtime.as_ref().expect("it is not dropped").block_on(next) {
                Ok(Some(Ok(batch))) if batch.num_rows() == 0 => {}
                Ok(next) => return next.transpose().map_err(Error::of_datafusion),
                Err(_elapsed) => {}
            }
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(|runtime| runtime.shutdown_timeout(PATIENCE));
    }
}

impl Batches {
    /// Waits for the first batch. Until then, a query that fails can be started in another way.
    pub(super) fn new(mut running: Running, schema: SchemaRef) -> Result<Self> {
        let first = running.next()?;
        Ok(Self { running: first.is_some().then_some(running), first, schema })
    }

    /// The names and types of its columns.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let Some(mut running) = self.running.take() else { return Ok(None) };
        let Some(batch) =
            self.first.take().map_or_else(|| running.next(), |first| Ok(Some(first)))?
        else {
            return Ok(None);
        };
        let batch =
            with_schema(&batch, &self.schema, cast_exactly).map_err(Error::of_datafusion)?;
        self.running = Some(running);
        Ok(Some(batch))
    }
}

fn cast_exactly(array: &ArrayRef, field: &Field) -> Result<ArrayRef, DataFusionError> {
    let exactly = CastOptions { safe: false, ..CastOptions::default() };
    Ok(cast_with_options(array, field.data_type(), &exactly)?)
}

impl Iterator for Batches {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().transpose()
    }
}

impl fmt::Debug for Batches {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Batches").field("schema", &self.schema).finish_non_exhaustive()
    }
}
