//! Turns text into the statement that DataFusion is given.

use datafusion::sql::parser::{DFParserBuilder, ParserInput, Statement};
use datafusion::sql::sqlparser::ast::{
    self, Expr, OrderBy, OrderByExpr, OrderByKind, SelectItem, SetExpr,
};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};
use notree::{Store, Value};

use super::headings::Headings;
use super::{literals, names};
use crate::error::{Error, Result};

pub(super) struct Query {
    pub statement: Statement,
    pub headings: Headings,
}

impl Query {
    pub fn new(sql: &str, parameters: &[Value<'_>], store: &Store) -> Result<Self> {
        let mut tokens =
            Tokenizer::new(&GenericDialect, sql).tokenize_with_location().map_err(Error::query)?;
        let mut written = parse(tokens.clone())?;
        let written = query_in(&mut written)?;
        number_placeholders(&mut tokens, parameters.len())?;
        names::spell_alike(&mut tokens, written, store)?;

        let mut statement = parse(tokens)?;
        let is_explained = matches!(statement, Statement::Explain(_));
        let query = query_in(&mut statement)?;
        order_distinct_by_position(query);
        let headings = match is_explained {
            true => Headings::default(),
            false => Headings::assign(query, written),
        };
        literals::rewrite(query, parameters)?;
        Ok(Self { statement, headings })
    }
}

/// Turns each `?` into `?0`, `?1` and so on.
fn number_placeholders(tokens: &mut [TokenWithSpan], given: usize) -> Result<()> {
    let mut count = 0;
    for token in tokens {
        let Token::Placeholder(name) = &mut token.token else { continue };
        if name != "?" {
            return Err(Error::query(format_args!("the placeholder `{name}` is not supported")));
        }
        *name = format!("?{count}");
        count += 1;
    }
    if count != given {
        return Err(Error::query(format_args!(
            "the statement needs a parameter for each `?`: it has {count}, and was given {given}"
        )));
    }
    Ok(())
}

fn parse(tokens: Vec<TokenWithSpan>) -> Result<Statement> {
    let parser = DFParserBuilder::new(ParserInput::Tokens(tokens)).build();
    let statements =
        parser.and_then(|mut parser| parser.parse_statements()).map_err(Error::of_datafusion)?;
    let [statement] =
        Vec::from(statements).try_into().map_err(|_| Error::query("give exactly one statement"))?;
    Ok(statement)
}

/// Under `DISTINCT`, DataFusion does not find a term of `ORDER BY` among the expressions that are selected.
fn order_distinct_by_position(query: &mut ast::Query) {
    let (SetExpr::Select(select), Some(OrderBy { kind: OrderByKind::Expressions(terms), .. })) =
        (&*query.body, &mut query.order_by)
    else {
        return;
    };
    // The positions after a `*` are not known.
    let selected = select.projection.iter().map_while(|item| match item {
        SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => Some(expr),
        _ => None,
    });
    let is_computed =
        |term: &&mut OrderByExpr| !matches!(term.expr, Expr::Identifier(_) | Expr::Value(_));
    for term in terms.iter_mut().filter(is_computed).filter(|_| select.distinct.is_some()) {
        if let Some(position) = selected.clone().position(|expression| *expression == term.expr) {
            term.expr = Expr::value(ast::Value::Number((position + 1).to_string(), false));
        }
    }
}

/// The query that a statement is or explains.
fn query_in(statement: &mut Statement) -> Result<&mut ast::Query> {
    let refusal = || Error::query("only a query can be given here");
    match statement {
        Statement::Explain(explained) => query_in(&mut explained.statement),
        Statement::Statement(inner) => match &mut **inner {
            ast::Statement::Query(query) => Ok(query),
            _ => Err(refusal()),
        },
        _ => Err(refusal()),
    }
}
