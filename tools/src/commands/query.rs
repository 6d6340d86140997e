//! `notree query`. A script stops at its first error; at a terminal the prompt comes back.

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::options::Options;
use crate::output::Format;
use crate::session::{Session, Settings, Using};
use crate::{prompt, sql};

#[derive(clap::Args)]
pub struct Arguments {
    /// The store's folder
    store: PathBuf,
    /// SELECT statements [default: those on standard input, each ending in ;]
    #[arg(value_name = "SQL")]
    statements: Vec<String>,
    /// How to find the rows
    #[arg(long, value_enum, default_value = "auto")]
    using: Using,
    /// How to print rows [default: table on a terminal, csv otherwise]
    #[arg(long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(arguments: &Arguments, options: &Options) -> Result<()> {
    let mut statements = Vec::new();
    for text in &arguments.statements {
        statements.extend(sql::parse(text)?);
    }
    let store = options.open_read_only(&arguments.store)?;
    let mut session =
        Session::new(&store, arguments.using, arguments.format, &arguments.settings, options);
    if !arguments.statements.is_empty() {
        session.run_all(&statements)
    } else if io::stdin().is_terminal() {
        prompt::run(&mut session)
    } else {
        run_standard_input(&mut session)
    }
}

fn run_standard_input(session: &mut Session<'_>) -> Result<()> {
    let mut input = io::stdin().lock();
    let (mut text, mut lines, mut first_line) = (String::new(), 0, 1);
    loop {
        let length = input.read_line(&mut text).context("cannot read standard input")?;
        lines += 1;
        let may_end = text[text.len() - length..].contains(';');
        if length > 0 && !text.trim().is_empty() && !(may_end && sql::is_complete(&text)) {
            continue;
        }
        let script = text.trim_start_matches('\u{feff}');
        let outcome = sql::parse(script).and_then(|statements| session.run_all(&statements));
        outcome.with_context(|| format!("standard input, line {first_line}"))?;
        if length == 0 {
            return Ok(());
        }
        text.clear();
        first_line = lines + 1;
    }
}
