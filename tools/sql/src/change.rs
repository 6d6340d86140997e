//! `UPDATE` and `DELETE`.

use std::slice;

use notree::internal::{remove_where, update_where};
use notree::{Column, Expression, Filter, Interrupt, ListBuf, Schema, Table, Type, Value, lit};
use notree_text::names;
use sqlparser::ast::{self, Assignment, AssignmentTarget, Expr, FromTable, ObjectNamePart};

use crate::clauses::{NamedTable, listed, refuse_the_rest};
use crate::error::{Error, Result, quoted};
use crate::expression::{Scope, dotted};
use crate::{condition, literal};

/// Either of them, not yet checked against its table.
#[derive(Debug)]
pub struct Change {
    pub table: NamedTable,
    /// Each column that is set, with its new value. A `DELETE` has none.
    assignments: Vec<(String, Expr)>,
    condition: Option<Expr>,
}

/// The same in the library's terms.
pub struct BoundChange {
    filter: Filter,
    values: Vec<(String, Expression)>,
}

impl Change {
    pub fn of_update(update: ast::Update) -> Result<Self> {
        let table = NamedTable::new(slice::from_ref(&update.table))?;
        let (set, only) =
            (listed(" SET ", &update.assignments), listed(" WHERE ", &update.selection));
        refuse_the_rest(&update.to_string(), &format!("UPDATE {}{set}{only}", table.printed))?;
        let assignments = update.assignments.into_iter().map(read_assignment);
        Ok(Self {
            table,
            assignments: assignments.collect::<Result<_>>()?,
            condition: update.selection,
        })
    }

    pub fn of_delete(delete: ast::Delete) -> Result<Self> {
        let FromTable::WithFromKeyword(from) = &delete.from else {
            return Err(Error::unsupported("DELETE without FROM"));
        };
        let (table, only) = (NamedTable::new(from)?, listed(" WHERE ", &delete.selection));
        refuse_the_rest(&delete.to_string(), &format!("DELETE FROM {}{only}", table.printed))?;
        Ok(Self { table, assignments: Vec::new(), condition: delete.selection })
    }

    pub fn bind(&self, parameters: &[Value<'_>], schema: &Schema) -> Result<BoundChange> {
        let qualifier = Some(self.table.qualifier.as_str());
        let scope = Scope { qualifier, parameters, ..Scope::of_table(schema) };
        let filter = self.condition.as_ref().map(|whole| condition::of_rows(whole, scope));
        let values = self.assignments.iter().map(|(name, value)| {
            let column = names::column(schema, name).map_err(Error::unknown_name)?;
            Ok((column.name().to_owned(), new_value(value, column, scope)?))
        });
        Ok(BoundChange {
            values: values.collect::<Result<_>>()?,
            filter: filter.transpose()?.unwrap_or_default(),
        })
    }
}

impl BoundChange {
    /// Counts the rows that it changes.
    pub fn apply(&self, table: &Table, interrupt: &Interrupt) -> Result<u64> {
        Ok(match &self.values[..] {
            [] => remove_where(table, &self.filter, interrupt)?,
            values => update_where(table, &self.filter, values, interrupt)?,
        })
    }
}

fn read_assignment(Assignment { target, value }: Assignment) -> Result<(String, Expr)> {
    match &target {
        AssignmentTarget::ColumnName(name)
            if let Some(parts) =
                name.0.iter().map(ObjectNamePart::as_ident).collect::<Option<Vec<_>>>() =>
        {
            Ok((dotted(parts), value))
        }
        _ => Err(Error::unsupported(format_args!("setting {}", quoted(target)))),
    }
}

fn new_value(value: &Expr, column: &Column, scope: Scope<'_>) -> Result<Expression> {
    let read = |literal, value_type| literal::stored(literal, column, value_type, scope.parameters);
    match (value, column.value_type()) {
        (Expr::Array(array), Type::List(element)) => {
            let elements = array.elem.iter().map(|one| read(one, element.get()));
            let list = ListBuf::new(element.get(), elements.collect::<Result<Vec<_>>>()?);
            let unfit = || {
                let (name, value_type, value) = (column.name(), column.value_type(), quoted(value));
                Error::invalid(format!("the {value_type} column {name:?} cannot hold {value}"))
            };
            Ok(lit(&list.ok_or_else(unfit)?))
        }
        (_, value_type) if literal::is_literal(value) => Ok(lit(read(value, value_type)?)),
        _ => Ok(scope.resolve(value)?.to_expression(scope.schema)),
    }
}
