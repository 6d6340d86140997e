//! Decides which members of nested objects become columns, such as `user.name`.
//!
//! An object is either *spread*, and all its members become columns in its place, or it stays whole,
//! and the members that are named are copied out of it. Neither loses a value.

use std::collections::HashSet;

use notree::Type;

use super::values::MAX_DEPTH;
use crate::constraints::Constraints;
use crate::options::ReadOptions;

/// All names are in lower case.
#[derive(Default)]
pub struct Nesting {
    spreads_all: bool,
    /// What an option or the table names, and the objects that those lie in.
    named: HashSet<String>,
    named_parents: HashSet<String>,
    /// The objects whose members the table has.
    table_parents: HashSet<String>,
    /// The objects that have a column of their own to go into.
    whole: HashSet<String>,
    /// The objects that the first rows have shown.
    seen_parents: HashSet<String>,
}

/// What is done with one member.
#[derive(Clone, Copy, Default)]
pub struct Treatment {
    pub is_spread: bool,
    /// Whether something within it is named.
    pub is_searched: bool,
    /// Whether a null here only means that its members are null, and so makes no column.
    pub skips_null: bool,
}

impl Nesting {
    pub fn new(options: &ReadOptions, constraints: &Constraints) -> Self {
        let named = HashSet::from_iter(constraints.named_columns().map(folded));
        let named_parents = parents_of(&named);
        if !options.flatten && named_parents.is_empty() {
            return Self::default();
        }
        let table = constraints.table_names();
        let table_parents = parents_of(&HashSet::from_iter(table.iter().map(|name| folded(name))));
        let holds_objects = |name: &&String| {
            let is_json = constraints
                .fixed_type(name, &[])
                .is_some_and(|fixed| fixed.value_type == Type::Json);
            match table_parents.contains(&folded(name)) {
                // It may hold just the values that are not objects.
                true => is_json && !options.flatten,
                false => is_json || !options.flatten,
            }
        };
        let typed = options.types.iter().map(|(name, _)| name);
        let whole =
            table.iter().filter(holds_objects).chain(typed).chain(constraints.picked.names());
        Self {
            spreads_all: options.flatten,
            whole: whole.map(|name| folded(name)).collect(),
            named,
            named_parents,
            table_parents,
            seen_parents: HashSet::new(),
        }
    }

    /// Whether every member is a column as it is.
    pub fn is_idle(&self) -> bool {
        !self.spreads_all && self.named_parents.is_empty()
    }

    /// Takes the columns of the first rows.
    pub fn learn(&mut self, columns: &[String]) {
        self.seen_parents = parents_of(&columns.iter().map(|name| folded(name)).collect());
    }

    pub fn treatment(&self, path: &str) -> Treatment {
        if self.is_idle() {
            return Treatment::default();
        }
        let path = folded(path);
        let is_spread_in_table =
            |object: &str| self.table_parents.contains(object) && !self.whole.contains(object);
        let is_spread = !self.whole.contains(&path)
            && (self.spreads_all || parents(&path).chain([&*path]).any(is_spread_in_table));
        let is_searched = self.named_parents.contains(&path);
        let is_parent = is_searched || self.seen_parents.contains(&path);
        let skips_null = is_spread && is_parent && !self.named.contains(&path);
        Treatment { is_spread, is_searched, skips_null }
    }

    /// Whether a member of an object that stays whole is named, and whether something in it is.
    pub fn wants(&self, path: &str) -> (bool, bool) {
        let path = folded(path);
        (self.named.contains(&path), self.named_parents.contains(&path))
    }
}

/// A name as it is compared where case does not count.
pub fn folded(name: &str) -> String {
    name.trim().to_lowercase()
}

/// `a` and `a.b` for `a.b.c`.
pub fn parents(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('.').map(|(dot, _)| &path[..dot])
}

fn parents_of(paths: &HashSet<String>) -> HashSet<String> {
    let all = paths.iter().flat_map(|path| parents(path).take(MAX_DEPTH));
    all.map(str::to_owned).collect()
}
