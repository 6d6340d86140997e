//! The prompt of `notree query` at a terminal. An error does not end it, and statements are
//! remembered from one call to the next.

use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result};
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};

use crate::errors;
use crate::query_runner::QueryRunner;

const REMEMBERED_STATEMENTS: usize = 1000;

pub fn run(runner: &mut QueryRunner<'_>) -> Result<()> {
    // The prompt stays on the terminal when the results are sent elsewhere.
    let config = Config::builder().behavior(Behavior::PreferTerm);
    let config = config.max_history_size(REMEMBERED_STATEMENTS)?.build();
    let mut editor = DefaultEditor::with_config(config).context("cannot use the terminal")?;
    // The history is a convenience, and the prompt works without it.
    let history = history_path();
    history.iter().for_each(|path| drop(editor.load_history(path)));

    let mut text = String::new();
    loop {
        match editor.readline(if text.is_empty() { "notree> " } else { "   ...> " }) {
            Ok(line) if text.is_empty() && line.trim().is_empty() => {}
            Ok(line) => text.extend([&line, "\n"]),
            Err(ReadlineError::Interrupted) => text.clear(),
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(error).context("cannot read the terminal"),
        }
        if !notree_sql::is_complete(&text) {
            continue;
        }
        let script = std::mem::take(&mut text);
        editor.add_history_entry(script.trim_end())?;
        history.iter().for_each(|path| drop(editor.append_history(path)));
        match runner.run_script(&script) {
            Err(error) if !errors::is_closed_pipe(&error) => errors::report(&error),
            outcome => outcome?,
        }
    }
}

fn history_path() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let folder = state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("notree");
    fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}
