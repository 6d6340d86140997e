//! Ignores the case of names, unless that leaves a choice.
//!
//! DataFusion either lowers a name's case or matches it exactly. So it is told to match exactly, and
//! each word is first spelt like the table or the column that it stands for.

use std::collections::{BTreeSet, HashMap};

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Word};
use notree::Store;

use crate::error::Result;

/// The ways in which each name is spelt, by its lower case.
#[derive(Default, Clone)]
struct Spellings(HashMap<String, BTreeSet<String>>);

impl Spellings {
    fn add(&mut self, name: &str) {
        self.0.entry(name.to_lowercase()).or_default().insert(name.to_owned());
    }

    fn has(&self, word: &str) -> bool {
        self.0.contains_key(&word.to_lowercase())
    }

    /// The name that a word stands for, if there is just one.
    fn only(&self, word: &str) -> Option<&String> {
        self.0.get(&word.to_lowercase()).filter(|names| names.len() == 1)?.first()
    }
}

/// The names that a statement can mean.
#[derive(Default)]
struct Names {
    tables: Spellings,
    columns: Spellings,
    /// The columns of each table, by its name and its aliases in lower case.
    by_qualifier: HashMap<String, Spellings>,
    /// Any other word, such as an alias, as it is spelt the first time.
    others: Spellings,
}

pub(super) fn spell_alike(tokens: &mut [TokenWithSpan], store: &Store) -> Result<()> {
    let tokens = tokens.iter_mut().map(|token| &mut token.token);
    let mut tokens = Vec::from_iter(tokens.filter(|token| !matches!(token, Token::Whitespace(_))));
    let written = Vec::from_iter(tokens.iter().map(|token| Token::clone(token)));
    let mut names = Names::in_reach(&written, store)?;
    for (position, token) in tokens.iter_mut().enumerate() {
        if let Token::Word(word) = token {
            word.value =
                names.spelling(&written[..position], &word.value, written.get(position + 1));
        }
    }
    Ok(())
}

impl Names {
    fn in_reach(tokens: &[Token], store: &Store) -> Result<Self> {
        let mut names = Self::default();
        for table in store.tables() {
            let folded = table.to_lowercase();
            let is_it =
                |token| word_of(token).is_some_and(|word| word.value.to_lowercase() == folded);
            let places =
                Vec::from_iter((0..tokens.len()).filter(|&position| is_it(&tokens[position])));
            if places.is_empty() {
                continue;
            }
            names.tables.add(&table);
            let mut own = Spellings::default();
            for column in store.table(&table)?.schema().columns() {
                own.add(column.name());
                names.columns.add(column.name());
            }
            let aliases = places.iter().filter_map(|position| alias_in(&tokens[position + 1..]));
            for qualifier in aliases.chain([&table]) {
                names.by_qualifier.insert(qualifier.to_lowercase(), own.clone());
            }
        }
        Ok(names)
    }

    fn spelling(&mut self, before: &[Token], word: &str, next: Option<&Token>) -> String {
        let is_from = |token| {
            word_of(token).is_some_and(|word| matches!(word.keyword, Keyword::FROM | Keyword::JOIN))
        };
        let is_table = before.last().is_some_and(is_from) || next == Some(&Token::Period);
        let of_its_table = match before {
            [.., Token::Word(table), Token::Period] => {
                self.by_qualifier.get(&table.value.to_lowercase())
            }
            _ => None,
        };
        let likeliest = if is_table { Some(&self.tables) } else { of_its_table };
        let candidates = [likeliest, Some(&self.columns), Some(&self.tables), Some(&self.others)];
        let known = candidates.into_iter().flatten().find(|names| names.has(word));
        if let Some(known) = known {
            return known.only(word).map_or(word, String::as_str).to_owned();
        }
        self.others.add(word);
        word.to_owned()
    }
}

fn word_of(token: &Token) -> Option<&Word> {
    if let Token::Word(word) = token { Some(word) } else { None }
}

/// The word that follows a table's name, or its `AS`.
fn alias_in(after: &[Token]) -> Option<&String> {
    let mut words = after.iter().map_while(word_of);
    words.find(|word| word.keyword != Keyword::AS).map(|word| &word.value)
}
