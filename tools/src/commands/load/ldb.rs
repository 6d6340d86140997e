//! `notree load --format ldb`: dumps of RocksDB into a keyspace of bytes.

use std::io::BufReader;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use indicatif::HumanCount;

use super::Unsettled;
use crate::import::Source;
use crate::ldb;
use crate::options::Options;

pub fn run(
    store: &Path,
    files: &[PathBuf],
    name: &str,
    settles: bool,
    options: &Options,
) -> Result<()> {
    let progress = options.progress();
    let bar = progress.bytes("receiving", None);
    let sources = files.iter().map(|path| Source::new(path, &bar)).collect::<Result<Vec<_>>>()?;
    drop(bar);

    let store = options.store(store).open()?;
    let mut loader = store.keyspace_loader(name)?;
    let bar = progress.bytes("loading", Some(sources.iter().map(|source| source.size_bytes).sum()));
    let mut records = 0;
    for source in &sources {
        let input = BufReader::with_capacity(256 << 10, source.open(&bar)?);
        records += ldb::read(input, |key, value| Ok(loader.insert(key, value)?))
            .with_context(|| source.to_string())?;
    }
    drop(bar);
    progress.wait("committing", || loader.finish())?;

    let keyspace = store.keyspace(name).context(Unsettled)?;
    if settles {
        progress
            .merging("settling", || keyspace.stats(), || keyspace.settle())
            .context(Unsettled)?;
    }
    options.say(format_args!("loaded {} records into the keyspace {name}", HumanCount(records)));
    store.close().context(Unsettled)
}
