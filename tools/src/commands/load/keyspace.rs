//! `notree load --format ldb`: dumps of RocksDB into a keyspace of bytes.

use anyhow::{Context, Result, ensure};
use indicatif::HumanCount;
use notree_files::LdbDumps;
use notree_files::internal::settle_keyspace_if_worthwhile;

use super::arguments::Arguments;
use crate::errors::{FailedAfterCommit, UsageError};
use crate::observer;
use crate::options::Options;

pub fn load(arguments: &Arguments, options: &Options) -> Result<()> {
    let name = arguments.table_name()?;
    ensure!(
        !arguments.has_flag_for_tables(),
        UsageError::new("--format ldb takes only --table and --no-settle, or --settle")
    );
    let dumps = LdbDumps::open(&arguments.files, observer::resources(options))?;
    let store = options.store(&arguments.store).open()?;
    let records = dumps.load_into(&store, name)?;

    let keyspace = store.keyspace(name).context(FailedAfterCommit)?;
    if !arguments.no_settle {
        let settle = || match arguments.settle {
            true => keyspace.settle(),
            false => settle_keyspace_if_worthwhile(&store, &keyspace),
        };
        let settled = options.progress().merging("settling", || keyspace.stats(), settle);
        settled.context(FailedAfterCommit)?;
    }
    options.say(format_args!("loaded {} records into the keyspace {name}", HumanCount(records)));
    store.close().context(FailedAfterCommit)
}
