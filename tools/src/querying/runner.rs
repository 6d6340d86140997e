//! Runs one statement after another, each by the engine and on the store that it needs.

use std::fmt::Display;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use indicatif::HumanBytes;
use notree::{Interrupt, Route, Store};
use notree_sql::{Answer, Error, Listing, Outcome, Session, Statement, ViewEvent, ViewPolicy};

use super::flags::QueryFlags;
use super::full_sql;
use super::printer::{Printed, Printer};
use super::screen::Screen;
use crate::options::Options;
use crate::output::{Format, print_message, row_count};

/// How a runner's store is open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// It is opened for writing only while a statement changes it, so others can write in between.
    ReadOnly,
    Writable,
}

pub struct QueryRunner<'a> {
    store: Store,
    access: Access,
    session: Session,
    policy: ViewPolicy,
    printer: Printer,
    /// Whether each statement is followed by its number of rows and its time.
    sums_up: bool,
    flags: &'a QueryFlags,
    options: &'a Options,
}

impl<'a> QueryRunner<'a> {
    pub fn new(
        store: Store,
        access: Access,
        policy: ViewPolicy,
        format: Option<Format>,
        flags: &'a QueryFlags,
        options: &'a Options,
    ) -> Self {
        let printer = Printer { format, screen: None, interrupt: Interrupt::default() };
        let session = flags.session(&store, policy, options);
        Self { store, access, session, policy, printer, sums_up: false, flags, options }
    }

    /// The same for a person, who can interrupt a statement and is told its time.
    pub fn for_prompt(mut self, interrupt: &Interrupt) -> Self {
        self.printer.interrupt = interrupt.clone();
        Self { session: self.session.interrupt(interrupt), sums_up: true, ..self }
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Cuts the results from now on to a screen, or prints them whole.
    pub fn cut_to(&mut self, screen: Option<Screen>) {
        self.printer.screen = screen;
    }

    pub fn run_script(&mut self, script: &str) -> Result<()> {
        self.run_all(&notree_sql::parse(script)?)
    }

    /// Runs none if it is plain without their tables that one cannot be run.
    pub fn run_all(&mut self, statements: &[Statement]) -> Result<()> {
        for statement in statements {
            full_sql::check_or_leave_to_full_sql(statement, statement.check_clauses())?;
        }
        for (index, statement) in statements.iter().enumerate() {
            let started = Instant::now();
            let printed = self.run(statement, &statements[index + 1..])?;
            if self.sums_up {
                self.sum_up(printed, started.elapsed());
            }
        }
        Ok(())
    }

    fn run(&mut self, statement: &Statement, upcoming: &[Statement]) -> Result<Printed> {
        let outcome = match statement.writes() && self.access == Access::ReadOnly {
            true => Ok(self.run_as_writer(statement)?),
            false => self.session.run(statement, &[], upcoming),
        };
        match outcome {
            Ok(Outcome::Answer(answer)) => self.print_answer(&answer),
            Ok(Outcome::Listing(listing)) => self.print_listing(&listing),
            Ok(Outcome::Changed(count)) => self.print_listing(&Listing::of_count(count)),
            Ok(other) => bail!("there is no way to print {other:?}"),
            Err(refusal @ Error::Unsupported { .. }) if statement.is_query() => {
                self.print_by_full_sql(statement, &refusal)
            }
            Err(Error::Store(notree::Error::ViewTooLarge { name, limit, .. })) => {
                bail!("{}; raise --view-memory, or pass --using scan", too_large(&name, limit))
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Later statements see the change, and whatever others have written by then.
    fn run_as_writer(&mut self, statement: &Statement) -> Result<Outcome> {
        let (path, interrupt) = (self.store.path().to_owned(), self.printer.interrupt.clone());
        statement.check(statement.find_table(&self.store)?.schema())?;
        let writer = self.options.store(&path).create(false).open()?;
        let outcome = Session::new(&writer).interrupt(&interrupt).run(statement, &[], &[])?;
        let reopened = writer.close().and_then(|()| self.options.open_read_only(&path));
        self.store =
            reopened.context("the change is made, but the store cannot be opened again")?;
        self.session =
            self.flags.session(&self.store, self.policy, self.options).interrupt(&interrupt);
        Ok(outcome)
    }

    fn report(&self, event: &ViewEvent) {
        match event {
            ViewEvent::Loaded { table, stats, time, .. } if self.flags.explain => {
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

    fn print_answer(&self, answer: &Answer) -> Result<Printed> {
        if let Some(event) = answer.view_event() {
            self.report(event);
        }
        let started = Instant::now();
        let mut matches = answer.rows()?;
        let mut output = self.printer.begin(answer.headings());
        while let Some(row) = matches.next_row()?
            && output.write(row)?.is_continue()
        {}
        let (time, printed) = (started.elapsed(), output.finish()?);

        let work = matches.work();
        let route = match work.route {
            Route::Scan => format_args!("scan, rows read: {}", work.rows_scanned),
            _ => format_args!("{}, inverted lists read: {}", work.route, work.lists),
        };
        self.explain(route, answer.reason(), printed, time);
        Ok(printed)
    }

    fn print_by_full_sql(&self, statement: &Statement, refusal: &Error) -> Result<Printed> {
        let started = Instant::now();
        let printed = full_sql::answer(statement, refusal, &self.store, &self.printer)?;
        self.explain(
            "DataFusion",
            format_args!("{refusal} without it"),
            printed,
            started.elapsed(),
        );
        Ok(printed)
    }

    /// One that is too long for the screen is shown whole, since no `LIMIT` could reach its end.
    fn print_listing(&self, listing: &Listing) -> Result<Printed> {
        let printer = Printer { screen: None, interrupt: Interrupt::default(), ..self.printer };
        let mut output =
            printer.begin(&Vec::from_iter(listing.columns().iter().map(|&(name, _)| name)));
        listing.rows().iter().try_for_each(|row| output.write(row).map(drop))?;
        output.finish()
    }

    fn explain(&self, route: impl Display, reason: impl Display, printed: Printed, time: Duration) {
        if self.flags.explain {
            let rows = printed.rows;
            print_message(format_args!("route: {route}, rows returned: {rows}, time: {time:.1?}"));
            print_message(format_args!("reason: {reason}"));
        }
    }

    fn sum_up(&self, printed: Printed, time: Duration) {
        let which = if printed.lacks_rows { "the first " } else { "" };
        self.options.say(format_args!("{which}{} in {time:.1?}", row_count(printed.rows)));
        if printed.lacks_rows || printed.lacks_width {
            print_message(
                "the result is cut to the screen; after `cut off`, results are shown whole",
            );
        }
    }
}

fn too_large(table: &str, limit_bytes: u64) -> String {
    format!("{table:?} is too large for a view of {}", HumanBytes(limit_bytes))
}
