//! The tests' truth: optima for a dozen intervals, from trying every subset.

use super::picture::{Bar, counted_depth};

pub struct Exact {
    /// The depth of each subset, by the bits of its members.
    depths: Vec<usize>,
}

impl Exact {
    pub fn new(bars: &[Bar]) -> Self {
        let members = |subset: usize| (0..bars.len()).filter(move |bar| subset >> bar & 1 == 1);
        let depth =
            |subset| counted_depth(&Vec::from_iter(members(subset).map(|bar| bars[bar].clone())));
        Self { depths: (0..1 << bars.len()).map(depth).collect() }
    }

    pub fn largest_group(&self, d: usize) -> usize {
        let fitting = (0..self.depths.len()).filter(|&subset| self.depths[subset] <= d);
        fitting.map(|subset| subset.count_ones() as usize).max().unwrap_or(0)
    }

    /// Every interval counts once for the first group, and the rest are a partition of their own.
    pub fn minimal_sum(&self, d: usize) -> u64 {
        let mut sums = vec![0];
        for set in 1..self.depths.len() {
            let subsets = std::iter::successors(Some(set), |subset: &usize| {
                Some(subset.wrapping_sub(1) & set)
            });
            let firsts =
                subsets.take_while(|&first| first > 0).filter(|&first| self.depths[first] <= d);
            let rest = firsts.map(|first| sums[set & !first]).min().expect("one interval fits");
            sums.push(u64::from(set.count_ones()) + rest);
        }
        sums[self.depths.len() - 1]
    }
}
