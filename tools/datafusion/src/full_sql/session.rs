//! DataFusion's settings for one query.

use std::sync::Arc;

use datafusion::catalog::{CatalogProviderList, MemoryCatalogProviderList};
use datafusion::error::Result;
use datafusion::execution::disk_manager::DiskManagerBuilder;
use datafusion::execution::memory_pool::{FairSpillPool, GreedyMemoryPool, MemoryPool};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::execution::{FunctionRegistry, SessionState, SessionStateBuilder};
use datafusion::optimizer::Analyzer;
use datafusion::prelude::SessionConfig;
use notree::internal::{budget_bytes, workers};
use notree::{Interrupt, Store};

use super::arithmetic::Arithmetic;
use super::coercion::EarlyCoercion;
use super::spill::ScratchSpace;
use super::yielding::YieldAfterJoins;
use crate::provider::{Catalog, SCHEMA, Settings};

const CATALOG: &str = "notree";

/// The scans, and the batches between two operators, have a quarter of the budget.
const SCANS_SHARE: usize = 4;

/// With less, the operators of a partition would spend their time spilling.
const MIN_PARTITION_BYTES: usize = 32 << 20;

/// Of a partition's memory, each sort sets this share aside for merging what it spills.
const MERGE_SHARE: usize = 16;

/// A merge holds batches of each file that it reads, and must leave room for the query's other sorts.
const MERGED_AT_ONCE: usize = 8;

const MIN_BATCH_ROWS: usize = 32;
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
    let disk = DiskManagerBuilder::default()
        .with_temp_file_factory(Arc::new(ScratchSpace))
        .with_max_spill_merge_fan_in(MERGED_AT_ONCE);
    let environment =
        RuntimeEnvBuilder::new().with_memory_pool(pool).with_disk_manager_builder(disk);
    let settings =
        Settings { interrupt: interrupt.clone(), has_plain_text: strategy == Strategy::Spilling };
    let catalogs = MemoryCatalogProviderList::new();
    catalogs.register_catalog(CATALOG.into(), Arc::new(Catalog::with_settings(store, settings)));

    let mut state = SessionStateBuilder::new()
        .with_config(config(pool_bytes, workers(store), strategy)?)
        .with_runtime_env(environment.build_arc()?)
        .with_catalog_list(Arc::new(catalogs))
        .with_default_features()
        .with_analyzer_rules([vec![Arc::new(EarlyCoercion) as _], Analyzer::new().rules].concat())
        .with_physical_optimizer_rule(Arc::new(YieldAfterJoins))
        .build();
    state.register_expr_planner(Arc::new(Arithmetic))?;
    state.mark_start_execution();
    Ok(state)
}

fn config(pool_bytes: usize, threads: usize, strategy: Strategy) -> Result<SessionConfig> {
    // A batch has a row for every so many bytes of its partition. DataFusion joins by sorting only if
    // there are several partitions.
    let (partitions, bytes_per_batch_row) = match strategy {
        Strategy::InMemory => (threads.min(pool_bytes / MIN_PARTITION_BYTES).max(1), 8 << 10),
        Strategy::Spilling => (2, 64 << 10),
    };
    let partition_bytes = pool_bytes / partitions;
    let mut config = SessionConfig::new()
        .with_create_default_catalog_and_schema(false)
        .with_default_catalog_and_schema(CATALOG, SCHEMA)
        .with_information_schema(true)
        .with_target_partitions(partitions)
        .with_batch_size(
            (partition_bytes / bytes_per_batch_row).clamp(MIN_BATCH_ROWS, MAX_BATCH_ROWS),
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
