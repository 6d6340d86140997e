//! Finds tables and columns by the names that people type. An exact match wins; otherwise case is
//! ignored, as long as that leaves one candidate.

use std::collections::{HashMap, HashSet};

use notree::internal::closest_name;
use notree::{Column, Schema, Store};

/// An error lists no more names than this.
const LISTED_NAMES: usize = 40;

/// A name that matches none of the candidates, or several.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UnknownName(String);

type Result<T> = std::result::Result<T, UnknownName>;

/// The position of `wanted` among `names`. `kind` says what they are the names of.
pub fn find(kind: &str, wanted: &str, names: &[impl AsRef<str>]) -> Result<usize> {
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    if let Some(position) = names.iter().position(|&name| name == wanted) {
        return Ok(position);
    }
    let folded = wanted.trim().to_lowercase();
    let mut similar = (0..names.len()).filter(|&at| names[at].to_lowercase() == folded);
    let message = match (similar.next(), similar.next()) {
        (Some(position), None) => return Ok(position),
        (Some(first), Some(second)) => {
            format!("the {kind} {wanted:?} could be {:?} or {:?}", names[first], names[second])
        }
        _ if names.is_empty() => format!("there is no {kind} named {wanted:?}, nor any other"),
        _ => {
            let closest = closest_name(wanted.trim(), names.iter().copied());
            let hint = closest.map(|name| format!(" (did you mean {name:?}?)")).unwrap_or_default();
            format!(
                "there is no {kind} named {wanted:?}{hint}; the {kind}s are: {}",
                listed(&names)
            )
        }
    };
    Err(UnknownName(message))
}

/// The same for what cannot be undone. Done twice, it must not come upon another of a like name.
pub fn find_exactly(kind: &str, wanted: &str, names: &[impl AsRef<str>]) -> Result<usize> {
    let position = find(kind, wanted, names)?;
    match names[position].as_ref() {
        found if found == wanted => Ok(position),
        found => Err(UnknownName(format!(
            "there is no {kind} named exactly {wanted:?} (did you mean {found:?}?)"
        ))),
    }
}

pub fn listed(names: &[impl AsRef<str>]) -> String {
    let shown = names.iter().take(LISTED_NAMES).map(AsRef::as_ref);
    Vec::from_iter(shown.chain((names.len() > LISTED_NAMES).then_some("..."))).join(", ")
}

/// The same names, but one that is repeated or empty gets its position from 1: `id_3`, `column_4`.
pub fn distinct(names: &[impl AsRef<str>]) -> Vec<String> {
    let names = names.iter().map(AsRef::as_ref);
    let mut taken: HashSet<String> = names.clone().map(str::to_owned).collect();
    let mut seen = HashSet::new();
    let rename = |(name, number): (&str, usize)| {
        let stem = match name {
            "" => "column",
            _ if seen.insert(name.to_owned()) => return name.to_owned(),
            _ => name,
        };
        let mut numbered = format!("{stem}_{number}");
        while !taken.insert(numbered.clone()) {
            numbered.push('_');
        }
        numbered
    };
    names.zip(1..).map(rename).collect()
}

/// The name that a number from 1 stands for, unless `wanted` is a name itself.
pub fn by_number<'a>(wanted: &'a str, names: &'a [impl AsRef<str>]) -> &'a str {
    let number = wanted.parse::<usize>().ok().filter(|_| find("column", wanted, names).is_err());
    number.and_then(|number| names.get(number.checked_sub(1)?)).map_or(wanted, AsRef::as_ref)
}

/// Names that those of a file are matched against, by the same rule.
pub struct Matcher {
    names: Vec<String>,
    /// The positions of the names that are alike in lower case.
    folded: HashMap<String, Vec<usize>>,
}

impl Matcher {
    pub fn new(names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let names = Vec::from_iter(names.into_iter().map(|name| name.as_ref().to_owned()));
        let mut folded = HashMap::<_, Vec<_>>::new();
        for (position, name) in names.iter().enumerate() {
            folded.entry(name.trim().to_lowercase()).or_default().push(position);
        }
        Self { names, folded }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The position that `name` matches, unless one of the file's `siblings` matches it better.
    pub fn find(&self, name: &str, siblings: &[String]) -> Option<usize> {
        let alike = self.folded.get(&name.to_lowercase())?.iter().copied();
        let exact = alike.clone().find(|&position| self.names[position] == name);
        exact.or_else(|| alike.clone().find(|&position| !siblings.contains(&self.names[position])))
    }
}

/// The exact name of the table that `wanted` stands for.
pub fn table(store: &Store, wanted: &str) -> Result<String> {
    let mut names = store.tables();
    let position = find("table", wanted, &names)?;
    Ok(names.swap_remove(position))
}

/// The same among the tables and the keyspaces.
pub fn table_or_keyspace(store: &Store, wanted: &str) -> Result<String> {
    let mut names = [store.tables(), store.keyspaces()].concat();
    let position = find("table", wanted, &names)?;
    Ok(names.swap_remove(position))
}

pub fn column<'a>(schema: &'a Schema, wanted: &str) -> Result<&'a Column> {
    Ok(&schema.columns()[find("column", wanted, &of_columns(schema))?])
}

pub fn of_columns(schema: &Schema) -> Vec<&str> {
    schema.columns().iter().map(Column::name).collect()
}

pub fn of_key(schema: &Schema) -> Vec<&str> {
    schema.key().iter().map(|&position| schema.columns()[position].name()).collect()
}
