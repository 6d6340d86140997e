//! Ties expressions to the columns of a table, or to the keys and aggregates of its groups.

use super::tree::{Kind, Term};
use super::types;
use crate::query::clauses::{COUNT, ClauseFault};
use crate::query::expression::{Expression, Function, Node, Operation};
use crate::table::names;
use crate::{Error, Schema, Table, Type, Value};

type Bound = Result<Term, ClauseFault>;

/// What names stand for.
#[derive(Debug, Clone, Copy)]
pub(in crate::query) struct Scope<'a> {
    pub table_name: &'a str,
    pub schema: &'a Schema,
    /// The positions of the columns that there are values for, in order, if that is not all.
    pub held: Option<&'a [usize]>,
    /// The columns that the query computes.
    pub computed: &'a [(String, Expression)],
}

/// What grouped rows have: their keys, and then their aggregates.
#[derive(Debug, Clone, Default)]
pub(in crate::query) struct Grouping {
    pub keys: Vec<Term>,
    pub aggregates: Vec<Aggregate>,
}

#[derive(Debug, Clone, PartialEq)]
pub(in crate::query) struct Aggregate {
    pub function: Function,
    pub argument: Option<Term>,
    pub value_type: Type,
}

impl Grouping {
    /// All that is computed of each row.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.keys
            .iter()
            .chain(self.aggregates.iter().filter_map(|aggregate| aggregate.argument.as_ref()))
    }

    /// Whether nothing but the size of each group is asked for.
    pub fn only_counts_rows(&self) -> bool {
        self.aggregates.iter().all(|aggregate| aggregate.function == Function::CountRows)
    }
}

impl<'a> Scope<'a> {
    pub fn of_schema(schema: &'a Schema) -> Self {
        Self { table_name: "", schema, held: None, computed: &[] }
    }

    #[inline]
    pub fn of_table(table: &'a Table) -> Self {
        Self { table_name: table.name(), ..Self::of_schema(table.schema()) }
    }

    /// The term of an expression over single rows.
    #[inline]
    pub fn of_rows(self, node: &Node) -> Bound {
        match node {
            Node::Column(name) => match self.computed_named(name) {
                Some((scope, node)) => scope.of_rows(node),
                None => self.column(name),
            },
            Node::Aggregate(..) => Err(ClauseFault::MisplacedAggregate(node.to_string())),
            _ => compose(node, &mut |part| self.of_rows(part)),
        }
    }

    /// The term of an expression over groups, whose aggregates are added to them.
    pub fn of_groups(self, node: &Node, grouping: &mut Grouping) -> Bound {
        let as_row = self.of_rows(node);
        let key =
            grouping.keys.iter().position(|key| as_row.as_ref().is_ok_and(|term| term == key));
        if let Some(key) = key {
            return Ok(Term::input(key, grouping.keys[key].value_type));
        }
        let aggregate = match node {
            Node::Column(name) if let Some((scope, node)) = self.computed_named(name) => {
                return scope.of_groups(node, grouping);
            }
            Node::Column(name) if name == COUNT => {
                self.aggregate(node, Function::CountRows, None)?
            }
            Node::Column(name) => return as_row.and(Err(ClauseFault::NotGrouped(name.clone()))),
            Node::Aggregate(function, of) => self.aggregate(node, *function, of.as_deref())?,
            _ => return compose(node, &mut |part| self.of_groups(part, grouping)),
        };
        let (all, value_type) = (&mut grouping.aggregates, aggregate.value_type);
        let index = all.iter().position(|known| *known == aggregate).unwrap_or_else(|| {
            all.push(aggregate);
            all.len() - 1
        });
        Ok(Term::input(grouping.keys.len() + index, value_type))
    }

    /// The type of an expression, whatever the rows are grouped by.
    pub fn type_of(self, node: &Node) -> Result<Type, ClauseFault> {
        let term = match node {
            Node::Aggregate(function, of) => {
                return Ok(self.aggregate(node, *function, of.as_deref())?.value_type);
            }
            Node::Column(_) => self.of_rows(node),
            _ => compose(node, &mut |part| match part {
                Node::Constant(_) => self.of_rows(part),
                _ => Ok(Term::input(0, self.type_of(part)?)),
            }),
        };
        term.map(|term| term.value_type)
    }

    #[inline]
    fn column(self, name: &str) -> Bound {
        let position = self.schema.position(name);
        let position =
            position.ok_or_else(|| names::missing_in(self.table_name, self.schema, name))?;
        if self.held.is_some_and(|held| held.binary_search(&position).is_err()) {
            return Err(
                Error::invalid(format!("the view was built without the column {name:?}")).into()
            );
        }
        Ok(Term::input(position, self.schema.columns()[position].value_type()))
    }

    /// What a computed column stands for. That names only columns of the table.
    #[inline]
    fn computed_named(self, name: &str) -> Option<(Self, &'a Node)> {
        let (_, expression) = self.computed.iter().find(|(other, _)| other == name)?;
        Some((Self { computed: &[], ..self }, &expression.node))
    }

    fn aggregate(
        self,
        node: &Node,
        function: Function,
        of: Option<&Node>,
    ) -> Result<Aggregate, ClauseFault> {
        let argument = of.map(|of| self.of_rows(of)).transpose()?;
        let value_type =
            types::of_aggregate(function, argument.as_ref().map(|term| term.value_type));
        Ok(Aggregate {
            function,
            argument,
            value_type: value_type.map_err(|cause| unfit(node, &cause))?,
        })
    }
}

/// The term of anything but a column or an aggregate, given a way to those of its parts.
fn compose(node: &Node, part: &mut dyn FnMut(&Node) -> Bound) -> Bound {
    let (operation, mut sides) = match node {
        Node::Constant(row) => return Ok(Term::constant(row.get(0))),
        Node::Binary(operation, sides) => (*operation, [part(&sides[0])?, part(&sides[1])?]),
        Node::Negated(inner) => {
            (Operation::Multiply, [Term::constant(Value::Integer(-1)), part(inner)?])
        }
        Node::Column(_) | Node::Aggregate(..) => {
            unreachable!("each scope has its own way with these")
        }
        Node::TooDeep => {
            let most = Expression::MAX_DEPTH;
            return Err(
                Error::invalid(format!("an expression is nested more than {most} deep")).into()
            );
        }
    };
    // Null is compared as a value of the other side's type.
    for (side, other) in [(0, 1), (1, 0)] {
        let is_null = matches!(&sides[side].kind, Kind::Constant(row) if row.get(0).is_null());
        if is_null && operation == Operation::Compare {
            sides[side].value_type = sides[other].value_type;
        }
    }
    let value_type = types::of_operation(operation, sides[0].value_type, sides[1].value_type);
    let value_type = value_type.map_err(|cause| unfit(node, &cause))?;
    Ok(Term { value_type, kind: Kind::Binary(operation, sides.into()) })
}

fn unfit(node: &Node, cause: &str) -> ClauseFault {
    Error::invalid(format!("in `{node}`, {cause}")).into()
}
