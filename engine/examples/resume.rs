//! Counts the words of a growing file, and can be killed at any moment.
//!
//! The offset in the file is committed in the same batch as the counts. So after a crash the store
//! has both or neither, and no line is counted twice or left out.
//!
//! `cargo run -p notree --example resume -- STORE FILE`

use std::collections::HashMap;
use std::error::Error;
use std::fs::File;
use std::io::{BufRead, BufReader, Seek, SeekFrom};

use notree::{Keyspace, Store};

const LINES_PER_BATCH: usize = 1000;

fn number(keyspace: &Keyspace, key: &str) -> Result<u64, Box<dyn Error>> {
    Ok(keyspace
        .get(key)?
        .map_or(Ok([0; 8]), |bytes| bytes[..].try_into())
        .map(u64::from_be_bytes)?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, store, path] = &Vec::from_iter(std::env::args())[..] else {
        return Err("give a store and a file".into());
    };
    let store = Store::open(store)?;
    let (words, offsets) = (store.keyspace("words")?, store.keyspace("offsets")?);
    let mut offset = number(&offsets, path)?;
    let mut input = BufReader::new(File::open(path)?);
    input.seek(SeekFrom::Start(offset))?;

    let mut has_more = true;
    while has_more {
        let mut counts = HashMap::<String, u64>::new();
        for _ in 0..LINES_PER_BATCH {
            let mut line = String::new();
            input.read_line(&mut line)?;
            // A line without its end may still be being written.
            has_more = line.ends_with('\n');
            if !has_more {
                break;
            }
            offset += line.len() as u64;
            line.split_whitespace().for_each(|word| *counts.entry(word.into()).or_default() += 1);
        }
        let mut batch = store.batch();
        for (word, count) in counts {
            batch.insert(&words, &word, (number(&words, &word)? + count).to_be_bytes());
        }
        batch.insert(&offsets, path, offset.to_be_bytes());
        batch.commit()?;
    }
    println!("{} different words in the first {offset} bytes", words.iter().count());
    Ok(store.close()?)
}
