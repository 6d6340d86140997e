//! The states of one aggregate for all groups of a table, fed a vector at a time.

use notree_formats::columns::{Data, Vector, number};

use super::states::{Count, ExactSum, ExtremeNumber, ExtremeString, State, SumOfFloats};
use crate::query::expression::Function;
use crate::query::term::Aggregate;
use crate::{Result, Type};

/// The group of each of some rows.
#[derive(Debug)]
pub(super) enum Ids {
    /// So many rows, all of group 0.
    Whole(usize),
    Each(Vec<u32>),
}

impl Ids {
    pub fn get(&self, row: usize) -> usize {
        match self {
            Self::Whole(_) => 0,
            Self::Each(ids) => ids[row] as usize,
        }
    }
}

pub(super) trait Accumulator: Send {
    /// Makes sure that there are states for so many groups.
    fn grow_to(&mut self, groups: usize);

    /// Without values, the rows themselves are counted.
    fn add(&mut self, ids: &Ids, values: Option<&Vector>);

    fn save(&self, group: usize, output: &mut Vec<u8>);

    fn add_saved(&mut self, group: usize, saved: &mut &[u8]);

    /// The aggregate of each of some groups.
    fn finish(&self, groups: &[u32]) -> Result<Vector>;

    fn bytes_per_group(&self) -> usize;

    fn memory_bytes(&self) -> usize;
}

pub(super) fn accumulator(aggregate: &Aggregate) -> Box<dyn Accumulator> {
    let of = aggregate.argument.as_ref().map_or(Type::Integer, |term| term.value_type);
    let (function, result) = (aggregate.function, aggregate.value_type);
    fn of_state<S: State>(function: Function, of: Type, result: Type) -> Box<dyn Accumulator> {
        Box::new(States::<S> { states: Vec::new(), heap_bytes: 0, function, of, result })
    }
    let new = match (function, number::is_number(of)) {
        (Function::CountRows | Function::Count | Function::CountDistinct, _) => {
            of_state::<Count<false>>
        }
        (Function::CountWeighted, _) => of_state::<Count<true>>,
        (Function::Sum | Function::Average, _) if of == Type::Float => of_state::<SumOfFloats>,
        (Function::Sum | Function::Average, _) => of_state::<ExactSum>,
        (Function::Least, true) => of_state::<ExtremeNumber<true>>,
        (Function::Greatest, true) => of_state::<ExtremeNumber<false>>,
        (Function::Least, false) => of_state::<ExtremeString<true>>,
        (Function::Greatest, false) => of_state::<ExtremeString<false>>,
    };
    new(function, of, result)
}

struct States<S> {
    states: Vec<S>,
    heap_bytes: usize,
    function: Function,
    /// The type of the values.
    of: Type,
    result: Type,
}

impl<S: State> States<S> {
    /// Calls `add` for each row that is not null, with the state of its group.
    #[inline(always)]
    fn for_each(&mut self, ids: &Ids, values: Option<&Vector>, add: impl Fn(&mut S, usize)) {
        let present = values.and_then(Vector::nulls).map(|nulls| nulls.complement());
        let mut heap_bytes = self.heap_bytes;
        let mut add = |state: &mut S, row| {
            let before = if S::HAS_HEAP { state.heap_bytes() } else { 0 };
            add(state, row);
            heap_bytes = heap_bytes - before + if S::HAS_HEAP { state.heap_bytes() } else { 0 };
        };
        match (ids, present) {
            (Ids::Whole(rows), present) => {
                // Out of its vector, the state can stay in registers.
                let mut state = std::mem::take(&mut self.states[0]);
                match present {
                    Some(present) => present.iter().for_each(|row| add(&mut state, row)),
                    None => (0..*rows).for_each(|row| add(&mut state, row)),
                }
                self.states[0] = state;
            }
            (Ids::Each(ids), Some(present)) => {
                present.iter().for_each(|row| add(&mut self.states[ids[row] as usize], row));
            }
            (Ids::Each(ids), None) => {
                let states = &mut self.states[..];
                ids.iter().enumerate().for_each(|(row, &id)| add(&mut states[id as usize], row));
            }
        }
        self.heap_bytes = heap_bytes;
    }
}

impl<S: State> Accumulator for States<S> {
    fn grow_to(&mut self, groups: usize) {
        self.states.resize(groups.max(self.states.len()), S::default());
    }

    fn add(&mut self, ids: &Ids, values: Option<&Vector>) {
        match values.map(|values| (values, values.data())) {
            None => self.for_each(ids, values, |state, _| state.add_number(1)),
            Some((_, Data::Narrow(all))) => {
                self.for_each(ids, values, |state, row| state.add_number(all[row].into()))
            }
            Some((_, Data::Wide(all))) => {
                self.for_each(ids, values, |state, row| state.add_number(all[row]))
            }
            Some((strings, _)) => {
                self.for_each(ids, values, |state, row| state.add_string(strings.string(row)))
            }
        }
    }

    fn save(&self, group: usize, output: &mut Vec<u8>) {
        self.states[group].save(output);
    }

    fn add_saved(&mut self, group: usize, saved: &mut &[u8]) {
        let state = &mut self.states[group];
        self.heap_bytes -= state.heap_bytes();
        state.add_saved(saved);
        self.heap_bytes += state.heap_bytes();
    }

    fn finish(&self, groups: &[u32]) -> Result<Vector> {
        let mut output = Vector::new(self.result);
        for &group in groups {
            self.states[group as usize].finish(self.function, self.of, &mut output)?;
        }
        Ok(output)
    }

    fn bytes_per_group(&self) -> usize {
        size_of::<S>()
    }

    fn memory_bytes(&self) -> usize {
        self.states.capacity() * size_of::<S>() + self.heap_bytes
    }
}
