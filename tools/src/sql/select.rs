//! Takes a parsed `SELECT` apart, and makes sure that nothing is left over.

use anyhow::{Result, bail};
use sqlparser::ast::{
    self, Distinct, Expr, GroupByExpr, LimitClause, OrderByExpr, OrderByKind, OrderBySort,
    SelectItem, SetExpr, TableFactor,
};

use super::{quoted, unsupported};

/// A `SELECT` from one table, not yet checked against it.
pub struct Statement {
    /// The table's name, as it was written.
    pub table: String,
    pub(super) is_distinct: bool,
    pub(super) items: Vec<Item>,
    pub(super) condition: Option<Expr>,
    pub(super) groups: Vec<Term>,
    pub(super) order: Vec<Sort>,
    pub(super) limit: Option<u64>,
    pub(super) offset: Option<u64>,
}

/// What rows are grouped or ordered by.
pub(super) enum Term {
    Name(String),
    /// A column of the result, counted from 1.
    Position(usize),
    Count,
}

pub(super) struct Sort {
    pub(super) term: Term,
    pub(super) descending: bool,
    pub(super) nulls_first: bool,
}

pub(super) enum Item {
    Everything,
    Column { name: String, alias: Option<String> },
    Count { alias: Option<String> },
}

impl Statement {
    pub(super) fn new(statement: ast::Statement) -> Result<Self> {
        let mut understood = Self::without_condition(&statement)?;
        // It is moved, since copying a long chain of operators would exhaust the stack.
        if let ast::Statement::Query(query) = statement
            && let SetExpr::Select(select) = *query.body
        {
            understood.condition = select.selection;
        }
        Ok(understood)
    }

    fn without_condition(statement: &ast::Statement) -> Result<Self> {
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
        let (limit, offset) = match &query.limit_clause {
            Some(LimitClause::LimitOffset { limit, offset, .. }) => {
                (limit.as_ref(), offset.as_ref())
            }
            _ => (None, None),
        };
        let groups = if let GroupByExpr::Expressions(groups, _) = &select.group_by {
            &groups[..]
        } else {
            &[]
        };
        let order = match query.order_by.as_ref().map(|order| &order.kind) {
            Some(OrderByKind::Expressions(order)) => &order[..],
            _ => &[],
        };
        let clauses = [
            ("WITH", query.with.is_some()),
            ("DISTINCT ON", matches!(select.distinct, Some(Distinct::On(_)))),
            (
                "JOIN",
                select.from.len() > 1 || select.from.iter().any(|from| !from.joins.is_empty()),
            ),
            ("HAVING", select.having.is_some()),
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
        let distinct: String =
            select.distinct.iter().map(|distinct| format!("{distinct} ")).collect();
        let sorts = order.iter().map(|sort| format!("{}{}", sort.expr, sort.options));
        let understood = [
            listed(&format!("SELECT {distinct}"), &select.projection),
            format!(" FROM {table}"),
            listed(" WHERE ", &select.selection),
            listed(" GROUP BY ", groups),
            listed(" ORDER BY ", sorts),
            listed(" LIMIT ", limit),
            listed(" ", offset),
        ];
        let understood = understood.concat();
        let whole = statement.to_string();
        if whole != understood {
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
            is_distinct: select.distinct == Some(Distinct::Distinct),
            items: select.projection.iter().map(read_item).collect::<Result<_>>()?,
            condition: None,
            groups: groups.iter().map(|term| read_term("GROUP BY", term)).collect::<Result<_>>()?,
            order: order.iter().map(read_sort).collect::<Result<_>>()?,
            limit: limit.map(|limit| read_rows("LIMIT", limit)).transpose()?,
            offset: offset.map(|offset| read_rows("OFFSET", &offset.value)).transpose()?,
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
        _ if is_count(expression) => Ok(Item::Count { alias }),
        _ => Err(unsupported(format_args!("selecting {}", quoted(expression)))),
    }
}

fn is_count(expression: &Expr) -> bool {
    matches!(expression, Expr::Function(call) if call.to_string().eq_ignore_ascii_case("count(*)"))
}

fn read_term(clause: &str, term: &Expr) -> Result<Term> {
    match term {
        Expr::Identifier(name) => Ok(Term::Name(name.value.clone())),
        Expr::Value(_) if let Ok(position) = term.to_string().parse() => {
            Ok(Term::Position(position))
        }
        _ if is_count(term) => Ok(Term::Count),
        _ => Err(unsupported(format_args!("{clause} {}", quoted(term)))),
    }
}

fn read_sort(sort: &OrderByExpr) -> Result<Sort> {
    if let Some(OrderBySort::Using(_)) = sort.options.sort {
        return Err(unsupported("ORDER BY with USING"));
    }
    Ok(Sort {
        term: read_term("ORDER BY", &sort.expr)?,
        descending: sort.options.sort == Some(OrderBySort::Desc),
        nulls_first: sort.options.nulls_first == Some(true),
    })
}

fn read_rows(clause: &str, rows: &Expr) -> Result<u64> {
    match rows.to_string().parse() {
        Ok(rows) => Ok(rows),
        Err(_) => bail!("{clause} takes a number of rows, not {}", quoted(rows)),
    }
}

/// A clause as the parser prints it, or nothing if it has no items.
fn listed(keyword: &str, items: impl IntoIterator<Item: ToString>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { String::new() } else { format!("{keyword}{}", items.join(", ")) }
}
