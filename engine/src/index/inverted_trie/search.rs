//! Key-level lookups and their binary reduction. Every list of spans here is sorted and disjoint.

use std::borrow::Cow;
use std::ops::Range;

use super::{InvertedTrie, Level, Span};

/// A demand that a column's value be one of `ids`, whose ranges are sorted and disjoint.
#[derive(Debug)]
pub(crate) struct Lookup {
    pub(crate) column: usize,
    pub(crate) ids: Vec<Range<u32>>,
}

impl Lookup {
    fn list_count(&self) -> usize {
        self.ids.iter().map(ExactSizeIterator::len).sum()
    }

    fn node_count(&self, level: &Level) -> usize {
        self.ids.iter().map(|ids| level.lists(ids).len()).sum()
    }

    /// The nodes of all wanted values, in walk order.
    fn nodes<'a>(&self, level: &'a Level) -> Cow<'a, [u32]> {
        if let [ids] = &self.ids[..]
            && ids.len() == 1
        {
            return level.lists(ids).into();
        }
        let mut nodes: Vec<u32> =
            self.ids.iter().flat_map(|ids| level.lists(ids)).copied().collect();
        nodes.sort_unstable();
        nodes.into()
    }

    fn wants(&self, id: u32) -> bool {
        let index = self.ids.partition_point(|ids| ids.end <= id);
        self.ids.get(index).is_some_and(|ids| ids.start <= id)
    }
}

/// The result of a search.
#[derive(Debug)]
pub(crate) struct Found {
    pub(crate) spans: Vec<Span>,
    /// How many inverted lists were read.
    pub(crate) lists: usize,
}

impl Found {
    pub(crate) fn rows(&self) -> usize {
        self.spans.iter().map(ExactSizeIterator::len).sum()
    }
}

impl InvertedTrie {
    /// The rows that meet every lookup.
    pub(crate) fn search(&self, mut lookups: Vec<Lookup>) -> Found {
        // Starting from the shortest lists keeps every later reduction small.
        lookups.sort_by_cached_key(|lookup| lookup.node_count(&self.levels[lookup.column]));
        let mut found = Found { spans: Vec::new(), lists: 0 };
        append(&mut found.spans, 0..self.rows());
        for lookup in &lookups {
            if found.spans.is_empty() {
                break;
            }
            let level = &self.levels[lookup.column];
            if lookup.list_count() > 1 && lookup.node_count(level) > found.rows() {
                found.spans = probe(&found.spans, level, lookup);
            } else {
                found.spans = reduce(&found.spans, level, &lookup.nodes(level));
                found.lists += lookup.list_count();
            }
        }
        found
    }
}

/// The overlaps of `spans` and `nodes`. Whichever side is behind catches up by binary search, so
/// the number of searches follows the shorter side.
fn reduce(mut spans: &[Span], level: &Level, mut nodes: &[u32]) -> Vec<Span> {
    let mut shared = Vec::new();
    while let (Some(span), Some(&node)) = (spans.first(), nodes.first()) {
        let under = level.span(node);
        if under.end <= span.start {
            nodes = &nodes[nodes.partition_point(|&node| level.span(node).end <= span.start)..];
        } else if span.end <= under.start {
            spans = &spans[spans.partition_point(|span| span.end <= under.start)..];
        } else {
            append(&mut shared, span.start.max(under.start)..span.end.min(under.end));
            if under.end <= span.end {
                nodes = &nodes[1..];
            } else {
                spans = &spans[1..];
            }
        }
    }
    shared
}

/// Tests the nodes over `spans` one by one, for when that is less work than uniting many lists.
fn probe(spans: &[Span], level: &Level, lookup: &Lookup) -> Vec<Span> {
    let mut shared = Vec::new();
    for span in spans {
        for node in level.node_over(span.start)..=level.node_over(span.end - 1) {
            if lookup.wants(level.value(node)) {
                let under = level.span(node);
                append(&mut shared, span.start.max(under.start)..span.end.min(under.end));
            }
        }
    }
    shared
}

fn append(spans: &mut Vec<Span>, span: Span) {
    match spans.last_mut() {
        _ if span.is_empty() => {}
        Some(last) if last.end == span.start => last.end = span.end,
        _ => spans.push(span),
    }
}
