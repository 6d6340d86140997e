//! What all kinds of statement share: naming one table, and leaving no clause unread.
//!
//! The parser knows dozens of clauses from many dialects, and learns more. Printing what was
//! understood and comparing it with the whole catches them all.

use sqlparser::ast::{Ident, ObjectName, ObjectNamePart, TableFactor, TableWithJoins};

use crate::error::{Error, Result, quoted};

/// The one table of a statement.
#[derive(Debug)]
pub struct NamedTable {
    pub name: String,
    /// What may stand before the name of a column: the table's alias, or else its name.
    pub qualifier: String,
    /// As much of it as was understood, as the parser prints it.
    pub printed: String,
}

impl NamedTable {
    pub fn new(from: &[TableWithJoins]) -> Result<Self> {
        let relation = match from {
            [] => return Err(Error::unsupported("a query without FROM")),
            [only] if only.joins.is_empty() => &only.relation,
            _ => return Err(Error::unsupported("JOIN")),
        };
        let TableFactor::Table { name, alias, .. } = relation else {
            return Err(Error::unsupported(format_args!("FROM {}", quoted(relation))));
        };
        if let Some(alias) = alias.as_ref().filter(|alias| alias.to_string().contains('(')) {
            return Err(Error::unsupported(format_args!("the alias {}", quoted(alias))));
        }
        let table = table_named(name)?;
        Ok(Self {
            name: table.value.clone(),
            qualifier: alias.as_ref().map_or(table, |alias| &alias.name).value.clone(),
            printed: format!("{table}{}", listed(" ", alias)),
        })
    }
}

pub fn table_named(name: &ObjectName) -> Result<&Ident> {
    match &name.0[..] {
        [ObjectNamePart::Identifier(table)] => Ok(table),
        _ => Err(Error::unsupported(format_args!("the table name {}", quoted(name)))),
    }
}

/// Quotes the statement from the first word that was not understood.
pub fn refuse_the_rest(whole: &str, understood: &str) -> Result<()> {
    if whole == understood {
        return Ok(());
    }
    let mut known = understood.split(' ');
    let rest = Vec::from_iter(whole.split(' ').skip_while(|&word| known.next() == Some(word)));
    let shown = if rest.is_empty() { whole.to_owned() } else { rest.join(" ") };
    Err(Error::unsupported(quoted(shown)))
}

/// A clause as the parser prints it, or nothing if it has no items.
pub fn listed(keyword: &str, items: impl IntoIterator<Item: ToString>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { String::new() } else { format!("{keyword}{}", items.join(", ")) }
}
