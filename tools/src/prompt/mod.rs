//! The prompt of `notree query` at a terminal. Neither an error nor Ctrl-C ends it, and statements are
//! remembered from one call to the next.

mod completion;
mod words;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::{env, fs};

use anyhow::{Context, Result};
use notree::Interrupt;
use notree_files::internal::CANNOT_WRITE;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{Behavior, CompletionType, Config, Editor};

use self::completion::Names;
use self::words::{HELP, Word};
use crate::errors;
use crate::options::Options;
use crate::output::print_message;
use crate::querying::{QueryRunner, Screen};

const REMEMBERED_STATEMENTS: usize = 1000;

/// What has been typed, up to its end.
enum Entry {
    Script(String),
    Word(Word),
}

struct Prompt {
    editor: Editor<Names, DefaultHistory>,
    /// The history is a convenience, and the prompt works without it.
    history: Option<PathBuf>,
}

pub fn run(runner: QueryRunner<'_>, options: &Options) -> Result<()> {
    let (mut prompt, interrupt) = (Prompt::new()?, interrupt_at_ctrl_c()?);
    let (mut runner, mut cuts) = (runner.for_prompt(&interrupt), true);
    options.say("End a statement with a semicolon. `help` tells more, and `exit` leaves.");
    loop {
        prompt.editor.set_helper(Some(Names::of(runner.store())));
        let script = match prompt.read()? {
            Entry::Script(script) => script,
            Entry::Word(Word::Exit) => return Ok(()),
            Entry::Word(Word::Help) => {
                write!(io::stdout(), "{HELP}").context(CANNOT_WRITE)?;
                continue;
            }
            Entry::Word(Word::Cut(is_on)) => {
                cuts = is_on;
                continue;
            }
        };
        runner.cut_to(prompt.screen().filter(|_| cuts));
        interrupt.clear();
        match runner.run_script(&script) {
            Err(error) if errors::is_interruption(&error) => print_message("interrupted"),
            Err(error) if !errors::is_closed_pipe(&error) => errors::report(&error),
            outcome => outcome?,
        }
    }
}

/// While a line is being typed, Ctrl-C is a key like any other. At other times it is a signal.
fn interrupt_at_ctrl_c() -> Result<Interrupt> {
    let flag = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(signal_hook::consts::SIGINT, flag.clone())
        .context("cannot catch Ctrl-C")?;
    Ok(flag.into())
}

impl Prompt {
    fn new() -> Result<Self> {
        // The prompt stays on the terminal when the results are sent elsewhere.
        let config =
            Config::builder().behavior(Behavior::PreferTerm).completion_type(CompletionType::List);
        let config = config.max_history_size(REMEMBERED_STATEMENTS)?.build();
        let mut editor = Editor::with_config(config).context("cannot use the terminal")?;
        let history = history_path();
        history.iter().for_each(|path| drop(editor.load_history(path)));
        Ok(Self { editor, history })
    }

    fn read(&mut self) -> Result<Entry> {
        let mut text = String::new();
        while !notree_sql::is_complete(&text) {
            self.editor
                .helper_mut()
                .into_iter()
                .for_each(|names| names.earlier_lines.clone_from(&text));
            match self.editor.readline(if text.is_empty() { "notree> " } else { "   ...> " }) {
                Ok(line)
                    if text.is_empty()
                        && let Some(word) = Word::read(&line) =>
                {
                    return Ok(Entry::Word(word));
                }
                Ok(line) if text.is_empty() && line.trim().is_empty() => {}
                Ok(line) => text.extend([&line, "\n"]),
                Err(ReadlineError::Interrupted) => text.clear(),
                Err(ReadlineError::Eof) => return Ok(Entry::Word(Word::Exit)),
                Err(error) => return Err(error).context("cannot read the terminal"),
            }
        }
        self.editor.add_history_entry(text.trim_end())?;
        self.history.iter().for_each(|path| drop(self.editor.append_history(path)));
        Ok(Entry::Script(text))
    }

    /// The terminal as it is now, if that is where results go.
    fn screen(&mut self) -> Option<Screen> {
        let (columns, lines) = self.editor.dimensions().filter(|_| io::stdout().is_terminal())?;
        Some(Screen { columns: columns.into(), lines: lines.into() })
    }
}

fn history_path() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let folder = state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("notree");
    fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}
