//! Plans a query, and starts it in the quickest way that fits its memory.

use datafusion::dataframe::DataFrame;
use datafusion::execution::context::SQLOptions;
use notree::internal::workers;
use notree::{Interrupt, Store, Value};
use tokio::runtime::{Builder, Runtime};

use super::batches::{Batches, Running};
use super::session::{self, Strategy};
use super::statement::Query;
use crate::error::{Error, Result};

/// Answers queries on all the tables of a store, on its number of threads and within its memory budget.
/// It never writes, and reads no file but the store's.
///
/// Its calls block. In asynchronous code, give your own session a [`Catalog`](crate::Catalog).
#[derive(Debug, Clone)]
#[must_use]
pub struct FullSql {
    store: Store,
    interrupt: Interrupt,
}

impl FullSql {
    /// An engine for a store.
    pub fn new(store: &Store) -> Self {
        Self { store: store.clone(), interrupt: Interrupt::default() }
    }

    /// Makes its queries end with [`notree::Error::Interrupted`] once this is raised.
    pub fn interrupt(self, interrupt: &Interrupt) -> Self {
        Self { interrupt: interrupt.clone(), ..self }
    }

    /// Runs the one query in `sql`, in which each `?` stands for the next of the `parameters`. They are
    /// never read as SQL, so they may come from anybody.
    ///
    /// # Errors
    ///
    /// Any [`Error`]. One can also come later, in place of a batch.
    pub fn query(&self, sql: &str, parameters: &[Value<'_>]) -> Result<Batches> {
        let query = Query::new(sql, parameters, &self.store)?;
        match self.start(&query, Strategy::InMemory) {
            Err(Error::OutOfMemory { .. }) => self.start(&query, Strategy::Spilling),
            started => started,
        }
    }

    /// Checks a query's syntax and its names, and does not run it.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query).
    pub fn check(&self, sql: &str, parameters: &[Value<'_>]) -> Result<()> {
        let query = Query::new(sql, parameters, &self.store)?;
        self.plan(&query, Strategy::InMemory, &runtime(&mut Builder::new_current_thread())?)
            .map(drop)
    }

    fn plan(&self, query: &Query, strategy: Strategy, runtime: &Runtime) -> Result<DataFrame> {
        let state = session::state(&self.store, &self.interrupt, strategy);
        let planned = runtime.block_on(async {
            let state = state?;
            let plan = state.statement_to_plan(query.statement.clone()).await?;
            let only_queries = SQLOptions::new().with_allow_ddl(false).with_allow_dml(false);
            only_queries.with_allow_statements(false).verify_plan(&plan)?;
            Ok(DataFrame::new(state, plan))
        });
        planned.map_err(Error::of_datafusion)
    }

    fn start(&self, query: &Query, strategy: Strategy) -> Result<Batches> {
        let runtime = runtime(Builder::new_multi_thread().worker_threads(workers(&self.store)))?;
        let frame = self.plan(query, strategy, &runtime)?;
        let stream = runtime.block_on(frame.execute_stream()).map_err(Error::of_datafusion)?;
        let schema = query.headings.of_result(&stream.schema());
        Batches::new(Running::new(stream, runtime, self.interrupt.clone()), schema)
    }
}

/// Each query has its own, so that its threads end with it.
fn runtime(builder: &mut Builder) -> Result<Runtime> {
    let built = builder.thread_name("notree-sql").enable_time().build();
    built.map_err(|cause| Error::query(format_args!("cannot start the query's threads: {cause}")))
}
