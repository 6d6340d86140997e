//! Copies what several stores hold into one, in key order, so that it is written only once.
//!
//! Each store counts as a reader sees it: what it has deleted hides nothing in another.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use notree::{Cursor, Row, Rows, Schema, Store, Table, Value};

use crate::names;
use crate::options::Options;

/// After so many records, the bar moves and the rate is kept.
const RECORDS_PER_PAUSE: u64 = 1024;

pub struct Union<'a> {
    /// The stores that have each name, in their order, and a table's columns from all of them.
    members: BTreeMap<String, (Vec<&'a Store>, Option<Schema>)>,
}

impl<'a> Union<'a> {
    pub fn new(stores: &'a [Store], only: Option<&str>) -> Result<Self> {
        let mut members = BTreeMap::<_, (Vec<_>, Option<Schema>)>::new();
        let all = Vec::from_iter(
            stores.iter().flat_map(|store| [store.tables(), store.keyspaces()].concat()),
        );
        let only =
            only.map(|wanted| names::find("table", wanted, &all).map(|at| &all[at])).transpose()?;
        for store in stores {
            let tables = store.tables().into_iter().map(|name| (name, true));
            let keyspaces = store.keyspaces().into_iter().map(|name| (name, false));
            for (name, is_table) in
                tables.chain(keyspaces).filter(|(name, _)| only.is_none_or(|only| only == name))
            {
                let (holders, known) = members.entry(name.clone()).or_default();
                let schema = is_table
                    .then(|| store.table(&name))
                    .transpose()?
                    .map(|table| table.schema().clone());
                let joined = match (known.take(), schema) {
                    (None, schema) if holders.is_empty() || schema.is_none() => Ok(schema),
                    (Some(known), Some(schema)) => join(&known, &schema).map(Some),
                    _ => Err(anyhow::anyhow!("it is a table in one and a keyspace in another")),
                };
                *known = joined.with_context(|| {
                    format!(
                        "{name:?} in {} differs from that in an earlier store",
                        store.path().display()
                    )
                })?;
                holders.push(store);
            }
        }
        Ok(Self { members })
    }

    /// Each store with each name that is taken from it.
    pub fn parts(&self) -> impl Iterator<Item = (&'a Store, &str)> {
        self.members
            .iter()
            .flat_map(|(name, (stores, _))| stores.iter().map(move |&store| (store, name.as_str())))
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
            records += store
                .table(name)
                .map(|table| table.stats())
                .or_else(|_| store.keyspace(name).map(|keyspace| keyspace.stats()))?
                .records;
        }
        let (bar, started, mut read) =
            (options.progress().bytes("copying", Some(expected_bytes)), Instant::now(), 0);
        let mut count = || {
            read += 1;
            if read % RECORDS_PER_PAUSE == 0 || read == records {
                let bytes = expected_bytes as f64 * read as f64 / records.max(read) as f64;
                bar.set_position(bytes as u64);
                let due = bytes_per_second.map_or(0.0, |rate| bytes / rate as f64);
                std::thread::sleep(Duration::from_secs_f64(due).saturating_sub(started.elapsed()));
            }
        };
        for (name, (stores, schema)) in &self.members {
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
            let streams = stores
                .iter()
                .map(|store| Ok(TableRows::new(&store.table(name)?, schema)))
                .collect::<Result<_>>()?;
            merge(streams, &mut count, |rows| loader.insert(&Vec::from_iter(rows.row.iter())))?;
            loader.finish()?;
        }
        Ok(())
    }
}

/// The columns of both, which must agree on the key and on the types of those that they share.
fn join(known: &Schema, other: &Schema) -> Result<Schema> {
    ensure!(names::of_key(known) == names::of_key(other), "it has another key");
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
    count: &mut impl FnMut(),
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
        count();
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
