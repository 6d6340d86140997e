//! Copies what several stores hold into one, in key order, so that it is written only once.
//!
//! Each store counts as a reader sees it: what it has deleted hides nothing in another. A table
//! with rules is copied with all that they need, such as its deleted rows, and combines by them.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use notree::{Cursor, Row, Rows, Schema, Store, Table, Value};
use notree_text::names;

use crate::options::Options;

/// After so many records, the bar moves and the rate is kept.
const RECORDS_PER_PAUSE: u64 = 1024;

pub struct Union<'a> {
    members: BTreeMap<String, Member<'a>>,
}

/// A table or keyspace of the union.
#[derive(Default)]
struct Member<'a> {
    /// The stores that have it, in their order.
    stores: Vec<&'a Store>,
    /// A table's columns from all of them.
    schema: Option<Schema>,
}

impl<'a> Member<'a> {
    fn add(&mut self, store: &'a Store, schema: Option<&Schema>) -> Result<()> {
        self.schema = match (&self.schema, schema) {
            _ if self.stores.is_empty() => schema.map(as_if_never_altered).transpose()?,
            (None, None) => None,
            (Some(known), Some(schema)) => Some(join(known, schema)?),
            _ => bail!("it is a table in one and a keyspace in another"),
        };
        self.stores.push(store);
        Ok(())
    }
}

impl<'a> Union<'a> {
    pub fn new(stores: &'a [Store], only: Option<&str>) -> Result<Self> {
        let names_in = |store: &Store| [store.tables(), store.keyspaces()].concat();
        let all = Vec::from_iter(stores.iter().flat_map(names_in));
        let only = only.map(|wanted| names::find("table", wanted, &all)).transpose()?;
        let is_wanted = |name: &String| only.is_none_or(|position| all[position] == *name);

        let mut members = BTreeMap::<String, Member<'a>>::new();
        for store in stores {
            let tables = store.tables();
            for name in names_in(store).into_iter().filter(is_wanted) {
                let table = tables.contains(&name).then(|| store.table(&name)).transpose()?;
                let member = members.entry(name.clone()).or_default();
                member.add(store, table.as_ref().map(Table::schema)).with_context(|| {
                    let path = store.path().display();
                    format!("{name:?} in {path} differs from that in an earlier store")
                })?;
            }
        }
        Ok(Self { members })
    }

    /// Each store with each name that is taken from it.
    pub fn parts(&self) -> impl Iterator<Item = (&'a Store, &str)> {
        self.members.iter().flat_map(|(name, member)| {
            member.stores.iter().map(move |&store| (store, name.as_str()))
        })
    }

    /// The bar and the rate go by the share of the records that has been read.
    pub fn copy_into(
        &self,
        target: &Store,
        expected_bytes: u64,
        bytes_per_second: Option<u64>,
        options: &Options,
    ) -> Result<()> {
        let mut records = 0;
        for (store, name) in self.parts() {
            records += match store.table(name) {
                Ok(table) => table.stats().records,
                Err(_) => store.keyspace(name)?.stats().records,
            };
        }
        let bar = options.progress().bytes("copying", Some(expected_bytes));
        let (started, mut read) = (Instant::now(), 0);
        let mut count = |more: u64| {
            read += more;
            if read % RECORDS_PER_PAUSE < more || read == records {
                let bytes = expected_bytes as f64 * read as f64 / records.max(read) as f64;
                bar.set_position(bytes as u64);
                let due = bytes_per_second.map_or(0.0, |rate| bytes / rate as f64);
                std::thread::sleep(Duration::from_secs_f64(due).saturating_sub(started.elapsed()));
            }
        };
        for (name, Member { stores, schema }) in &self.members {
            let Some(schema) = schema else {
                let mut loader = target.keyspace(name)?.loader()?;
                let open = |store: &&Store| {
                    Ok(Records {
                        cursor: store.keyspace(name)?.iter().cursor(),
                        key: Vec::new(),
                        value: Vec::new(),
                    })
                };
                let streams = stores.iter().map(open).collect::<Result<_>>()?;
                merge(streams, &mut count, |record| loader.insert(&record.key, &record.value))?;
                loader.finish()?;
                continue;
            };
            let mut loader = target.table_loader(name, schema.clone())?;
            let tables = stores.iter().map(|store| store.table(name));
            let tables = tables.collect::<Result<Vec<_>, _>>()?;
            if schema.rules().is_empty() {
                let streams = tables.iter().map(|table| TableRows::new(table, schema)).collect();
                merge(streams, &mut count, |rows| loader.insert(&Vec::from_iter(rows.row.iter())))?;
            } else {
                for table in &tables {
                    loader.insert_table(table)?;
                    count(table.stats().records);
                }
            }
            loader.finish()?;
        }
        Ok(())
    }
}

/// An altered table's schema also keeps places for the columns and types that it once had.
fn as_if_never_altered(schema: &Schema) -> Result<Schema> {
    let mut builder = Schema::builder().key(names::of_key(schema)).rules(schema.rules().clone());
    for column in schema.columns() {
        builder = builder.column(column.name(), column.value_type());
    }
    Ok(builder.build()?)
}

/// The columns of both, which must agree on the key, the rules and the types of the shared ones.
fn join(known: &Schema, other: &Schema) -> Result<Schema> {
    ensure!(names::of_key(known) == names::of_key(other), "it has another key");
    let (rules, other_rules) = (known.rules(), other.rules());
    ensure!(rules == other_rules, "its rules are ({other_rules}), not ({rules})");
    let mut builder = known.to_builder();
    for column in other.columns() {
        match known.position(column.name()).map(|at| known.columns()[at].value_type()) {
            None => builder = builder.column(column.name(), column.value_type()),
            Some(same) if same == column.value_type() => {}
            Some(different) => {
                bail!("its column {:?} is {}, not {different}", column.name(), column.value_type())
            }
        }
    }
    Ok(builder.build()?)
}

trait Stream {
    /// False at the end.
    fn advance(&mut self) -> notree::Result<bool>;

    /// Compares the current key with that of a later store.
    fn compare(&self, later: &Self) -> Ordering;
}

/// Passes each key to `take` once, from the last stream that has it.
fn merge<S: Stream>(
    streams: Vec<S>,
    count: &mut impl FnMut(u64),
    mut take: impl FnMut(&S) -> notree::Result<()>,
) -> Result<()> {
    let mut open = Vec::new();
    for mut stream in streams {
        open.extend(stream.advance()?.then_some(stream));
    }
    while !open.is_empty() {
        let (mut least, mut is_replaced) = (0, false);
        for later in 1..open.len() {
            match open[least].compare(&open[later]) {
                Ordering::Less => {}
                Ordering::Equal => is_replaced = true,
                Ordering::Greater => (least, is_replaced) = (later, false),
            }
        }
        if !is_replaced {
            take(&open[least])?;
        }
        count(1);
        if !open[least].advance()? {
            open.remove(least);
        }
    }
    Ok(())
}

struct Records {
    cursor: Cursor,
    key: Vec<u8>,
    value: Vec<u8>,
}

impl Stream for Records {
    fn advance(&mut self) -> notree::Result<bool> {
        let Some((key, value)) = self.cursor.next()? else { return Ok(false) };
        key.clone_into(&mut self.key);
        value.clone_into(&mut self.value);
        Ok(true)
    }

    fn compare(&self, later: &Self) -> Ordering {
        self.key.cmp(&later.key)
    }
}

/// A table's rows, with the columns of the joined schema.
struct TableRows<'a> {
    rows: Rows,
    sources: Vec<Option<usize>>,
    key: &'a [usize],
    row: Row,
}

impl<'a> TableRows<'a> {
    fn new(table: &Table, joined: &'a Schema) -> Self {
        let sources = joined.columns().iter().map(|column| table.schema().position(column.name()));
        Self {
            rows: table.scan(),
            sources: sources.collect(),
            key: joined.key(),
            row: Row::default(),
        }
    }
}

impl Stream for TableRows<'_> {
    fn advance(&mut self) -> notree::Result<bool> {
        let Some(row) = self.rows.next_row()? else { return Ok(false) };
        self.row.clear();
        self.sources
            .iter()
            .for_each(|source| self.row.push(source.map_or(Value::Null, |at| row.get(at))));
        Ok(true)
    }

    /// Without a key, one store's rows follow another's.
    fn compare(&self, later: &Self) -> Ordering {
        let mut parts =
            self.key.iter().filter_map(|&at| self.row.get(at).compare(&later.row.get(at)));
        parts.find(|order| order.is_ne()).unwrap_or(if self.key.is_empty() {
            Ordering::Less
        } else {
            Ordering::Equal
        })
    }
}
