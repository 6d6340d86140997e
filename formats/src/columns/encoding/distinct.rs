//! Finds the distinct items of a chunk, for a dictionary.

/// So many items are looked at first. If none of them repeats, a dictionary is not tried.
const SAMPLE: usize = 192;

/// Items as indexes into a sorted list of the distinct ones.
#[derive(Debug)]
pub struct Distinct<T> {
    pub values: Vec<T>,
    pub indexes: Vec<u64>,
}

impl<T: Copy + Ord> Distinct<T> {
    /// `None` if there are more than `most` distinct items, or a sample says so. `mix` gives like
    /// items like numbers.
    #[inline]
    pub fn of(
        count: usize,
        item: impl Fn(usize) -> T,
        mix: impl Fn(T) -> u64,
        most: usize,
    ) -> Option<Self> {
        if count > 2 * SAMPLE {
            // Neighbours are often alike even where the whole is not, so the sample is spread out.
            let sample = (0..SAMPLE).map(|index| item(index * (count / SAMPLE)));
            Self::in_order_of_arrival(sample, &mix, SAMPLE - 2)?;
        }
        let Self { values, mut indexes } =
            Self::in_order_of_arrival((0..count).map(item), mix, most)?;
        let mut sorted = Vec::from_iter(values.into_iter().zip(0_usize..));
        sorted.sort_unstable();
        let mut ranks = vec![0; sorted.len()];
        sorted.iter().zip(0..).for_each(|(&(_, index), rank)| ranks[index] = rank);
        indexes.iter_mut().for_each(|index| *index = ranks[*index as usize]);
        Some(Self { values: sorted.into_iter().map(|(value, _)| value).collect(), indexes })
    }

    #[inline]
    fn in_order_of_arrival(
        items: impl ExactSizeIterator<Item = T>,
        mix: impl Fn(T) -> u64,
        most: usize,
    ) -> Option<Self> {
        // Each slot has 0, or the index of a value plus 1.
        let mut slots = vec![0_u16; (4 * most).next_power_of_two().max(2)];
        let (shift, mask) = (64 - slots.len().ilog2(), slots.len() - 1);
        let (mut values, mut indexes) = (Vec::new(), Vec::with_capacity(items.len()));
        for item in items {
            let mut slot = (mix(item).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> shift) as usize;
            while slots[slot] != 0 && values[usize::from(slots[slot]) - 1] != item {
                slot = (slot + 1) & mask;
            }
            if slots[slot] == 0 {
                if values.len() == most {
                    return None;
                }
                values.push(item);
                slots[slot] = values.len() as u16;
            }
            indexes.push(u64::from(slots[slot]) - 1);
        }
        Some(Self { values, indexes })
    }
}
