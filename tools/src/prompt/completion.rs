//! Completes the names of tables and columns.

use notree::Store;
use notree_text::names;
use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

/// The words that a table follows.
const BEFORE_TABLES: [&str; 4] = ["from", "join", "update", "describe"];

pub struct Names {
    /// Each table, with its columns.
    tables: Vec<(String, Vec<String>)>,
    /// What has been typed of the statement before the current line.
    pub earlier_lines: String,
}

impl Names {
    /// A table that cannot be opened offers no columns.
    pub fn of(store: &Store) -> Self {
        let with_columns = |name: String| {
            let table = store.table(&name);
            let columns = table.iter().flat_map(|table| names::of_columns(table.schema()));
            (name, columns.map(str::to_owned).collect())
        };
        Self {
            tables: store.tables().into_iter().map(with_columns).collect(),
            earlier_lines: String::new(),
        }
    }

    /// The names that can come between two parts of a statement. Columns are those of the tables that it
    /// names, or of all tables if it names none yet.
    fn between(&self, before: &str, after: &str) -> Vec<&String> {
        let tables = self.tables.iter().map(|(name, _)| name);
        let previous = before.split_whitespace().next_back().unwrap_or_default().to_lowercase();
        if BEFORE_TABLES.contains(&previous.as_str()) {
            return tables.collect();
        }
        let statement = format!("{before} {after}").to_lowercase();
        let is_named = |table: &str| {
            let table = table.to_lowercase();
            statement.split(|letter| !is_in_word(letter)).any(|word| word == table)
                || statement.contains(&format!("\"{table}\""))
        };
        let names_none = !tables.clone().any(|table| is_named(table));
        let within_reach = self.tables.iter().filter(|(table, _)| names_none || is_named(table));
        within_reach.flat_map(|(_, columns)| columns).chain(tables).collect()
    }
}

impl Completer for Names {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let (typed, after) = line.split_at(cursor);
        let open_quote = typed.rfind('"').filter(|_| typed.matches('"').count() % 2 == 1);
        let start = open_quote.unwrap_or_else(|| typed.trim_end_matches(is_in_word).len());
        let beginning = typed[start..].trim_start_matches('"').to_lowercase();

        let names = self.between(&format!("{}{}", self.earlier_lines, &typed[..start]), after);
        // A name is printed as it is, and so must not be able to steer the terminal.
        let fits = |name: &&String| {
            name.to_lowercase().starts_with(&beginning) && !name.contains(char::is_control)
        };
        let mut candidates = Vec::from_iter(
            names.into_iter().filter(fits).map(|name| spelt(name, open_quote.is_some())),
        );
        candidates.sort_unstable();
        candidates.dedup();
        Ok((start, candidates))
    }
}

impl Hinter for Names {
    type Hint = String;
}

impl Highlighter for Names {}

impl Validator for Names {}

impl Helper for Names {}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn spelt(name: &str, is_quoted: bool) -> String {
    let is_word = name.chars().all(is_in_word) && !name.starts_with(char::is_numeric);
    if is_word && !is_quoted {
        name.to_owned()
    } else {
        format!("\"{}\"", name.replace('"', "\"\""))
    }
}
