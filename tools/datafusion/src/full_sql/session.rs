//! DataFusion's settings for one query.

use std::sync::Arc;

use datafusion::catalog::{CatalogProviderList, MemoryCatalogProviderList};
use datafusion::error::Result;
use datafusion::execution::disk_manager::DiskManagerBuilder;
use datafusion::execution::memory_pool::{FairSpillPool, GreedyMemoryPool, MemoryPool};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::execution::{FunctionRegistry, SessionState, SessionStateBuilder};
use datafusion::prelude::SessionConfig;
use notree::internal::{budget_bytes, workers};
use notree::{Interrupt, Store};

use super::arithmetic::Arithmetic;
use super::spill::ScratchSpace;
use crate::provider::Catalog;

const CATALOG: &str = "notree";

/// The scans, and the batches between two operators, have a quarter of the budget.
const SCANS_SHARE: usize = 4;

/// With less, the operators of a partition would spend their time spilling.
const MIN_PARTITION_BYTES: usize = 32 << 20;

/// Of a partition's memory, each sort sets this share aside for merging what it spills.
const MERGE_SHARE: usize = 16;

/// A batch has a row for every so many bytes of its partition, within a range.
const BYTES_PER_BATCH_ROW: usize = 8 << 10;
const MIN_BATCH_ROWS: usize = 256;
const MAX_BATCH_ROWS: usize = 8192;

/// How a query uses its memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strategy {
    /// Joins build hash tables, which cannot spill, and memory goes to whoever asks first.
    InMemory,
    /// Joins sort and merge, and all that can spill gets an equal share.
    Spilling,
}

pub(super) fn state(
    store: &Store,
    interrupt: &Interrupt,
    strategy: Strategy,
) -> Result<SessionState> {
    let pool_bytes = budget_bytes(store) - budget_bytes(store) / SCANS_SHARE;
    let pool: Arc<dyn MemoryPool> = match strategy {
        Strategy::InMemory => Arc::new(GreedyMemoryPool::new(pool_bytes)),
        Strategy::Spilling => Arc::new(FairSpillPool::new(pool_bytes)),
    };
    let disk = DiskManagerBuilder::default().with_temp_file_factory(Arc::new(ScratchSpace));
    let environment =
        RuntimeEnvBuilder::new().with_memory_pool(pool).with_disk_manager_builder(disk);
    let catalogs = MemoryCatalogProviderList::new();
    catalogs.register_catalog(CATALOG.into(), Arc::new(Catalog::new(store).interrupt(interrupt)));

    let mut state = SessionStateBuilder::new()
        .with_config(config(pool_bytes, workers(store), strategy)?)
        .with_runtime_env(environment.build_arc()?)
        .with_catalog_list(Arc::new(catalogs))
        .with_default_features()
        .build();
    state.register_expr_planner(Arc::new(Arithmetic))?;
    state.mark_start_execution();
    Ok(state)
}

fn config(pool_bytes: usize, threads: usize, strategy: Strategy) -> Result<SessionConfig> {
    // DataFusion sorts and merges only if there are several partitions.
    let partitions = match strategy {
        Strategy::InMemory => threads.min(pool_bytes / MIN_PARTITION_BYTES).max(1),
        Strategy::Spilling => 2,
    };
    let partition_bytes = pool_bytes / partitions;
    let mut config = SessionConfig::new()
        .with_create_default_catalog_and_schema(false)
        .with_default_catalog_and_schema(CATALOG, "public")
        .with_information_schema(true)
        .with_target_partitions(partitions)
        .with_batch_size(
            (partition_bytes / BYTES_PER_BATCH_ROW).clamp(MIN_BATCH_ROWS, MAX_BATCH_ROWS),
        )
        .with_sort_spill_reservation_bytes(partition_bytes / MERGE_SHARE);
    let options = config.options_mut();
    options.set("datafusion.execution.time_zone", "UTC")?;
    options.optimizer.prefer_hash_join = strategy == Strategy::InMemory;
    options.sql_parser.default_null_ordering = "nulls_last".into();
    options.sql_parser.enable_ident_normalization = false;
    options.sql_parser.parse_float_as_decimal = true;
    Ok(config)
}
