//! `notree-bench arrow`: loads an Arrow stream from memory into a settled table, and prints the
//! seconds that took and the table's rows. The Python package is measured against it.

use std::fs::File;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use arrow_ipc::reader::StreamReader;
use notree::arrow::arrow_array::RecordBatchIterator;

use super::Scratch;

#[derive(clap::Args)]
pub struct Arguments {
    /// An Arrow IPC stream, which is read before the time is taken
    file: PathBuf,
    /// The key's column
    #[arg(long, value_name = "COL")]
    key: String,
    #[command(flatten)]
    scratch: Scratch,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let reader = StreamReader::try_new_buffered(File::open(&arguments.file)?, None)?;
    let (schema, batches) = (reader.schema(), reader.collect::<Result<Vec<_>, _>>()?);
    let batches = RecordBatchIterator::new(batches.iter().cloned().map(Ok), schema);

    let (folder, started) = (arguments.scratch.create()?, Instant::now());
    let store = notree::Store::open(folder.path())?;
    let table = store.load_batches("events", &[&arguments.key], batches)?;
    table.settle()?;
    println!("{} {}", started.elapsed().as_secs_f64(), table.stats().records);
    Ok(store.close()?)
}
