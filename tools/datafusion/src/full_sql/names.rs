//! Ignores the case of names, unless that leaves a choice.
//!
//! DataFusion either lowers a name's case or matches it exactly. So it is told to match exactly, and
//! each word is first spelt like the table or the column that it stands for.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::convert::Infallible;
use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{Query, TableFactor, Visit, Visitor};
use datafusion::sql::sqlparser::tokenizer::{Span, Token, TokenWithSpan};
use notree::Store;

use crate::error::Result;

/// The ways in which each name is spelt, by its lower case.
#[derive(Default)]
struct Spellings(HashMap<String, BTreeSet<String>>);

impl Spellings {
    fn add(&mut self, name: &str) {
        self.0.entry(name.to_lowercase()).or_default().insert(name.to_owned());
    }

    fn has(&self, word: &str) -> bool {
        self.0.contains_key(&word.to_lowercase())
    }

    /// The name that a word stands for, if there is just one.
    fn only(&self, word: &str) -> Option<&String> {
        self.0.get(&word.to_lowercase()).filter(|names| names.len() == 1)?.first()
    }
}

/// The tables that a query reads.
#[derive(Default)]
struct Sources {
    /// Where a table is named, or is given a name.
    places: HashSet<Span>,
    all: Vec<Source>,
    /// The names that `WITH` defines, in lower case.
    defined: HashSet<String>,
}

/// Something in a `FROM` clause. Its words are in lower case.
struct Source {
    /// A subquery, for one, has none.
    table: Option<String>,
    /// The word that its columns are qualified by.
    qualifier: String,
    renames_columns: bool,
}

impl Visitor for Sources {
    type Break = Infallible;

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<Infallible> {
        for table in query.with.iter().flat_map(|with| &with.cte_tables) {
            self.places.insert(table.alias.name.span);
            self.defined.insert(table.alias.name.value.to_lowercase());
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<Infallible> {
        let (name, alias) = match factor {
            TableFactor::Table { name, alias, .. } => {
                (name.0.last().and_then(|part| part.as_ident()), alias.as_ref())
            }
            TableFactor::Derived { alias, .. }
            | TableFactor::Function { alias, .. }
            | TableFactor::NestedJoin { alias, .. }
            | TableFactor::UNNEST { alias, .. } => (None, alias.as_ref()),
            _ => (None, None),
        };
        let renames_columns = alias.is_some_and(|alias| !alias.columns.is_empty());
        let alias = alias.map(|alias| &alias.name);
        self.places.extend(name.into_iter().chain(alias).map(|word| word.span));
        if let Some(qualifier) = alias.or(name) {
            self.all.push(Source {
                table: name.map(|name| name.value.to_lowercase()),
                qualifier: qualifier.value.to_lowercase(),
                renames_columns,
            });
        }
        ControlFlow::Continue(())
    }
}

/// What its place in a statement tells of a word.
enum Role<'a> {
    Table,
    ColumnOf(&'a str),
    Unknown,
}

/// The names that a statement can mean.
#[derive(Default)]
struct Names {
    tables: Spellings,
    columns: Spellings,
    /// The columns of all tables that a qualifier stands for, by its lower case. One that also stands
    /// for something whose columns are not known is left out.
    by_qualifier: HashMap<String, Spellings>,
    /// Any other word, such as an alias, as it is spelt the first time.
    others: Spellings,
}

/// `written` has been parsed from these tokens.
pub(super) fn spell_alike(
    tokens: &mut [TokenWithSpan],
    written: &Query,
    store: &Store,
) -> Result<()> {
    let mut sources = Sources::default();
    let ControlFlow::Continue(()) = written.visit(&mut sources);
    let mut names = Names::in_reach(&sources, store)?;

    let is_blank = |token: &TokenWithSpan| matches!(token.token, Token::Whitespace(_));
    let mut tokens = Vec::from_iter(tokens.iter_mut().filter(|token| !is_blank(token)));
    let originals = Vec::from_iter(tokens.iter().map(|token| token.token.clone()));
    for (position, token) in tokens.iter_mut().enumerate() {
        let Token::Word(word) = &mut token.token else { continue };
        let is_qualifier = originals.get(position + 1) == Some(&Token::Period);
        let role = match &originals[..position] {
            _ if is_qualifier || sources.places.contains(&token.span) => Role::Table,
            [.., Token::Word(qualifier), Token::Period] => Role::ColumnOf(&qualifier.value),
            _ => Role::Unknown,
        };
        word.value = names.spelling(&word.value, role);
    }
    Ok(())
}

impl Names {
    fn in_reach(sources: &Sources, store: &Store) -> Result<Self> {
        let mut names = Self::default();
        for table in store.tables() {
            let folded = Some(table.to_lowercase());
            for source in sources.all.iter().filter(|source| source.table == folded) {
                names.tables.add(&table);
                let qualified = names.by_qualifier.entry(source.qualifier.clone()).or_default();
                for column in store.table(&table)?.schema().columns() {
                    qualified.add(column.name());
                    names.columns.add(column.name());
                }
            }
        }
        for source in &sources.all {
            let is_stored = |table| names.tables.has(table) && !sources.defined.contains(table);
            if source.renames_columns || !source.table.as_deref().is_some_and(is_stored) {
                names.by_qualifier.remove(&source.qualifier);
            }
        }
        Ok(names)
    }

    fn spelling(&mut self, word: &str, role: Role<'_>) -> String {
        let likeliest = match role {
            Role::Table => Some(&self.tables),
            Role::ColumnOf(qualifier) => self.by_qualifier.get(&qualifier.to_lowercase()),
            Role::Unknown => None,
        };
        let candidates = [likeliest, Some(&self.columns), Some(&self.tables), Some(&self.others)];
        let known = candidates.into_iter().flatten().find(|names| names.has(word));
        if let Some(known) = known {
            return known.only(word).map_or(word, String::as_str).to_owned();
        }
        self.others.add(word);
        word.to_owned()
    }
}
