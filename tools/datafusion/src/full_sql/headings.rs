//! Names the columns of a result as they were written.
//!
//! DataFusion spells an expression in its own way, such as `sum(t.a + Int64(1))`, and refuses two columns
//! of one name. So such columns are planned under aliases, which are taken off the result.

use std::collections::{HashMap, HashSet};

use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};
use datafusion::sql::sqlparser::ast::{Expr, Ident, Query, SelectItem, SetExpr};

/// The headings that differ from the names in the plan, by those.
#[derive(Default)]
pub(super) struct Headings(HashMap<String, String>);

impl Headings {
    /// `written` is the same query before its names were spelt alike.
    pub fn assign(query: &mut Query, written: &mut Query) -> Self {
        let (mut headings, mut taken) = (HashMap::new(), HashSet::new());
        let items = first_items(&mut query.body).iter_mut().zip(first_items(&mut written.body));
        for (position, (item, written)) in items.enumerate() {
            let (expression, name, heading) = match (&*item, written) {
                (
                    SelectItem::ExprWithAlias { expr, alias },
                    SelectItem::ExprWithAlias { alias: spelt, .. },
                ) => (expr, Some(&alias.value), spelt.value.clone()),
                (SelectItem::UnnamedExpr(expr), written) => match column_name(expr) {
                    Some(name) => (expr, Some(name), name.clone()),
                    None => (expr, None, written.to_string()),
                },
                _ => continue,
            };
            if let Some(name) = name.filter(|&name| taken.insert(name.clone())) {
                headings.insert(name.clone(), heading);
                continue;
            }
            let alias = Ident::with_quote('"', format!("column #{}", position + 1));
            headings.insert(alias.value.clone(), heading);
            *item = SelectItem::ExprWithAlias { expr: expression.clone(), alias };
        }
        Self(headings)
    }

    /// The schema that the caller gets. Text has the type that it has in other results, and so has an
    /// interval, which a row has no type for. A rank is an integer like any other.
    pub fn of_result(&self, planned: &Schema) -> SchemaRef {
        let field = |field: &FieldRef| {
            let heading = self.0.get(field.name()).unwrap_or(field.name());
            let field = Field::clone(field).with_name(heading).with_nullable(true);
            match field.data_type() {
                DataType::Utf8View | DataType::Interval(_) => field.with_data_type(DataType::Utf8),
                DataType::UInt64 => field.with_data_type(DataType::Int64),
                _ => field,
            }
        };
        Schema::new(Vec::from_iter(planned.fields().iter().map(field))).into()
    }
}

/// The items of the `SELECT` that names a result's columns.
fn first_items(body: &mut SetExpr) -> &mut [SelectItem] {
    match body {
        SetExpr::Select(select) => &mut select.projection,
        SetExpr::Query(inner) => first_items(&mut inner.body),
        SetExpr::SetOperation { left, .. } => first_items(left),
        _ => &mut [],
    }
}

fn column_name(expression: &Expr) -> Option<&String> {
    match expression {
        Expr::Identifier(name) => Some(&name.value),
        Expr::CompoundIdentifier(parts) => parts.last().map(|name| &name.value),
        _ => None,
    }
}
