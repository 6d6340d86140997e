//! Takes a parsed `SELECT` apart, and makes sure that nothing is left over.

use anyhow::{Result, bail};
use sqlparser::ast::{self, Expr, GroupByExpr, LimitClause, SelectItem, SetExpr, TableFactor};

use super::{quoted, unsupported};

/// `SELECT items FROM table WHERE condition LIMIT limit`, not yet checked against a table.
pub struct Statement {
    pub table: String,
    pub(super) items: Vec<Item>,
    pub(super) condition: Option<Expr>,
    pub(super) limit: Option<u64>,
}

pub(super) enum Item {
    Everything,
    Column { name: String, alias: Option<String> },
    Count { alias: Option<String> },
}

impl Statement {
    pub(super) fn new(statement: &ast::Statement) -> Result<Self> {
        let ast::Statement::Query(query) = statement else {
            let text = statement.to_string();
            bail!(
                "{} is not supported; only SELECT is",
                text.split(' ').next().unwrap_or_default()
            );
        };
        let select = match &*query.body {
            SetExpr::Select(select) => select,
            SetExpr::SetOperation { op, .. } => return Err(unsupported(op)),
            other => return Err(unsupported(quoted(other))),
        };
        let (limit, has_offset) = match &query.limit_clause {
            None => (None, false),
            Some(LimitClause::LimitOffset { limit, offset, .. }) => {
                (limit.as_ref(), offset.is_some())
            }
            Some(LimitClause::OffsetCommaLimit { .. }) => (None, true),
        };
        let clauses = [
            ("WITH", query.with.is_some()),
            ("DISTINCT", select.distinct.is_some()),
            (
                "JOIN",
                select.from.len() > 1 || select.from.iter().any(|from| !from.joins.is_empty()),
            ),
            ("GROUP BY", select.group_by != GroupByExpr::Expressions(vec![], vec![])),
            ("HAVING", select.having.is_some()),
            ("ORDER BY", query.order_by.is_some()),
            ("OFFSET", has_offset),
        ];
        if let Some((clause, _)) = clauses.iter().find(|(_, is_present)| *is_present) {
            return Err(unsupported(clause));
        }
        let table = match select.from.first().map(|from| &from.relation) {
            None => bail!("the statement needs FROM and a table"),
            Some(TableFactor::Table { name, alias: None, .. }) => match &name.0[..] {
                [ast::ObjectNamePart::Identifier(table)] => table,
                _ => return Err(unsupported(format_args!("the table name {}", quoted(name)))),
            },
            Some(TableFactor::Table { .. }) => return Err(unsupported("an alias for a table")),
            Some(other) => return Err(unsupported(format_args!("FROM {}", quoted(other)))),
        };

        // The parser knows dozens of clauses from many dialects, and learns more. Printing what was
        // understood and comparing it with the whole catches them all.
        let items: Vec<String> = select.projection.iter().map(ToString::to_string).collect();
        let mut understood = format!("SELECT {} FROM {table}", items.join(", "));
        understood.extend(select.selection.iter().map(|condition| format!(" WHERE {condition}")));
        understood.extend(limit.map(|limit| format!(" LIMIT {limit}")));
        let whole = statement.to_string();
        if whole != understood || items.is_empty() {
            let mut words = understood.split(' ');
            let rest: Vec<&str> =
                whole.split(' ').skip_while(|&word| words.next() == Some(word)).collect();
            return Err(unsupported(quoted(if rest.is_empty() {
                whole.clone()
            } else {
                rest.join(" ")
            })));
        }

        Ok(Self {
            table: table.value.clone(),
            items: select.projection.iter().map(read_item).collect::<Result<_>>()?,
            condition: select.selection.clone(),
            limit: limit.map(read_limit).transpose()?,
        })
    }
}

fn read_item(item: &SelectItem) -> Result<Item> {
    let (expression, alias) = match item {
        SelectItem::Wildcard(_) if item.to_string() == "*" => return Ok(Item::Everything),
        SelectItem::UnnamedExpr(expression) => (expression, None),
        SelectItem::ExprWithAlias { expr, alias } => (expr, Some(alias.value.clone())),
        _ => return Err(unsupported(quoted(item))),
    };
    match expression {
        Expr::Identifier(name) => Ok(Item::Column { name: name.value.clone(), alias }),
        Expr::Function(call) if call.to_string().eq_ignore_ascii_case("count(*)") => {
            Ok(Item::Count { alias })
        }
        _ => Err(unsupported(format_args!("selecting {}", quoted(expression)))),
    }
}

fn read_limit(limit: &Expr) -> Result<u64> {
    match limit.to_string().parse() {
        Ok(rows) => Ok(rows),
        Err(_) => bail!("LIMIT takes a number of rows, not {}", quoted(limit)),
    }
}
