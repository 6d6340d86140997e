//! Takes a parsed `SELECT` apart, and makes sure that nothing is left over.

use notree::{Store, Table};
use notree_text::names;
use sqlparser::ast::{
    self, Distinct, Expr, GroupByExpr, LimitClause, OrderByExpr, OrderByKind, OrderBySort,
    SelectItem, SetExpr, TableFactor,
};

use crate::error::{Error, Result, quoted};

/// A `SELECT` from one table, not yet checked against it.
#[derive(Debug)]
pub struct Statement {
    table: String,
    /// What may stand before the name of a column: the table's alias, or else its name.
    pub(crate) qualifier: String,
    pub(crate) is_distinct: bool,
    pub(crate) items: Vec<Item>,
    pub(crate) condition: Option<Expr>,
    pub(crate) groups: Vec<Expr>,
    pub(crate) having: Option<Expr>,
    pub(crate) order: Vec<Sort>,
    pub(crate) limit: Option<u64>,
    pub(crate) offset: Option<u64>,
}

#[derive(Debug)]
pub(crate) struct Sort {
    pub(crate) by: Expr,
    pub(crate) descending: bool,
    pub(crate) nulls_first: bool,
}

#[derive(Debug)]
pub(crate) enum Item {
    Everything,
    Value { expression: Box<Expr>, alias: Option<String> },
}

impl Statement {
    /// The name of its table, as it was written.
    pub fn table_name(&self) -> &str {
        &self.table
    }

    /// Its table in a store. Case is ignored, unless that leaves a choice.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownName`] if the store has no such table.
    pub fn find_table(&self, store: &Store) -> Result<Table> {
        let name = names::table(store, &self.table).map_err(Error::unknown_name)?;
        Ok(store.table(&name)?)
    }

    pub(crate) fn new(statement: ast::Statement) -> Result<Self> {
        let mut understood = Self::without_expressions(&statement)?;
        // They are moved, since copying a long chain of operators would exhaust the stack.
        if let ast::Statement::Query(query) = statement
            && let SetExpr::Select(select) = *query.body
        {
            understood.items = select
                .projection
                .into_iter()
                .map(|item| read_item(item, &understood.qualifier))
                .collect::<Result<_>>()?;
            (understood.condition, understood.having) = (select.selection, select.having);
            if let GroupByExpr::Expressions(groups, _) = select.group_by {
                understood.groups = groups;
            }
            if let Some(OrderByKind::Expressions(order)) = query.order_by.map(|order| order.kind) {
                understood.order = order.into_iter().map(read_sort).collect::<Result<_>>()?;
            }
        }
        Ok(understood)
    }

    fn without_expressions(statement: &ast::Statement) -> Result<Self> {
        let ast::Statement::Query(query) = statement else {
            let text = statement.to_string();
            let verb = text.split(' ').next().unwrap_or_default();
            let message = format!("{verb} is not supported; only SELECT is");
            return Err(Error::Unsupported { message });
        };
        let select = match &*query.body {
            SetExpr::Select(select) => select,
            SetExpr::SetOperation { op, .. } => return Err(Error::unsupported(op)),
            other => return Err(Error::unsupported(quoted(other))),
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
        refuse_common_clauses(query, select)?;
        let (table, alias) = read_table(select)?;

        // The parser knows dozens of clauses from many dialects, and learns more. Printing what was
        // understood and comparing it with the whole catches them all.
        let distinct: String =
            select.distinct.iter().map(|distinct| format!("{distinct} ")).collect();
        let sorts = order.iter().map(|sort| format!("{}{}", sort.expr, sort.options));
        let understood = [
            listed(&format!("SELECT {distinct}"), &select.projection),
            format!(" FROM {table}"),
            listed(" ", alias),
            listed(" WHERE ", &select.selection),
            listed(" GROUP BY ", groups),
            listed(" HAVING ", &select.having),
            listed(" ORDER BY ", sorts),
            listed(" LIMIT ", limit),
            listed(" ", offset),
        ];
        refuse_the_rest(&statement.to_string(), &understood.concat())?;

        Ok(Self {
            table: table.value.clone(),
            qualifier: alias.map_or(table, |alias| &alias.name).value.clone(),
            is_distinct: select.distinct == Some(Distinct::Distinct),
            items: Vec::new(),
            condition: None,
            groups: Vec::new(),
            having: None,
            order: Vec::new(),
            limit: limit.map(|limit| read_rows("LIMIT", limit)).transpose()?,
            offset: offset.map(|offset| read_rows("OFFSET", &offset.value)).transpose()?,
        })
    }
}

/// These are refused by name, which says more than a quotation would.
fn refuse_common_clauses(query: &ast::Query, select: &ast::Select) -> Result<()> {
    let has_join = select.from.len() > 1 || select.from.iter().any(|from| !from.joins.is_empty());
    let clauses = [
        ("WITH", query.with.is_some()),
        ("DISTINCT ON", matches!(select.distinct, Some(Distinct::On(_)))),
        ("JOIN", has_join),
    ];
    match clauses.iter().find(|(_, is_present)| *is_present) {
        Some((clause, _)) => Err(Error::unsupported(clause)),
        None => Ok(()),
    }
}

/// Quotes the statement from the first word that was not understood.
fn refuse_the_rest(whole: &str, understood: &str) -> Result<()> {
    if whole == understood {
        return Ok(());
    }
    let mut known = understood.split(' ');
    let rest = Vec::from_iter(whole.split(' ').skip_while(|&word| known.next() == Some(word)));
    let shown = if rest.is_empty() { whole.to_owned() } else { rest.join(" ") };
    Err(Error::unsupported(quoted(shown)))
}

fn read_table(select: &ast::Select) -> Result<(&ast::Ident, Option<&ast::TableAlias>)> {
    match select.from.first().map(|from| &from.relation) {
        None => Err(Error::invalid("the statement needs FROM and a table")),
        Some(TableFactor::Table { alias: Some(alias), .. }) if alias.to_string().contains('(') => {
            Err(Error::unsupported(format_args!("the alias {}", quoted(alias))))
        }
        Some(TableFactor::Table { name, alias, .. }) => match &name.0[..] {
            [ast::ObjectNamePart::Identifier(table)] => Ok((table, alias.as_ref())),
            _ => Err(Error::unsupported(format_args!("the table name {}", quoted(name)))),
        },
        Some(other) => Err(Error::unsupported(format_args!("FROM {}", quoted(other)))),
    }
}

fn read_item(item: SelectItem, qualifier: &str) -> Result<Item> {
    let (expression, alias) = match item {
        SelectItem::Wildcard(_) if item.to_string() == "*" => return Ok(Item::Everything),
        SelectItem::QualifiedWildcard(..)
            if item.to_string().eq_ignore_ascii_case(&format!("{qualifier}.*")) =>
        {
            return Ok(Item::Everything);
        }
        SelectItem::UnnamedExpr(expression) => (expression, None),
        SelectItem::ExprWithAlias { expr, alias } => (expr, Some(alias.value)),
        _ => return Err(Error::unsupported(quoted(item))),
    };
    Ok(Item::Value { expression: expression.into(), alias })
}

fn read_sort(OrderByExpr { expr, options, .. }: OrderByExpr) -> Result<Sort> {
    if let Some(OrderBySort::Using(_)) = options.sort {
        return Err(Error::unsupported("ORDER BY with USING"));
    }
    let (descending, nulls_first) =
        (options.sort == Some(OrderBySort::Desc), options.nulls_first == Some(true));
    Ok(Sort { by: expr, descending, nulls_first })
}

fn read_rows(clause: &str, rows: &Expr) -> Result<u64> {
    match rows.to_string().parse() {
        Ok(rows) => Ok(rows),
        Err(_) => {
            Err(Error::invalid(format!("{clause} takes a number of rows, not {}", quoted(rows))))
        }
    }
}

/// A clause as the parser prints it, or nothing if it has no items.
fn listed(keyword: &str, items: impl IntoIterator<Item: ToString>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { String::new() } else { format!("{keyword}{}", items.join(", ")) }
}
