//! The last step of a repair, after which every row of a table can be read.

use notree_formats::typed::record::{Decoder, Encoder};

use super::handle::Table;
use super::unreadable::LenientDecoder;
use super::{arrival, catalog};
use crate::store::check_record;
use crate::{Error, KeySpan, Repair, Result, Store};

/// For one table, a list of spans grows no longer than this. Its last span then takes in the rest.
const MAX_SPANS: usize = 1000;

/// What became of a row.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Kept,
    Mended,
    Dropped,
}

/// Mends the tables of the new store that a repair has filled, and adds to its report.
pub(crate) fn repair_tables(store: &Store, report: &mut Repair) -> Result<()> {
    for name in catalog::names(store) {
        let table = match catalog::open(store, &name) {
            Err(error @ Error::UnreadableTable { .. }) => {
                report.damage.push(error);
                continue;
            }
            table => table?,
        };
        mend_rows(&table, report)?;
        if report.manifest_was_lost && table.schema().key().is_empty() {
            arrival::catch_up(table.keyspace())?;
        }
    }
    Ok(())
}

/// Escapes text that is not UTF-8, drops the rows that this does not save, and reports both.
fn mend_rows(table: &Table, report: &mut Repair) -> Result<()> {
    let lenient = LenientDecoder::new(table.schema());
    let mut decoder = Decoder::default();
    let (mut mended, mut dropped) = (Vec::new(), Vec::new());
    let mut first_fault = None;
    let mut previous = Outcome::Kept;
    let mut records = table.keyspace().iter().cursor();
    while let Some((key, value)) = records.next()? {
        let Err(cause) = decoder.decode(table.schema(), key, value) else {
            previous = Outcome::Kept;
            continue;
        };
        first_fault.get_or_insert_with(|| table.unreadable_row(key, value, cause));
        let outcome = mend_row(table, &lenient, key, value)?;
        let spans = if outcome == Outcome::Mended { &mut mended } else { &mut dropped };
        add_key(spans, table.name(), key, outcome == previous);
        previous = outcome;
    }
    report.damage.extend(first_fault);
    report.mended.extend(mended);
    report.lost.extend(dropped);
    Ok(())
}

fn mend_row(
    table: &Table,
    lenient: &LenientDecoder<'_>,
    key: &[u8],
    value: &[u8],
) -> Result<Outcome> {
    let keyspace = table.keyspace();
    let Some(row) = lenient.row(key, value) else {
        return keyspace.remove(key).map(|()| Outcome::Dropped);
    };
    let values = Vec::from_iter(row.iter());
    let arrival = key.try_into().map_or(0, u64::from_be_bytes);
    let mut encoder = Encoder::default();
    let (new_key, new_value) = encoder.row(table.schema(), &values, arrival)?;
    // Escaping makes text longer, and may turn a key into that of another row.
    let is_saved = check_record(new_key, new_value).is_ok()
        && (new_key == key || keyspace.get(new_key)?.is_none());

    let mut batch = table.store().batch();
    batch.remove(keyspace, key);
    if is_saved {
        batch.insert(keyspace, new_key, new_value);
    }
    batch.commit()?;
    Ok(if is_saved { Outcome::Mended } else { Outcome::Dropped })
}

fn add_key(spans: &mut Vec<KeySpan>, name: &str, key: &[u8], follows_last: bool) {
    let end = Some([key, &[0]].concat());
    let extends_last = follows_last || spans.len() == MAX_SPANS;
    match spans.last_mut() {
        Some(last) if extends_last => last.end = end,
        _ => spans.push(KeySpan { name: name.to_owned(), start: key.to_vec(), end }),
    }
}
