//! Turns text into statements, within limits that keep the parser off the end of the stack.

use notree::{Filter, Schema, Value};
use sqlparser::dialect::{DuckDbDialect, GenericDialect};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer, Whitespace};

use crate::condition;
use crate::error::{Error, Result, quoted};
use crate::expression::Scope;
use crate::statement::Statement;

/// A chain of operators becomes a tree as deep as it is long, which is then walked by recursion.
const MAX_WORDS_AND_OPERATORS: usize = 5000;

/// Each pair of parentheses can hold an `OR` of `AND`s, and so nests a filter twice.
const MAX_PARENTHESES: usize = Filter::MAX_NESTING / 2 - 2;

/// The parser also counts the operators within each pair.
const PARSER_DEPTH: usize = 6 * MAX_PARENTHESES;

/// The statements in `text`, which are separated by semicolons.
///
/// # Errors
///
/// [`Error::Syntax`], [`Error::Unsupported`], or [`Error::Invalid`] for a statement past a limit. A query
/// that is not supported is refused only when it is [checked](Statement::check_clauses) or run, so that
/// it can be passed on.
pub fn parse(text: &str) -> Result<Vec<Statement>> {
    let mut tokens = tokenize(text)?;
    let is_end = |token: &TokenWithSpan| token.token == Token::SemiColon;
    let is_blank = |token: &TokenWithSpan| matches!(token.token, Token::Whitespace(_));
    let ends = tokens.iter().filter(|token| is_end(token)).map(|token| token.span.start);
    let texts = split_at(text, ends);
    let statements = tokens.split_mut(is_end).zip(texts);
    statements
        .filter(|(tokens, _)| !tokens.iter().all(is_blank))
        .map(|(tokens, text)| {
            let placeholders = number_placeholders(tokens)?;
            Statement::new(
                parse_whole(tokens, "statement", Parser::parse_statement)?,
                text,
                placeholders,
            )
        })
        .collect()
}

/// The pieces of `text` between the characters at some places, which are in order.
fn split_at(text: &str, places: impl Iterator<Item = Location>) -> Vec<&str> {
    let (mut places, mut here) = (places.peekable(), Location::new(1, 1));
    let is_cut = |character: char| {
        let is_cut = places.next_if_eq(&here).is_some();
        here = match character {
            '\n' => Location::new(here.line + 1, 1),
            _ => Location::new(here.line, here.column + 1),
        };
        is_cut
    };
    text.split(is_cut).collect()
}

/// The statement in `text`, which must have exactly one.
///
/// # Errors
///
/// Those of [`parse`], and [`Error::Invalid`] for none or several.
pub fn parse_one(text: &str) -> Result<Statement> {
    let [statement] =
        parse(text)?.try_into().map_err(|_| Error::invalid("give exactly one statement"))?;
    Ok(statement)
}

/// The filter that `text` stands for, if it follows a `WHERE`.
///
/// # Errors
///
/// Those of [`parse`] and [`Plan::new`](crate::Plan::new).
pub fn parse_filter(text: &str, schema: &Schema) -> Result<Filter> {
    parse_filter_with(text, &[], schema)
}

/// The same for a condition in which each `?` stands for the next of the `parameters`. They are
/// never read as SQL, so they may come from anybody.
///
/// ```
/// use notree::{Schema, Type};
///
/// let schema = Schema::builder().column("name", Type::Text).column("age", Type::Integer).build()?;
/// let parameters = ["O'Brien".into(), 40.into()];
/// notree_sql::parse_filter_with("name = ? AND age > ?", &parameters, &schema)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// Those of [`parse_filter`], and [`Error::Invalid`] for too many parameters, too few, or one that
/// cannot be compared with its column.
pub fn parse_filter_with(
    condition: &str,
    parameters: &[Value<'_>],
    schema: &Schema,
) -> Result<Filter> {
    let mut tokens = tokenize(condition)?;
    Error::unless_as_many("condition", number_placeholders(&mut tokens)?, parameters.len())?;
    let expression = parse_whole(&tokens, "condition", Parser::parse_expr)?;
    condition::of_rows(&expression, Scope { parameters, ..Scope::of_table(schema) })
}

/// Turns the placeholders into `?1`, `?2` and so on, and counts them.
fn number_placeholders(tokens: &mut [TokenWithSpan]) -> Result<usize> {
    let mut count = 0;
    for token in tokens {
        let Token::Placeholder(name) = &mut token.token else { continue };
        if name != "?" {
            return Err(Error::unsupported(format_args!("the placeholder {}", quoted(name))));
        }
        count += 1;
        *name = format!("?{count}");
    }
    Ok(count)
}

fn tokenize(text: &str) -> Result<Vec<TokenWithSpan>> {
    // The generic dialect would run what such a comment holds, as MySQL does.
    let is_hint = |token: &Token| match token {
        Token::Whitespace(Whitespace::MultiLineComment(comment)) => comment.starts_with('!'),
        _ => false,
    };
    if text.contains("/*!")
        && Tokenizer::new(&DuckDbDialect, text)
            .tokenize()
            .map_err(Error::syntax)?
            .iter()
            .any(is_hint)
    {
        return Err(Error::unsupported("a comment that starts with /*!"));
    }
    let mut tokens =
        Tokenizer::new(&GenericDialect, text).tokenize_with_location().map_err(Error::syntax)?;
    // The generic dialect would read `1_000` as 1, with the alias `_000`.
    for [first, second] in tokens.array_windows() {
        if let (Token::Number(..), Token::Word(word)) = (&first.token, &second.token)
            && word.value.starts_with('_')
        {
            return Err(Error::unsupported(format_args!("the underscore in `{first}{second}`")));
        }
    }
    free_names(&mut tokens);
    Ok(tokens)
}

/// Makes plain names of the parts of `order.id`, and of the words for the session's user and
/// catalog, which a store does not have.
fn free_names(tokens: &mut [TokenWithSpan]) {
    use Keyword::{CURRENT_CATALOG, CURRENT_USER, SESSION_USER, USER};
    for at in 0..tokens.len() {
        let is_before_part = matches!(
            &tokens[at + 1..],
            [dot, part, ..] if dot.token == Token::Period && matches!(part.token, Token::Word(_))
        );
        let is_after_dot = tokens[..at].last().is_some_and(|last| last.token == Token::Period);
        if let Token::Word(word) = &mut tokens[at].token
            && (is_before_part
                || is_after_dot
                || matches!(word.keyword, USER | CURRENT_USER | SESSION_USER | CURRENT_CATALOG))
        {
            word.keyword = Keyword::NoKeyword;
        }
    }
}

/// Parses tokens that must be one `what` and nothing more.
fn parse_whole<T>(
    tokens: &[TokenWithSpan],
    what: &str,
    parse: impl FnOnce(&mut Parser<'static>) -> Result<T, ParserError>,
) -> Result<T> {
    if words_and_operators(tokens) > MAX_WORDS_AND_OPERATORS {
        return Err(Error::invalid(format!(
            "the {what} has more than {MAX_WORDS_AND_OPERATORS} words and operators"
        )));
    }
    let depths = tokens.iter().scan(0_usize, |depth, token| {
        *depth = match token.token {
            Token::LParen => *depth + 1,
            Token::RParen => depth.saturating_sub(1),
            _ => *depth,
        };
        Some(*depth)
    });
    if depths.max() > Some(MAX_PARENTHESES) {
        return Err(Error::invalid(format!(
            "the {what} nests parentheses more than {MAX_PARENTHESES} deep"
        )));
    }
    let mut parser = Parser::new(&GenericDialect)
        .with_recursion_limit(PARSER_DEPTH)
        .with_tokens_with_locations(tokens.to_vec());
    let parsed = parse(&mut parser).and_then(|parsed| {
        let next = parser.peek_token();
        match next.token {
            Token::EOF => Ok(parsed),
            _ => parser.expected(&format!("the end of the {what}"), next),
        }
    });
    parsed.map_err(|error| match error {
        ParserError::ParserError(cause) => Error::syntax(cause),
        error => Error::syntax(error),
    })
}

/// Counts what is neither a value nor a comma.
fn words_and_operators(tokens: &[TokenWithSpan]) -> usize {
    use Keyword::{DATE, FALSE, NULL, TIMESTAMP, TRUE};
    let tokens = tokens.iter().map(|token| &token.token);
    let mut is_at_item = false;
    let counts = |token: &&Token| {
        let precedes_item = matches!(token, Token::Comma | Token::LParen | Token::LBracket);
        let starts_item = std::mem::replace(&mut is_at_item, precedes_item);
        match token {
            Token::Comma | Token::Number(..) | Token::SingleQuotedString(_) => false,
            Token::Placeholder(_) => false,
            Token::Minus | Token::Plus => !starts_item,
            Token::Word(word) => ![NULL, TRUE, FALSE, DATE, TIMESTAMP].contains(&word.keyword),
            _ => true,
        }
    };
    tokens.filter(|token| !matches!(token, Token::Whitespace(_))).filter(counts).count()
}

/// Whether `text` ends in a semicolon that is outside quotes and comments. A prompt reads more
/// lines until it does.
pub fn is_complete(text: &str) -> bool {
    Tokenizer::new(&GenericDialect, text).tokenize().is_ok_and(|tokens| {
        tokens.iter().rfind(|token| !matches!(token, Token::Whitespace(_)))
            == Some(&Token::SemiColon)
    })
}
