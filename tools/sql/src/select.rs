//! Takes a parsed `SELECT` apart, and makes sure that nothing is left over.

use sqlparser::ast::{
    self, Distinct, Expr, GroupByExpr, LimitClause, OrderByExpr, OrderByKind, OrderBySort,
    SelectItem, SetExpr,
};

use crate::clauses::{NamedTable, listed, refuse_the_rest};
use crate::error::{Error, Result, quoted};

/// A `SELECT` from one table, not yet checked against it.
#[derive(Debug)]
pub struct Select {
    pub table: NamedTable,
    pub is_distinct: bool,
    pub items: Vec<Item>,
    pub condition: Option<Expr>,
    pub groups: Vec<Expr>,
    pub having: Option<Expr>,
    pub order: Vec<Sort>,
    pub limit: Option<Expr>,
    pub offset: Option<Expr>,
}

#[derive(Debug)]
pub struct Sort {
    pub by: Expr,
    pub descending: bool,
    pub nulls_first: bool,
}

#[derive(Debug)]
pub enum Item {
    Everything,
    Value { expression: Box<Expr>, alias: Option<String> },
}

impl Select {
    pub fn new(query: ast::Query) -> Result<Self> {
        let mut understood = Self::without_expressions(&query)?;
        // They are moved, since copying a long chain of operators would exhaust the stack.
        if let SetExpr::Select(select) = *query.body {
            understood.items = select
                .projection
                .into_iter()
                .map(|item| read_item(item, &understood.table.qualifier))
                .collect::<Result<_>>()?;
            (understood.condition, understood.having) = (select.selection, select.having);
            if let GroupByExpr::Expressions(groups, _) = select.group_by {
                understood.groups = groups;
            }
        }
        if let Some(OrderByKind::Expressions(order)) = query.order_by.map(|order| order.kind) {
            understood.order = order.into_iter().map(read_sort).collect::<Result<_>>()?;
        }
        if let Some(LimitClause::LimitOffset { limit, offset, .. }) = query.limit_clause {
            (understood.limit, understood.offset) = (limit, offset.map(|offset| offset.value));
        }
        Ok(understood)
    }

    fn without_expressions(query: &ast::Query) -> Result<Self> {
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
        let table = NamedTable::new(&select.from)?;

        let distinct: String =
            select.distinct.iter().map(|distinct| format!("{distinct} ")).collect();
        let sorts = order.iter().map(|sort| format!("{}{}", sort.expr, sort.options));
        let understood = [
            listed(&format!("SELECT {distinct}"), &select.projection),
            format!(" FROM {}", table.printed),
            listed(" WHERE ", &select.selection),
            listed(" GROUP BY ", groups),
            listed(" HAVING ", &select.having),
            listed(" ORDER BY ", sorts),
            listed(" LIMIT ", limit),
            listed(" ", offset),
        ];
        refuse_the_rest(&query.to_string(), &understood.concat())?;

        Ok(Self {
            table,
            is_distinct: select.distinct == Some(Distinct::Distinct),
            items: Vec::new(),
            condition: None,
            groups: Vec::new(),
            having: None,
            order: Vec::new(),
            limit: None,
            offset: None,
        })
    }
}

/// These are refused by name, which says more than a quotation would.
fn refuse_common_clauses(query: &ast::Query, select: &ast::Select) -> Result<()> {
    let clauses = [
        ("WITH", query.with.is_some()),
        ("DISTINCT ON", matches!(select.distinct, Some(Distinct::On(_)))),
    ];
    match clauses.iter().find(|(_, is_present)| *is_present) {
        Some((clause, _)) => Err(Error::unsupported(clause)),
        None => Ok(()),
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
