//! A query's clauses by name, and the rules that they must keep. Those need only a schema, so a
//! statement can be checked before its table exists.

use super::expression::Expression;
use super::filter::Filter;
use super::order::Order;
use crate::Error;

/// The name of the column in which [`Query::group_by`](crate::Query::group_by) gives the size of
/// each group.
pub const COUNT: &str = "count(*)";

/// The clauses as the caller gave them.
#[derive(Debug, Clone, Default)]
pub struct Clauses {
    /// Further columns, each with its name.
    pub computed: Vec<(String, Expression)>,
    /// What rows are grouped by, if that has been said.
    pub groups: Option<Vec<String>>,
    /// What groups must meet.
    pub having: Option<Filter>,
    /// What the result has. `None` selects all.
    pub selected: Option<Vec<String>>,
    /// Whether equal rows are returned only once.
    pub is_distinct: bool,
    /// What the result is ordered by.
    pub order: Vec<Order>,
}

impl Clauses {
    /// Whether the result has a row for each group, rather than for each row.
    pub(super) fn are_grouped(&self) -> bool {
        let computed = self.computed.iter().map(|(_, expression)| expression);
        let mut expressions = computed.chain(self.order.iter().map(|order| &order.by));
        self.groups.is_some()
            || self.having.is_some()
            || expressions.any(|one| one.node.has_aggregate())
    }
}

/// A rule that the clauses break, with what breaks it.
#[derive(Debug, Clone, thiserror::Error)]
pub enum ClauseFault {
    /// Grouped rows have no value for this column.
    #[error("the column {0:?} is not among those that the rows are grouped by")]
    NotGrouped(String),
    /// Lists have no order.
    #[error("rows cannot be ordered by the list {0:?}")]
    OrderedByList(String),
    /// Rows that count as equal may differ in this.
    #[error("distinct rows can be ordered by {0:?} only if that is selected")]
    OrderedByUnselected(String),
    /// An aggregate stands where there are no groups yet.
    #[error(
        "the aggregate {0} cannot be in a filter of rows, in what they are grouped by, or in another aggregate"
    )]
    MisplacedAggregate(String),
    /// A name or a type does not fit.
    #[error(transparent)]
    Other(#[from] Error),
}

impl From<ClauseFault> for Error {
    fn from(fault: ClauseFault) -> Self {
        match fault {
            ClauseFault::Other(error) => error,
            fault => Self::invalid(fault.to_string()),
        }
    }
}
