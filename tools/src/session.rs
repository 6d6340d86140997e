//! Runs statements against a store, by trie or by scan. It keeps the view of one table at a time,
//! so the view limit bounds all its views together.

use std::io;
use std::time::Instant;

use anyhow::{Result, bail};
use indicatif::HumanBytes;
use notree::{Error, Route, SortedLists, Store, Table, View, ViewBuilder};

use crate::names;
use crate::options::{Options, parse_size};
use crate::output::{Format, Writer};
use crate::sql::{Plan, Statement};

/// Building a view takes about as long as this many scans, as measured on a table of 19 columns.
const SCANS_PER_VIEW: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Using {
    /// Use a cached view, or scan until there are enough statements to pay for a view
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
pub struct Settings {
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

pub struct Session<'a> {
    store: &'a Store,
    settings: &'a Settings,
    options: &'a Options,
    using: Using,
    format: Format,
    /// The table of the last statement.
    current: Option<Current>,
}

struct Current {
    table: Table,
    view: Option<View>,
    scans: usize,
    outgrows_view: bool,
}

impl<'a> Session<'a> {
    pub fn new(
        store: &'a Store,
        using: Using,
        format: Option<Format>,
        settings: &'a Settings,
        options: &'a Options,
    ) -> Self {
        let format = format.unwrap_or_else(Format::for_standard_output);
        Self { store, settings, options, using, format, current: None }
    }

    /// Runs statements in order, and prints their results.
    pub fn run_all(&mut self, statements: &[Statement]) -> Result<()> {
        for stretch in statements.chunk_by(|left, right| left.table == right.table) {
            for (index, statement) in stretch.iter().enumerate() {
                self.run(statement, stretch.len() - index)?;
            }
        }
        Ok(())
    }

    /// Runs a statement from a view if the table fits one, and by scan if not.
    pub fn run_on_view(&mut self, statement: &Statement) -> Result<()> {
        self.run(statement, SCANS_PER_VIEW)
    }

    /// `ahead` is how many statements on this table are known to come, with this one.
    fn run(&mut self, statement: &Statement, ahead: usize) -> Result<()> {
        let table = names::table(self.store, &statement.table)?;
        let plan = Plan::new(statement, table.schema())?;
        let kept = self.current.take().filter(|current| current.table.name() == table.name());
        let mut current =
            kept.unwrap_or(Current { table, view: None, scans: 0, outgrows_view: false });

        // Where the future is unknown, the past stands in: once the scans have cost as much as a
        // view, building one can at worst double the bill.
        let wants_view = match self.using {
            Using::Auto => !current.outgrows_view && current.scans + ahead >= SCANS_PER_VIEW,
            Using::Trie => true,
            Using::Scan => false,
        };
        let started = Instant::now();
        if current.view.is_none() {
            if wants_view {
                current.view = self.build_view(&current.table)?;
                current.outgrows_view = current.view.is_none();
            } else if self.using == Using::Auto && current.scans == 0 {
                current.view = self.view_builder(&current.table).cached()?;
            }
            if let Some(view) = current.view.as_ref().filter(|_| self.settings.explain) {
                let (stats, time) = (view.stats(), started.elapsed());
                let (size, verb) = (
                    HumanBytes(stats.memory_bytes as u64),
                    if stats.from_cache { "mapped" } else { "built" },
                );
                crate::tell(format_args!("view: {}, {size}, {verb} in {time:.1?}", view.name()));
            }
        }
        current.scans += 1;
        let outcome = self.answer(&plan, &current);
        self.current = Some(current);
        outcome
    }

    fn view_builder(&self, table: &Table) -> ViewBuilder {
        let builder = table.view_builder().cache(!self.settings.no_cache);
        let builder = builder.sorted_lists(match self.settings.sorted_lists {
            Lists::Auto => SortedLists::Auto,
            Lists::Never => SortedLists::Never,
            Lists::Always => SortedLists::Always,
        });
        // Whoever set a budget and did not ask for a view should not be surprised by one.
        let implied = self.options.memory.filter(|_| self.using == Using::Auto);
        self.settings.view_memory.or(implied).into_iter().fold(builder, ViewBuilder::memory)
    }

    fn build_view(&self, table: &Table) -> Result<Option<View>> {
        match self.view_builder(table).build() {
            Ok(view) => Ok(Some(view)),
            Err(Error::ViewTooLarge { name, limit, .. }) => {
                let cause = format!("{name:?} is too large for a view of {}", HumanBytes(limit));
                if self.using == Using::Trie {
                    bail!("{cause}; raise --view-memory, or pass --using scan");
                }
                self.options.note(format_args!("{cause} (--view-memory), so it is scanned"));
                Ok(None)
            }
            Err(error) => Err(error.into()),
        }
    }

    fn answer(&self, plan: &Plan, current: &Current) -> Result<()> {
        let started = Instant::now();
        let query = current.view.as_ref().map_or_else(|| current.table.query(), View::query);
        let mut matches = plan.apply_to(query).rows()?;

        let mut writer = Writer::new(self.format, io::stdout().lock(), &plan.headings);
        let mut rows = 0;
        while let Some(row) = matches.next_row()? {
            writer.write(row)?;
            rows += 1;
        }
        let time = started.elapsed();
        writer.finish()?;

        if self.settings.explain {
            let work = matches.work();
            let route = match work.route {
                Route::Scan => format!("scan, rows read: {}", work.rows_scanned),
                route => format!("{route}, inverted lists read: {}", work.lists),
            };
            crate::tell(format_args!("route: {route}, rows returned: {rows}, time: {time:.1?}"));
        }
        Ok(())
    }
}
