//! Intervals for tests, drawn as text: a row of one letter is an interval, settled if it is a capital.

use std::ops::Range;

use super::Span;

#[derive(Debug, Clone, PartialEq)]
pub struct Bar {
    pub name: char,
    pub range: Range<usize>,
    pub bytes: u64,
}

impl Span for Bar {
    type Point = usize;

    fn range(&self) -> &Range<usize> {
        &self.range
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }

    fn is_settled(&self) -> bool {
        self.name.is_uppercase()
    }
}

/// The intervals of a picture, each as large as it is long.
pub fn draw(picture: &str) -> Vec<Bar> {
    let mut bars = Vec::new();
    for line in picture.lines() {
        let mut start = 0;
        for letters in line.trim().as_bytes().chunk_by(|a, b| a == b) {
            let (name, range) = (char::from(letters[0]), start..start + letters.len());
            start = range.end;
            if name != '.' {
                bars.push(Bar { name, range, bytes: letters.len() as u64 });
            }
        }
    }
    bars
}

pub fn random_bars(seed: u64) -> Vec<Bar> {
    let mut random = fastrand::Rng::with_seed(seed);
    let names = ('a'..='z').take(random.usize(..=26));
    let bar = |name| {
        let start = random.usize(..30);
        Bar { name, range: start..start + random.usize(1..15), bytes: random.u64(..100) }
    };
    names.map(bar).collect()
}

pub fn names(bars: &[Bar]) -> String {
    let mut names: Vec<_> = bars.iter().map(|bar| bar.name).collect();
    names.sort();
    names.into_iter().collect()
}

pub fn counted_depth(bars: &[Bar]) -> usize {
    let over = |point| bars.iter().filter(|bar| bar.range.contains(&point)).count();
    bars.iter().map(|bar| over(bar.range.start)).max().unwrap_or(0)
}
