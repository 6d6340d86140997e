//! SQL text. A statement is either understood in full or refused by the name of what is not
//! supported: no clause is ever ignored.

mod condition;
mod literal;
mod plan;
mod select;

use anyhow::{Context, Result, ensure};
use notree::{Filter, Schema};
use sqlparser::dialect::{DuckDbDialect, GenericDialect};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer, Whitespace};

pub use self::plan::Plan;
pub use self::select::Statement;

/// A chain of operators becomes a tree as deep as it is long, which is then walked by recursion.
const MAX_WORDS_AND_OPERATORS: usize = 5000;

/// Each pair of parentheses can hold an `OR` of `AND`s, and so nests a filter twice.
const MAX_PARENTHESES: usize = Filter::MAX_NESTING / 2 - 2;

/// The parser also counts the operators within each pair.
const PARSER_DEPTH: usize = 6 * MAX_PARENTHESES;

const INVALID: &str = "the SQL does not parse";

/// The statements in `text`.
pub fn parse(text: &str) -> Result<Vec<Statement>> {
    let tokens = tokenize(text)?;
    let is_blank = |token: &TokenWithSpan| matches!(token.token, Token::Whitespace(_));
    (tokens.split(|token| token.token == Token::SemiColon))
        .filter(|tokens| !tokens.iter().all(is_blank))
        .map(|tokens| Statement::new(parse_whole(tokens, "statement", Parser::parse_statement)?))
        .collect()
}

/// The filter that `text` stands for, if it follows a `WHERE`.
pub fn parse_filter(text: &str, schema: &Schema) -> Result<Filter> {
    condition::filter(&parse_whole(&tokenize(text)?, "condition", Parser::parse_expr)?, schema)
}

fn tokenize(text: &str) -> Result<Vec<TokenWithSpan>> {
    // The generic dialect would run what such a comment holds, as MySQL does.
    let is_hint = |token: &Token| matches!(token, Token::Whitespace(Whitespace::MultiLineComment(text)) if text.starts_with('!'));
    if text.contains("/*!")
        && Tokenizer::new(&DuckDbDialect, text).tokenize().context(INVALID)?.iter().any(is_hint)
    {
        return Err(unsupported("a comment that starts with /*!"));
    }
    Tokenizer::new(&GenericDialect, text).tokenize_with_location().context(INVALID)
}

/// Parses tokens that must be one `what` and nothing more.
fn parse_whole<T>(
    tokens: &[TokenWithSpan],
    what: &str,
    parse: impl FnOnce(&mut Parser<'static>) -> Result<T, ParserError>,
) -> Result<T> {
    ensure!(
        words_and_operators(tokens) <= MAX_WORDS_AND_OPERATORS,
        "the {what} has more than {MAX_WORDS_AND_OPERATORS} words and operators"
    );
    let depths = tokens.iter().scan(0_usize, |depth, token| {
        *depth = match token.token {
            Token::LParen => *depth + 1,
            Token::RParen => depth.saturating_sub(1),
            _ => *depth,
        };
        Some(*depth)
    });
    ensure!(
        depths.max() <= Some(MAX_PARENTHESES),
        "the {what} nests parentheses more than {MAX_PARENTHESES} deep"
    );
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
        ParserError::ParserError(cause) => anyhow::anyhow!("{INVALID}: {cause}"),
        error => anyhow::Error::from(error).context(INVALID),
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
            Token::Minus | Token::Plus => !starts_item,
            Token::Word(word) => ![NULL, TRUE, FALSE, DATE, TIMESTAMP].contains(&word.keyword),
            _ => true,
        }
    };
    tokens.filter(|token| !matches!(token, Token::Whitespace(_))).filter(counts).count()
}

/// Whether `text` ends in a semicolon that is outside quotes and comments.
pub fn is_complete(text: &str) -> bool {
    Tokenizer::new(&GenericDialect, text).tokenize().is_ok_and(|tokens| {
        tokens.iter().rfind(|token| !matches!(token, Token::Whitespace(_)))
            == Some(&Token::SemiColon)
    })
}

fn unsupported(what: impl std::fmt::Display) -> anyhow::Error {
    anyhow::anyhow!("{what} is not supported; `notree export` hands a table to a full SQL engine")
}

/// A piece of a statement, short enough for a message.
fn quoted(piece: impl ToString) -> String {
    let text = piece.to_string();
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}
