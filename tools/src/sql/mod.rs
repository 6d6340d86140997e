//! SQL text. A statement is either understood in full or refused by the name of what is not
//! supported: no clause is ever ignored.

mod condition;
mod plan;
mod select;

use anyhow::{Context, Result, ensure};
use sqlparser::dialect::GenericDialect;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, Tokenizer};

pub use self::plan::Plan;
pub use self::select::Statement;

/// A chain of operators becomes a tree as deep as it is long, which is then walked by recursion.
const MAX_WORDS_AND_OPERATORS: usize = 5000;

/// The statements in `text`.
pub fn parse(text: &str) -> Result<Vec<Statement>> {
    const INVALID: &str = "the SQL does not parse";
    let tokens = Tokenizer::new(&GenericDialect, text).tokenize_with_location().context(INVALID)?;
    let mut statements = Vec::new();
    for tokens in tokens.split(|token| token.token == Token::SemiColon) {
        let is_free = |token: &Token| {
            use Token::{Comma, Number, SingleQuotedString, Whitespace};
            matches!(token, Whitespace(_) | Comma | Number(..) | SingleQuotedString(_))
        };
        ensure!(
            tokens.iter().filter(|token| !is_free(&token.token)).count() <= MAX_WORDS_AND_OPERATORS,
            "the statement has more than {MAX_WORDS_AND_OPERATORS} words and operators"
        );
        let mut parser = Parser::new(&GenericDialect).with_tokens_with_locations(tokens.to_vec());
        if parser.peek_token().token == Token::EOF {
            continue;
        }
        let parsed = parser.parse_statement().and_then(|statement| {
            let next = parser.peek_token();
            match next.token {
                Token::EOF => Ok(statement),
                _ => parser.expected("the end of the statement", next),
            }
        });
        let statement = parsed.map_err(|error| match error {
            ParserError::ParserError(cause) => anyhow::anyhow!("{INVALID}: {cause}"),
            error => anyhow::Error::from(error).context(INVALID),
        })?;
        statements.push(Statement::new(&statement)?);
    }
    Ok(statements)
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
