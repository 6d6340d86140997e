//! `notree compact`. It can be stopped at any moment, and run again to go on.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indicatif::HumanBytes;
use notree::{Compaction, Store};
use notree_files::internal::CANNOT_WRITE;
use notree_text::{names, values};
use serde_json::json;

use crate::compact::{self, Outcome};
use crate::errors::UsageError;
use crate::keys::read_key_prefix;
use crate::options::{Options, parse_size};

const EXAMPLES: &str = "\
Examples:
  notree compact db
  notree compact db --table airports --dry-run";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The store's folder. With --into there may be several, of which the later wins a key
    #[arg(required = true, value_name = "STORE")]
    stores: Vec<PathBuf>,
    /// Only this table or keyspace
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// Only keys from this one on. Repeat it for further key columns; bytes may be 0x and hexadecimal
    #[arg(
        long,
        value_name = "KEY",
        requires = "table",
        conflicts_with = "into",
        allow_hyphen_values = true
    )]
    from: Vec<String>,
    /// Only keys before this one
    #[arg(
        long,
        value_name = "KEY",
        requires = "table",
        conflicts_with = "into",
        allow_hyphen_values = true
    )]
    to: Vec<String>,
    /// Stop once no key lies under more intervals than this
    #[arg(long, value_name = "N", default_value = "1", conflicts_with = "into")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    max_depth: u32,
    /// The zstd level. What has a lower one is compressed again. Above 1, lookups in tables are slow
    #[arg(long, value_name = "LEVEL", default_value = "1", value_parser = clap::value_parser!(u8).range(1..=22))]
    compression: u8,
    /// Write no more than this each second, such as 50MiB
    #[arg(long, value_name = "SIZE", value_parser = parse_rate)]
    rate_limit: Option<u64>,
    /// Leave the stores as they are, and write what they hold into a new one
    #[arg(long, value_name = "NEW_STORE")]
    into: Option<PathBuf>,
    /// Show the plan, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Begin even if the disk seems too full
    #[arg(long)]
    no_space_check: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn parse_rate(text: &str) -> Result<u64, String> {
    let bytes = parse_size(text.strip_suffix("/s").unwrap_or(text))?;
    (bytes > 0).then_some(bytes as u64).ok_or("it must be more than 0".into())
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let text = match (&arguments.into, &arguments.stores[..]) {
        (Some(destination), _) => into_new_store(destination, arguments, options)?,
        (None, [path]) => in_place(path, arguments, options)?,
        (None, _) => return Err(UsageError::new("several stores need --into").into()),
    };
    writeln!(io::stdout(), "{text}").context(CANNOT_WRITE)
}

fn in_place(path: &Path, arguments: &Arguments, options: &Options) -> Result<String> {
    // A writer is locked out first, or the plan might not be what is run.
    let open = || options.store(path).create(false).background(false).open();
    let store = (!arguments.dry_run).then(open).transpose()?;
    let free_bytes = compact::free_bytes(path);
    let plan = || anyhow::Ok(describe(&options.open_read_only(path)?, arguments)?.plan()?);
    let Some(store) = store else {
        let plan = plan()?;
        return Ok(match arguments.json {
            true => compact::plan_as_json(&plan, free_bytes).to_string(),
            false => compact::plan_as_text(&plan, free_bytes),
        });
    };
    let bytes_before = store.stats().disk_bytes;
    let compaction = describe(&store, arguments)?;
    let only = arguments.table.as_ref().map(|wanted| names::table_or_keyspace(&store, wanted));
    compact::remove_expired(&store, only.transpose()?.as_deref(), options)?;
    // With room for two more copies, working out the need would only take time.
    if !arguments.no_space_check && free_bytes.is_some_and(|free| free < 2 * bytes_before) {
        check_space(plan()?.disk_needed_bytes, free_bytes)?;
    }
    let report = compact::with_progress(&compaction, options)?;
    let outcome = Outcome::new(report, bytes_before, store.stats().disk_bytes);
    store.close()?;
    Ok(outcome.show(arguments.json))
}

fn into_new_store(destination: &Path, arguments: &Arguments, options: &Options) -> Result<String> {
    // The sources and the new store are all at work together.
    let options = &options.shared_by(arguments.stores.len() + 1);
    let open = |path: &PathBuf| options.open_read_only(path);
    let sources = arguments.stores.iter().map(open).collect::<Result<Vec<_>, _>>()?;
    let union = compact::Union::new(&sources, arguments.table.as_deref())?;
    let target = compact::NewStore::new(destination, &arguments.stores)?;
    let (mut depth_before, mut bytes_before, mut estimate) = (0, 0, 0);
    for (store, name) in union.parts() {
        let plan = store.compaction().only(name).plan()?;
        let intervals = store.levels(name)?.into_iter().flatten();
        depth_before = plan.depth_before.max(depth_before);
        bytes_before += intervals.map(|interval| interval.disk_bytes).sum::<u64>();
        estimate += plan.bytes_after;
    }
    let free_bytes = compact::free_bytes(target.parent());
    let mut outcome = Outcome {
        depth_before,
        depth_after: depth_before.min(1),
        bytes_read: bytes_before,
        bytes_written: estimate,
        bytes_before,
        bytes_after: estimate,
    };
    if arguments.dry_run {
        let object = json!({ "disk_needed_bytes": estimate, "disk_free_bytes": free_bytes });
        return Ok(outcome.show_as_plan(arguments.json, object));
    }
    if !arguments.no_space_check {
        check_space(estimate, free_bytes)?;
    }

    let store = target.begin(options)?;
    union.copy_into(&store, estimate, arguments.rate_limit, options)?;
    compact::remove_expired(&store, None, options)?;
    let copied_bytes = store.stats().disk_bytes;
    let report = compact::with_progress(&paced(store.compaction(), arguments), options)?;
    outcome.bytes_read += report.bytes_read;
    outcome.bytes_written = copied_bytes + report.bytes_written;
    outcome.bytes_after = store.stats().disk_bytes;
    outcome.depth_after = report.depth_after;
    target.finish(store)?;
    Ok(outcome.show(arguments.json))
}

fn check_space(needed_bytes: u64, free_bytes: Option<u64>) -> Result<()> {
    let (needed, free) = (HumanBytes(needed_bytes), HumanBytes(free_bytes.unwrap_or(u64::MAX)));
    ensure!(
        needed.0 <= free.0,
        "this needs about {needed} of free disk, and there is {free}; free some, \
         compact one --table at a time or --into another disk, or pass --no-space-check"
    );
    Ok(())
}

fn paced(compaction: Compaction, arguments: &Arguments) -> Compaction {
    let compaction = compaction.compression(arguments.compression);
    arguments.rate_limit.into_iter().fold(compaction, Compaction::rate_limit)
}

fn describe(store: &Store, arguments: &Arguments) -> Result<Compaction> {
    let compaction = paced(store.compaction(), arguments).max_depth(arguments.max_depth as usize);
    let Some(wanted) = &arguments.table else { return Ok(compaction) };
    let name = &names::table_or_keyspace(store, wanted)?;
    let from = key_bytes(store, name, &arguments.from).context("in --from")?;
    let compaction = compaction.only(name);
    Ok(match &arguments.to[..] {
        [] => compaction.range(from..),
        to => compaction.range(from..key_bytes(store, name, to).context("in --to")?),
    })
}

fn key_bytes(store: &Store, name: &str, texts: &[String]) -> Result<Vec<u8>> {
    let table = match (store.table(name), texts) {
        (_, []) => return Ok(Vec::new()),
        (Err(notree::Error::NoSuchTable { .. }), _) => {
            ensure!(texts.len() == 1, "a keyspace's key is one value");
            let (text, mut bytes) = (&texts[0], Vec::new());
            let Some(digits) = text.strip_prefix("0x") else { return Ok(text.clone().into()) };
            return values::read_hex(digits.as_bytes(), &mut bytes)
                .map(|()| bytes)
                .context("that is not hexadecimal");
        }
        (table, _) => table?,
    };
    let schema = table.schema();
    ensure!(
        texts.len() <= schema.key().len(),
        "the table's key has {} columns",
        schema.key().len()
    );
    Ok(table.key_bytes(&read_key_prefix(schema, texts)?)?)
}

#[cfg(test)]
mod tests {
    use super::check_space;

    #[test]
    fn only_a_disk_that_is_known_to_be_too_full_is_refused() {
        assert!(check_space(2048, Some(2048)).is_ok() && check_space(2048, None).is_ok());
        let message = check_space(2048, Some(1024)).unwrap_err().to_string();
        assert!(message.contains("about 2.00 KiB") && message.contains("is 1.00 KiB"), "{message}");
    }
}
