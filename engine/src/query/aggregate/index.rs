//! Finds the group of each row by its keys.

use std::hash::{BuildHasher, RandomState};
use std::ops::RangeInclusive;

use notree_formats::columns::{Data, Strings, Vector};
use notree_formats::vector::vectorized;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::accumulator::Ids;
use super::keys::{read_key, write_keys};
use crate::Type;

/// Keys are combined as small codes for as long as there are at most so many for each row.
const CODES_PER_ROW: usize = 8;

const UNKNOWN: u32 = u32::MAX;

#[derive(Debug)]
pub(super) enum GroupIndex {
    /// Without keys there is one group.
    Whole,
    /// One key of numbers that lie close together, which needs no search.
    Dense(Dense),
    Hashed(Hashed),
}

/// Group 0 is that of null, and the others those of the numbers from the least on.
#[derive(Debug)]
pub(super) struct Dense {
    least: i64,
    is_used: Vec<bool>,
}

#[derive(Debug)]
pub(super) struct Hashed {
    /// The key of each group.
    keys: Strings,
    /// At most half are used. Each has half a hash, over the number of a group plus 1.
    slots: Vec<u64>,
    seed: u64,
}

impl GroupIndex {
    pub fn dense(numbers: RangeInclusive<i64>) -> Self {
        let groups = numbers.end().abs_diff(*numbers.start()) as usize + 2;
        Self::Dense(Dense { least: *numbers.start(), is_used: vec![false; groups] })
    }

    pub fn hashed() -> Self {
        Self::Hashed(Hashed {
            keys: Strings::default(),
            slots: vec![0; 16],
            seed: RandomState::new().hash_one(()),
        })
    }

    /// The numbers that a dense index has groups for.
    pub fn numbers(&self) -> Option<RangeInclusive<i64>> {
        let Self::Dense(Dense { least, is_used }) = self else { return None };
        Some(*least..=least.wrapping_add(is_used.len() as i64 - 2))
    }

    /// No group has this number or a greater one.
    pub fn end(&self) -> usize {
        match self {
            Self::Whole => 1,
            Self::Dense(dense) => dense.is_used.len(),
            Self::Hashed(hashed) => hashed.keys.count(),
        }
    }

    pub fn is_used(&self, group: usize) -> bool {
        if let Self::Dense(dense) = self { dense.is_used[group] } else { true }
    }

    pub fn memory_bytes(&self) -> usize {
        match self {
            Self::Whole => 0,
            Self::Dense(dense) => dense.is_used.len(),
            Self::Hashed(hashed) => hashed.keys.memory_bytes() + size_of_val(&hashed.slots[..]),
        }
    }

    /// The groups of some rows, which are added if they are new. A dense index must have room.
    pub fn ids(&mut self, keys: &[&Vector], rows: usize) -> Ids {
        match self {
            Self::Whole => Ids::Whole(rows),
            Self::Dense(dense) => Ids::Each(dense.ids(keys[0])),
            Self::Hashed(hashed) => Ids::Each(hashed.ids(keys, rows)),
        }
    }

    /// The keys of some groups.
    pub fn keys(&self, groups: &[u32], types: &[Type]) -> Vec<Vector> {
        let mut vectors = Vec::from_iter(types.iter().map(|&value_type| Vector::new(value_type)));
        for &group in groups {
            match self {
                Self::Whole => {}
                Self::Dense(_) if group == 0 => vectors[0].push_null(),
                Self::Dense(dense) => {
                    vectors[0].push_number(i128::from(dense.least) + i128::from(group) - 1)
                }
                Self::Hashed(hashed) => read_key(hashed.keys.get(group as usize), &mut vectors),
            }
        }
        vectors
    }
}

/// The least and the greatest of the numbers that are not null, if they all fit in 64 bits.
pub(super) fn narrow_bounds(vector: &Vector) -> Option<RangeInclusive<i64>> {
    let Data::Narrow(numbers) = vector.data() else { return None };
    let present = vector.nulls().map(|nulls| nulls.complement().gather(numbers, 0));
    let numbers = present.as_ref().unwrap_or(numbers);
    Some(vectorized(
        #[inline(always)]
        || {
            let (mut least, mut greatest) = (i64::MAX, i64::MIN);
            for &number in numbers {
                (least, greatest) = (least.min(number), greatest.max(number));
            }
            least..=greatest
        },
    ))
}

/// The distance of each number from the least, plus 1, and 0 for each null.
fn distances(vector: &Vector, least: i64) -> Vec<u32> {
    let Data::Narrow(numbers) = vector.data() else { unreachable!("they have narrow bounds") };
    let distance = |number: &i64| (number.wrapping_sub(least) as u32).wrapping_add(1);
    with_nulls_as_0(numbers.iter().map(distance).collect(), vector)
}

fn with_nulls_as_0(mut codes: Vec<u32>, vector: &Vector) -> Vec<u32> {
    vector.nulls().iter().flat_map(|nulls| nulls.iter()).for_each(|row| codes[row] = 0);
    codes
}

impl Dense {
    fn ids(&mut self, key: &Vector) -> Vec<u32> {
        let ids = distances(key, self.least);
        ids.iter().for_each(|&id| self.is_used[id as usize] = true);
        ids
    }
}

impl Hashed {
    fn ids(&mut self, keys: &[&Vector], rows: usize) -> Vec<u32> {
        let Some((mut codes, code_count)) = combined_codes(keys, rows) else {
            return self.ids_of_rows(keys, 0..rows);
        };
        // Only the first row of each code is looked up.
        let (mut known, mut first_rows) = (vec![UNKNOWN; code_count], Vec::new());
        for (row, &code) in codes.iter().enumerate() {
            if known[code as usize] == UNKNOWN {
                known[code as usize] = 0;
                first_rows.push(row);
            }
        }
        for (id, &row) in
            self.ids_of_rows(keys, first_rows.iter().copied()).into_iter().zip(&first_rows)
        {
            known[codes[row] as usize] = id;
        }
        codes.iter_mut().for_each(|code| *code = known[*code as usize]);
        codes
    }

    fn ids_of_rows(&mut self, keys: &[&Vector], rows: impl Iterator<Item = usize>) -> Vec<u32> {
        // With the hashes at hand, the processor can wait for several slots at once.
        let all = write_keys(keys, rows);
        let hashes = Vec::from_iter(all.iter().map(|key| xxh3_64_with_seed(key, self.seed)));
        all.iter().zip(hashes).map(|(key, hash)| self.id_of(key, hash)).collect()
    }

    #[inline(always)]
    fn id_of(&mut self, key: &[u8], hash: u64) -> u32 {
        let index = self.probe(hash, |slot| {
            slot >> 32 == hash >> 32 && self.keys.get(slot as u32 as usize - 1) == key
        });
        if self.slots[index] != 0 {
            return self.slots[index] as u32 - 1;
        }
        self.keys.push(key);
        self.slots[index] = hash >> 32 << 32 | self.keys.count() as u64;
        if 2 * self.keys.count() > self.slots.len() {
            self.grow();
        }
        self.keys.count() as u32 - 1
    }

    /// The first slot on the way of a hash that is empty or `is_wanted`.
    #[inline(always)]
    fn probe(&self, hash: u64, is_wanted: impl Fn(u64) -> bool) -> usize {
        let mask = self.slots.len() - 1;
        let mut index = (hash >> 32) as usize & mask;
        while self.slots[index] != 0 && !is_wanted(self.slots[index]) {
            index = (index + 1) & mask;
        }
        index
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![0; 2 * self.slots.len()];
        for slot in std::mem::replace(&mut self.slots, larger).into_iter().filter(|&slot| slot != 0)
        {
            let index = self.probe(slot, |_| false);
            self.slots[index] = slot;
        }
    }
}

/// A small code for each row that tells its keys from those of the others, and how many codes there
/// can be. That takes keys that are dictionary codes already, or numbers that lie close together.
fn combined_codes(keys: &[&Vector], rows: usize) -> Option<(Vec<u32>, usize)> {
    let (mut combined, mut count) = (Vec::<u32>::new(), 1_usize);
    for key in keys {
        let (codes, own_count) = match key.data() {
            Data::Coded { codes, dictionary } => (
                with_nulls_as_0(codes.iter().map(|code| code + 1).collect(), key),
                dictionary.count() + 1,
            ),
            _ => {
                let bounds = narrow_bounds(key)?;
                let width =
                    if bounds.is_empty() { 0 } else { bounds.end().abs_diff(*bounds.start()) };
                let width =
                    usize::try_from(width).ok().filter(|&width| width < CODES_PER_ROW * rows)?;
                (distances(key, *bounds.start()), width + 2)
            }
        };
        count = Some(count * own_count).filter(|&count| count <= CODES_PER_ROW * rows)?;
        if combined.is_empty() {
            combined = codes;
            continue;
        }
        vectorized(
            #[inline(always)]
            || {
                for (all, own) in combined.iter_mut().zip(codes) {
                    *all = *all * own_count as u32 + own;
                }
            },
        );
    }
    Some((combined, count))
}
