//! Turns DataFusion's conditions into filters, where both mean the same.
//!
//! Both have three-valued logic, take the two zeros for equal and NaN for the greatest number, and
//! compare text by its bytes. They fold case differently, so `ILIKE` is left to DataFusion.

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::logical_expr::expr::InList;
use datafusion::logical_expr::{Between, BinaryExpr, Expr, Like, Operator};
use notree::arrow::BatchRows;
use notree::internal::check_filter;
use notree::{ColumnName, Filter, Operand, Row, Type, Value, col};

/// A table's columns, as they are stored and as DataFusion gets them.
#[derive(Clone, Copy)]
pub(super) struct Columns<'a> {
    pub stored: &'a notree::Schema,
    pub arrow: &'a Schema,
}

impl Columns<'_> {
    /// Whether a column's values compare in Arrow as they do in the store. JSON and timestamps that
    /// leave as text do not.
    pub fn is_faithful(self, position: usize) -> bool {
        match self.stored.columns()[position].value_type() {
            Type::Json | Type::List(_) => false,
            Type::Timestamp | Type::LocalTimestamp => {
                matches!(self.arrow.field(position).data_type(), DataType::Timestamp(..))
            }
            _ => true,
        }
    }

    /// The filter that keeps just the rows that meet a condition, if there is one.
    pub fn filter(self, condition: &Expr) -> Option<Filter> {
        let filter = self.translate(condition, Filter::MAX_NESTING)?;
        check_filter(&filter, self.stored).ok().map(|()| filter)
    }

    fn translate(self, condition: &Expr, room: usize) -> Option<Filter> {
        let part = |part: &Expr| self.translate(part, room.checked_sub(1)?);
        let negated_if = |negated: bool, filter: Filter| if negated { !filter } else { filter };
        Some(match condition {
            Expr::BinaryExpr(BinaryExpr { left, op, right }) => match op {
                Operator::And => part(left)?.and(part(right)?),
                Operator::Or => part(left)?.or(part(right)?),
                _ if matches!(**left, Expr::Column(_)) => self.compare(left, *op, right)?,
                _ => self.compare(right, op.swap()?, left)?,
            },
            Expr::Not(inner) => !part(inner)?,
            Expr::Column(_) => self.comparable(condition)?.0.eq(true),
            Expr::IsNull(tested) => self.column(tested)?.0.is_null(),
            Expr::IsNotNull(tested) => self.column(tested)?.0.is_not_null(),
            Expr::Between(Between { expr, negated, low, high }) => {
                let from = self.compare(expr, Operator::GtEq, low)?;
                negated_if(*negated, from.and(self.compare(expr, Operator::LtEq, high)?))
            }
            Expr::InList(InList { expr, list, negated }) if !list.is_empty() => {
                let (column, value_type) = self.comparable(expr)?;
                let values = list.iter().map(|item| constant(item, value_type));
                let values = values.collect::<Option<Vec<Row>>>()?;
                negated_if(*negated, column.is_in(values.iter().map(|value| value.get(0))))
            }
            Expr::Like(Like {
                negated,
                expr,
                pattern,
                escape_char: None,
                case_insensitive: false,
            }) => {
                let pattern = constant(pattern, Type::Text)?;
                // To DataFusion a backslash is an escape.
                let is_plain = matches!(pattern.get(0), Value::Text(text) if !text.contains('\\'));
                let (column, _) = self.comparable(expr).filter(|_| is_plain)?;
                negated_if(*negated, column.like(pattern.get(0)))
            }
            _ => return None,
        })
    }

    fn compare(self, left: &Expr, operator: Operator, right: &Expr) -> Option<Filter> {
        let (column, value_type) = self.comparable(left)?;
        let value = constant(right, value_type);
        let other: Operand<'_> = match &value {
            Some(value) => value.get(0).into(),
            None => self.comparable(right).filter(|(_, other)| *other == value_type)?.0.into(),
        };
        Some(match operator {
            Operator::Eq => column.eq(other),
            Operator::NotEq => column.ne(other),
            Operator::Lt => column.lt(other),
            Operator::LtEq => column.le(other),
            Operator::Gt => column.gt(other),
            Operator::GtEq => column.ge(other),
            _ => return None,
        })
    }

    fn column(self, expression: &Expr) -> Option<(ColumnName, usize)> {
        let Expr::Column(column) = expression else { return None };
        Some((col(&column.name), self.stored.position(&column.name)?))
    }

    fn comparable(self, expression: &Expr) -> Option<(ColumnName, Type)> {
        let (name, position) = self.column(expression).filter(|&(_, at)| self.is_faithful(at))?;
        Some((name, self.stored.columns()[position].value_type()))
    }
}

/// A row of one value, if the expression is a null or a literal of just this type.
fn constant(expression: &Expr, value_type: Type) -> Option<Row> {
    let Expr::Literal(scalar, _) = expression else { return None };
    let batch = RecordBatch::try_from_iter([("value", scalar.to_array().ok()?)]).ok()?;
    let row = BatchRows::new(&batch).ok()?.get(0).ok()?.clone();
    row.get(0).value_type().is_none_or(|own| own == value_type).then_some(row)
}
