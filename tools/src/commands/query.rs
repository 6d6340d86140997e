//! `notree query`. A script stops at its first error; at a terminal the prompt comes back.

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::options::Options;
use crate::output::Format;
use crate::prompt;
use crate::querying::{Access, QueryFlags, QueryRunner, Using};

const EXAMPLES: &str = "\
Examples:
  notree query db
  notree query db \"SELECT iso_country, count(*) FROM airports GROUP BY 1 ORDER BY 2 DESC LIMIT 5\"
  notree query db \"UPDATE airports SET elevation_ft = 0 WHERE elevation_ft IS NULL\"";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// Statements [default: those on standard input, each ending in ;]
    #[arg(value_name = "SQL")]
    statements: Vec<String>,
    /// How to find the rows
    #[arg(long, value_enum, default_value = "auto")]
    using: Using,
    /// How to print rows [default: table on a terminal, csv otherwise]
    #[arg(long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    flags: QueryFlags,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let mut statements = Vec::new();
    for text in &arguments.statements {
        statements.extend(notree_sql::parse(text)?);
    }
    let (policy, format, flags) = (arguments.using.into(), arguments.format, &arguments.flags);
    let store = options.open_read_only(&arguments.store)?;
    let mut runner = QueryRunner::new(store, Access::ReadOnly, policy, format, flags, options);
    if !arguments.statements.is_empty() {
        runner.run_all(&statements)
    } else if io::stdin().is_terminal() {
        prompt::run(runner, options)
    } else {
        run_standard_input(&mut runner)
    }
}

fn run_standard_input(runner: &mut QueryRunner<'_>) -> Result<()> {
    let mut input = io::stdin().lock();
    let (mut text, mut lines, mut first_line) = (String::new(), 0, 1);
    loop {
        let length = input.read_line(&mut text).context("cannot read standard input")?;
        lines += 1;
        let may_end = text[text.len() - length..].contains(';');
        if length > 0 && !text.trim().is_empty() && !(may_end && notree_sql::is_complete(&text)) {
            continue;
        }
        let script = text.trim_start_matches('\u{feff}');
        let outcome = runner.run_script(script);
        outcome.with_context(|| format!("standard input, line {first_line}"))?;
        if length == 0 {
            return Ok(());
        }
        text.clear();
        first_line = lines + 1;
    }
}
