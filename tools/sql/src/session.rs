//! Runs statements on a store, and keeps a view of their table between them.

use std::fmt;
use std::time::Instant;

use notree::internal::{Costs, build_cost, costs, still_exists};
use notree::{Interrupt, SortedLists, Store, Table, Value, View, ViewBuilder};

use crate::error::Result;
use crate::listing::Listing;
use crate::outcome::{Answer, Outcome, ViewEvent};
use crate::parse::parse_one;
use crate::plan::Plan;
use crate::statement::{Kind, Statement};
use crate::view_or_scan::{Reason, Savings, ViewPolicy};

/// No more of the statements that are known to come are looked at.
const MAX_UPCOMING: usize = 10_000;

/// Answers one `SELECT` by a scan, within the store's memory budget.
///
/// # Errors
///
/// Those of [`Session::query`].
pub fn query(store: &Store, sql: &str) -> Result<Answer> {
    Session::new(store).views(ViewPolicy::Never).query(sql)
}

/// Answers one statement after another, by scan or from a view.
///
/// It keeps the view of one table at a time, so [`view_memory`](Self::view_memory) bounds all its
/// views together. Each statement sees its table as it is then, even if it has been replaced.
///
/// A view is also written to a file in the store's folder, unless [`cache`](Self::cache) is off.
#[must_use]
pub struct Session {
    store: Store,
    policy: ViewPolicy,
    view_memory_bytes: Option<usize>,
    sorted_lists: SortedLists,
    caches_views: bool,
    interrupt: Interrupt,
    /// The table of the last statement.
    current: Option<OpenTable>,
}

impl fmt::Debug for Session {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Session")
            .field("store", &self.store)
            .field("policy", &self.policy)
            .finish_non_exhaustive()
    }
}

struct OpenTable {
    table: Table,
    view: Option<View>,
    savings: Savings,
    is_too_large: bool,
}

impl OpenTable {
    /// Between two statements a table can get new columns, which its view lacks, or be replaced,
    /// after which its view refuses every query.
    fn stands_for(&self, table: &Table) -> Result<bool> {
        let is_alike = self.table.name() == table.name() && self.table.schema() == table.schema();
        Ok(is_alike && still_exists(&self.table)?)
    }
}

impl Session {
    /// A session with the default options.
    pub fn new(store: &Store) -> Self {
        Self {
            store: store.clone(),
            policy: ViewPolicy::default(),
            view_memory_bytes: None,
            sorted_lists: SortedLists::Auto,
            caches_views: true,
            interrupt: Interrupt::default(),
            current: None,
        }
    }

    /// When it loads a table into memory.
    pub fn views(self, policy: ViewPolicy) -> Self {
        Self { policy, ..self }
    }

    /// The most memory that a view may take, as for [`ViewBuilder::memory`].
    pub fn view_memory(self, bytes: usize) -> Self {
        Self { view_memory_bytes: Some(bytes), ..self }
    }

    /// When a view builds sorted lists, as for [`ViewBuilder::sorted_lists`].
    pub fn sorted_lists(self, sorted_lists: SortedLists) -> Self {
        Self { sorted_lists, ..self }
    }

    /// Whether views are cached in the store's folder, as for [`ViewBuilder::cache`]. By default
    /// they are.
    pub fn cache(self, caches_views: bool) -> Self {
        Self { caches_views, ..self }
    }

    /// Makes its scans, its changes and the building of its views end once this is raised.
    pub fn interrupt(self, interrupt: &Interrupt) -> Self {
        Self { interrupt: interrupt.clone(), ..self }
    }

    /// Answers the one `SELECT` in `sql`. It never changes a row.
    ///
    /// # Errors
    ///
    /// Those of [`execute`](Self::execute), and [`Error::Invalid`](crate::Error::Invalid) for any other
    /// statement.
    pub fn query(&mut self, sql: &str) -> Result<Answer> {
        self.select(&parse_one(sql)?, &[], &[])
    }

    /// Runs the one statement in `sql`, in which each `?` stands for the next of the `parameters`. They
    /// are never read as SQL, so they may come from anybody.
    ///
    /// # Errors
    ///
    /// Those of [`parse_one`] and [`run`](Self::run).
    pub fn execute(&mut self, sql: &str, parameters: &[Value<'_>]) -> Result<Outcome> {
        self.run(&parse_one(sql)?, parameters, &[])
    }

    /// Runs a statement. Those that are known to be `upcoming` count towards a view.
    ///
    /// # Errors
    ///
    /// Those of [`Statement::find_table`] and [`Plan::with_parameters`], and
    /// [`Error::Store`](crate::Error::Store) if a view cannot be built or a change cannot be made. No
    /// row is changed then.
    pub fn run(
        &mut self,
        statement: &Statement,
        parameters: &[Value<'_>],
        upcoming: &[Statement],
    ) -> Result<Outcome> {
        statement.check_parameters(parameters)?;
        Ok(match &statement.kind {
            Kind::Select(_) | Kind::OtherQuery(_) => {
                Outcome::Answer(self.select(statement, parameters, upcoming)?.into())
            }
            Kind::ShowTables => Outcome::Listing(Listing::of_tables(&self.store)),
            Kind::Describe(_) => {
                Outcome::Listing(Listing::of_columns(statement.find_table(&self.store)?.schema()))
            }
            Kind::Change(change) => {
                let table = statement.find_table(&self.store)?;
                Outcome::Changed(
                    change.bind(parameters, table.schema())?.apply(&table, &self.interrupt)?,
                )
            }
        })
    }

    fn select(
        &mut self,
        statement: &Statement,
        parameters: &[Value<'_>],
        upcoming: &[Statement],
    ) -> Result<Answer> {
        statement.as_select()?;
        let table = statement.find_table(&self.store)?;
        let plan = Plan::with_parameters(statement, parameters, table.schema())?;
        let mut open = match self.current.take() {
            Some(open) if open.stands_for(&table)? => OpenTable { table, ..open },
            _ => OpenTable { table, view: None, savings: Savings::default(), is_too_large: false },
        };
        let is_on_same_table =
            |next: &&Statement| next.is_query() && next.table_name() == statement.table_name();
        let following = || upcoming.iter().take(MAX_UPCOMING).take_while(is_on_same_table).count();
        let answer = self.answer(&mut open, &plan, following);
        self.current = Some(open);
        answer
    }

    /// `following` counts the statements on the table that are known to come after this one.
    fn answer(
        &self,
        open: &mut OpenTable,
        plan: &Plan,
        following: impl FnOnce() -> usize,
    ) -> Result<Answer> {
        let (view_event, against_building) = match self.policy {
            _ if open.view.is_some() || open.is_too_large => (None, None),
            ViewPolicy::Never => (None, Some(Reason::Policy)),
            ViewPolicy::Auto => self.load_view_if_due(open, plan, following)?,
            ViewPolicy::IfItFits | ViewPolicy::Always => (self.load_view(open, true)?, None),
        };
        let (on_view, reason) = match open.view.as_ref().map(|view| plan.apply_to(view.query())) {
            None => (None, against_building.unwrap_or(Reason::TooLarge)),
            Some(on_view) if self.policy == ViewPolicy::Always => (Some(on_view), Reason::Policy),
            Some(on_view) => {
                let Costs { scan, view } = costs(&on_view)?;
                ((view <= scan).then_some(on_view), Reason::Quicker { scan, view })
            }
        };
        let query =
            on_view.unwrap_or_else(|| plan.apply_to(open.table.query().interrupt(&self.interrupt)));
        Ok(Answer { query, headings: plan.headings().to_vec(), view_event, reason })
    }

    /// Also gives the reason against building one, if there is any.
    fn load_view_if_due(
        &self,
        open: &mut OpenTable,
        plan: &Plan,
        following: impl FnOnce() -> usize,
    ) -> Result<(Option<ViewEvent>, Option<Reason>)> {
        let Costs { scan, view } = costs(&plan.apply_to(open.table.query()))?;
        if scan <= view {
            return Ok((None, Some(Reason::Quicker { scan, view })));
        }
        // The cache is looked at only once.
        let looks_at_cache = open.savings.is_none();
        let against = open.savings.weigh(scan - view, following(), build_cost(&open.table)?);
        let loads = against.is_none() || looks_at_cache;
        Ok((if loads { self.load_view(open, against.is_none())? } else { None }, against))
    }

    /// Maps the view from its cache, or if it `may_build` one, does that.
    fn load_view(&self, open: &mut OpenTable, may_build: bool) -> Result<Option<ViewEvent>> {
        let (started, builder) = (Instant::now(), self.view_builder(&open.table));
        let loaded = if may_build { builder.build().map(Some) } else { builder.cached() };
        open.view = match loaded {
            Err(notree::Error::ViewTooLarge { name, limit, .. })
                if self.policy != ViewPolicy::Always =>
            {
                open.is_too_large = true;
                return Ok(Some(ViewEvent::TooLarge { table: name, limit_bytes: limit }));
            }
            loaded => loaded?,
        };
        Ok(open.view.as_ref().map(|view| ViewEvent::Loaded {
            table: view.name().to_owned(),
            stats: view.stats(),
            time: started.elapsed(),
        }))
    }

    fn view_builder(&self, table: &Table) -> ViewBuilder {
        let builder = table
            .view_builder()
            .cache(self.caches_views)
            .sorted_lists(self.sorted_lists)
            .interrupt(&self.interrupt);
        match self.view_memory_bytes {
            Some(bytes) => builder.memory(bytes),
            None => builder,
        }
    }
}
