//! Takes rows into groups, on each thread by itself, and joins what the threads have.
//!
//! `count(DISTINCT x)` has a table of its own, grouped by the keys and `x`. At the end, each of its
//! groups is counted as one value.

use std::borrow::Cow;
use std::sync::Arc;

use notree_formats::columns::Vector;

use super::groups::Groups;
use super::keys::canonical;
use super::spill::Spill;
use super::table::{GroupTable, Layout};
use crate::Result;
use crate::query::expression::Function;
use crate::query::stages::VectorStage;
use crate::query::term::{Grouping, Term};
use crate::query::vectors::{Selection, Vectors};
use crate::query::work::Work;

/// The groups of all threads take this share of the budget.
const BUDGET_SHARE: usize = 4;

/// The keys of a table's groups have offsets of 32 bits.
const MAX_SHARE_BYTES: usize = 1 << 30;

/// What a grouping has to fit into.
#[derive(Debug, Clone, Copy)]
pub(in crate::query) struct Room {
    pub budget_bytes: usize,
    pub threads: usize,
    /// About how many rows will come, at most.
    pub expected_rows: u64,
}

/// A grouping that is ready to take rows.
pub(in crate::query) struct Aggregation {
    grouping: Grouping,
    main: Arc<Layout>,
    /// For each count of distinct values, its index among the aggregates.
    distinct: Vec<(usize, Arc<Layout>)>,
}

/// What one thread has taken in.
pub(in crate::query) struct Partial {
    main: GroupTable,
    distinct: Vec<GroupTable>,
}

impl Aggregation {
    pub fn new(grouping: Grouping, room: Room) -> Self {
        let key_types = Vec::from_iter(grouping.keys.iter().map(|key| key.value_type));
        let distinct = grouping
            .aggregates
            .iter()
            .enumerate()
            .filter(|(_, one)| one.function == Function::CountDistinct);
        let tables = distinct.clone().count() + usize::from(!key_types.is_empty());
        let share_bytes =
            (room.budget_bytes / BUDGET_SHARE / room.threads / tables.max(1)).min(MAX_SHARE_BYTES);
        let [main_spill, distinct_spill] =
            [(); 2].map(|()| Arc::new(Spill::new(room.budget_bytes / 2)));
        let layout = |number, key_types, aggregates, spill| {
            let expected_rows = room.expected_rows;
            Arc::new(Layout { number, key_types, aggregates, share_bytes, expected_rows, spill })
        };
        let distinct = distinct.zip(0..).map(|((index, aggregate), number)| {
            let counted = aggregate.argument.iter().map(|term| term.value_type);
            let key_types = key_types.iter().copied().chain(counted).collect();
            (index, layout(number, key_types, Vec::new(), distinct_spill.clone()))
        });
        let distinct = distinct.collect();
        Self {
            main: layout(0, key_types, grouping.aggregates.clone(), main_spill),
            distinct,
            grouping,
        }
    }

    pub fn partial(&self) -> Partial {
        let distinct = self.distinct.iter().map(|(_, layout)| GroupTable::new(layout)).collect();
        Partial { main: GroupTable::new(&self.main), distinct }
    }

    pub fn add(
        &self,
        partial: &mut Partial,
        Selection { columns, rows }: &Selection<'_>,
    ) -> Result<()> {
        let Grouping { keys, aggregates } = &self.grouping;
        let keys = keys.iter().map(|key| key.evaluate(*columns, rows).map(canonical));
        let keys = keys.collect::<Result<Vec<_>>>()?;
        let (keys, count) = (Vec::from_iter(keys.iter().map(Cow::as_ref)), rows.count());

        // Several aggregates often have one argument.
        let mut arguments: Vec<(&Term, Cow<Vector>)> = Vec::new();
        for term in aggregates.iter().filter_map(|aggregate| aggregate.argument.as_ref()) {
            if arguments.iter().all(|(known, _)| *known != term) {
                arguments.push((term, term.evaluate(*columns, rows)?));
            }
        }
        let values_of = |index: usize| {
            let argument = aggregates[index].argument.as_ref()?;
            arguments.iter().find(|(term, _)| *term == argument).map(|(_, values)| values.as_ref())
        };
        partial.main.add(&keys, count, |ids, accumulators| {
            for (index, accumulator) in accumulators.iter_mut().enumerate() {
                if aggregates[index].function != Function::CountDistinct {
                    accumulator.add(ids, values_of(index));
                }
            }
        })?;
        for ((index, _), table) in self.distinct.iter().zip(&mut partial.distinct) {
            let counted = canonical(Cow::Borrowed(values_of(*index).expect("it counts something")));
            table.add(&[&keys[..], &[&counted]].concat(), count, |_, _| {})?;
        }
        Ok(())
    }

    /// The groups in no order, each with its keys and then its aggregates.
    pub fn finish(&self, partials: Vec<Partial>, work: Work) -> Result<Box<dyn VectorStage>> {
        let tables = partials.into_iter().map(|partial| (vec![partial.main], partial.distinct));
        let (mut main, distinct): (Vec<_>, _) = tables.unzip();
        let mut pairs = Groups::of(distinct)?;
        while let Some((number, Vectors { rows, columns })) = pairs.next()? {
            let ((counted, keys), (index, _)) =
                (columns.split_last().expect("it counts something"), &self.distinct[number]);
            main[0][0]
                .add(&Vec::from_iter(keys), rows, |ids, all| all[*index].add(ids, Some(counted)))?;
        }
        drop(pairs);
        let groups = Groups::of(main)?;
        Ok(Box::new(Finished { groups, work }))
    }
}

struct Finished {
    groups: Groups,
    work: Work,
}

impl VectorStage for Finished {
    fn next(&mut self) -> Result<Option<Vectors>> {
        Ok(self.groups.next()?.map(|(_, vectors)| vectors))
    }

    fn work(&self) -> Work {
        self.work
    }
}
