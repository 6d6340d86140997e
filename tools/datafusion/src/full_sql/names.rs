//! Ignores the case of names, unless that leaves a choice.
//!
//! DataFusion either lowers a name's case or matches it exactly. So it is told to match exactly, and
//! each word is first spelt like the table or the column that it stands for.

use std::collections::{BTreeSet, HashMap};

use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};
use notree::Store;

use crate::error::Result;

/// The ways in which each name is spelt, by its lower case.
#[derive(Default)]
struct Spellings(HashMap<String, BTreeSet<String>>);

impl Spellings {
    fn add(&mut self, name: &str) {
        self.0.entry(name.to_lowercase()).or_default().insert(name.to_owned());
    }

    fn of(&self, word: &str) -> Option<&BTreeSet<String>> {
        self.0.get(&word.to_lowercase())
    }
}

pub(super) fn spell_alike(tokens: &mut [TokenWithSpan], store: &Store) -> Result<()> {
    let mut words = Vec::from_iter(tokens.iter_mut().filter_map(|token| match &mut token.token {
        Token::Word(word) => Some(&mut word.value),
        _ => None,
    }));
    let mut written = Spellings::default();
    words.iter().for_each(|word| written.add(word));

    let mut known = Spellings::default();
    for name in store.tables().iter().filter(|name| written.of(name).is_some()) {
        known.add(name);
        store.table(name)?.schema().columns().iter().for_each(|column| known.add(column.name()));
    }
    for word in &mut words {
        match known.of(word) {
            Some(names) if names.len() == 1 => {
                word.clone_from(names.first().expect("there is one"))
            }
            Some(_) => {}
            // An alias is spelt as it is the first time.
            None => known.add(word),
        }
    }
    Ok(())
}
