//! Runs statements as the flags say, and prints their results.

use std::time::Instant;

use anyhow::{Result, bail};
use indicatif::HumanBytes;
use notree::{Route, SortedLists, Store};
use notree_sql::{Answer, Session, Statement, ViewEvent, ViewPolicy};

use crate::options::{Options, parse_size};
use crate::output::{Format, print_message, row_writer};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Using {
    /// Take the quicker route, and build a view once there are enough statements to pay for it
    Auto,
    /// Load the table into memory as an inverted trie
    Trie,
    /// Stream through the table within the memory budget
    Scan,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Lists {
    /// Once repeated statements pay for one
    Auto,
    /// Not at all
    Never,
    /// For every statement that one can serve
    Always,
}

/// How results are found and shown.
#[derive(clap::Args)]
pub struct QueryFlags {
    /// Say on standard error how each statement was answered
    #[arg(long)]
    explain: bool,
    /// The most memory that a view may take [default: 1GiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    view_memory: Option<usize>,
    /// When a view builds sorted lists
    #[arg(long, value_enum, value_name = "WHEN", default_value = "auto")]
    sorted_lists: Lists,
    /// Neither read nor write the view's cache in the store's folder
    #[arg(long)]
    no_cache: bool,
}

impl From<Using> for ViewPolicy {
    fn from(using: Using) -> Self {
        match using {
            Using::Auto => Self::Auto,
            Using::Trie => Self::Always,
            Using::Scan => Self::Never,
        }
    }
}

pub struct QueryRunner<'a> {
    session: Session,
    format: Option<Format>,
    explains: bool,
    options: &'a Options,
}

impl<'a> QueryRunner<'a> {
    pub fn new(
        store: &Store,
        policy: ViewPolicy,
        format: Option<Format>,
        flags: &QueryFlags,
        options: &'a Options,
    ) -> Self {
        let sorted_lists = match flags.sorted_lists {
            Lists::Auto => SortedLists::Auto,
            Lists::Never => SortedLists::Never,
            Lists::Always => SortedLists::Always,
        };
        let mut session =
            Session::new(store).views(policy).cache(!flags.no_cache).sorted_lists(sorted_lists);
        // Whoever set a budget and did not ask for a view should not be surprised by one.
        let implied_bytes = options.memory.filter(|_| policy != ViewPolicy::Always);
        if let Some(bytes) = flags.view_memory.or(implied_bytes) {
            session = session.view_memory(bytes);
        }
        Self { session, format, explains: flags.explain, options }
    }

    pub fn run_script(&mut self, script: &str) -> Result<()> {
        self.run_all(&notree_sql::parse(script)?)
    }

    pub fn run_all(&mut self, statements: &[Statement]) -> Result<()> {
        for (index, statement) in statements.iter().enumerate() {
            let answer = match self.session.run(statement, &statements[index + 1..]) {
                Err(notree_sql::Error::Store(notree::Error::ViewTooLarge {
                    name, limit, ..
                })) => {
                    bail!("{}; raise --view-memory, or pass --using scan", too_large(&name, limit))
                }
                answer => answer?,
            };
            if let Some(event) = answer.view_event() {
                self.report(event);
            }
            self.print(&answer)?;
        }
        Ok(())
    }

    fn report(&self, event: &ViewEvent) {
        match event {
            ViewEvent::Loaded { table, stats, time, .. } if self.explains => {
                let size = HumanBytes(stats.memory_bytes as u64);
                let verb = if stats.from_cache { "mapped" } else { "built" };
                print_message(format_args!("view: {table}, {size}, {verb} in {time:.1?}"));
            }
            ViewEvent::TooLarge { table, limit_bytes, .. } => {
                let cause = too_large(table, *limit_bytes);
                self.options.note(format_args!("{cause} (--view-memory), so it is scanned"));
            }
            _ => {}
        }
    }

    fn print(&self, answer: &Answer) -> Result<()> {
        let started = Instant::now();
        let mut matches = answer.rows()?;
        let mut writer = row_writer(self.format, answer.headings());
        let mut rows = 0;
        while let Some(row) = matches.next_row()? {
            writer.write(row)?;
            rows += 1;
        }
        let time = started.elapsed();
        writer.finish()?;

        if self.explains {
            let work = matches.work();
            let route = match work.route {
                Route::Scan => format!("scan, rows read: {}", work.rows_scanned),
                route => format!("{route}, inverted lists read: {}", work.lists),
            };
            print_message(format_args!("route: {route}, rows returned: {rows}, time: {time:.1?}"));
            print_message(format_args!("reason: {}", answer.reason()));
        }
        Ok(())
    }
}

fn too_large(table: &str, limit_bytes: u64) -> String {
    format!("{table:?} is too large for a view of {}", HumanBytes(limit_bytes))
}
