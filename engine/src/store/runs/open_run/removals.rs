//! The ranges that the open run removes from one keyspace, each with its offset in the run.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use notree_formats::RangeTombstones;
use notree_formats::key::{self, Cut, KeyRange};

#[derive(Debug, Default)]
pub struct Removals {
    /// In the order of their offsets. Only a reader of an earlier moment has to go through these.
    all: Vec<(KeyRange, u64)>,
    /// The newest removal of each key, as ranges that do not overlap, by their starts.
    newest: BTreeMap<Cut, (Cut, u64)>,
}

impl Removals {
    pub fn add(&mut self, range: KeyRange, offset: u64) {
        for (older, older_offset) in Vec::from_iter(self.newest_in(&range)) {
            self.newest.remove(&older.start);
            let sides = [older.start..range.start.clone(), range.end.clone()..older.end];
            for side in sides.into_iter().filter(|side| !side.is_empty()) {
                self.newest.insert(side.start, (side.end, older_offset));
            }
        }
        self.newest.insert(range.start.clone(), (range.end.clone(), offset));
        self.all.push((range, offset));
    }

    /// What the first `len` bytes remove within a range, with offsets as ages.
    pub fn within(&self, range: &KeyRange, len: u64) -> RangeTombstones {
        let mut found = Vec::from_iter(self.newest_in(range));
        if found.iter().any(|(_, offset)| *offset >= len) {
            let earlier = self.all.iter().take_while(|(_, offset)| *offset < len);
            found = earlier.filter(|(removed, _)| key::overlap(removed, range)).cloned().collect();
        }
        found.iter_mut().for_each(|(removed, _)| *removed = key::intersection(removed, range));
        RangeTombstones::new(found)
    }

    /// Whether the first `len` bytes remove a key after the offset `since`.
    pub fn hide(&self, key: &[u8], since: u64, len: u64) -> bool {
        self.all.last().is_some_and(|(_, offset)| *offset > since)
            && self.last_over(key, len).is_some_and(|offset| offset > since)
    }

    /// The offset at which the first `len` bytes last remove a range that holds a key.
    pub fn last_over(&self, key: &[u8], len: u64) -> Option<u64> {
        self.all.last()?;
        let within = self.within(&(Cut::before(key)..Cut::after(key)), len);
        within.over(key).map(|(_, offset)| *offset)
    }

    fn newest_in(&self, range: &KeyRange) -> impl Iterator<Item = (KeyRange, u64)> {
        let before_end = self.newest.range((Unbounded, Excluded(&range.end))).rev();
        before_end
            .take_while(|(_, (end, _))| *end > range.start)
            .map(|(start, (end, offset))| (start.clone()..end.clone(), *offset))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_every_moment_they_hide_what_a_plain_list_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (mut removals, mut plain) = (Removals::default(), Vec::new());
            for offset in 1..random.u64(1..12) {
                let start = random.u8(..20);
                let keys = start..start + random.u8(1..8);
                removals.add(Cut::before(&[keys.start])..Cut::before(&[keys.end]), offset);
                plain.push((keys, offset));
            }
            for (key, since, len) in (0..28).map(|key| (key, random.u64(..12), random.u64(..14))) {
                let between = plain.iter().filter(|(_, offset)| (since + 1..len).contains(offset));
                let is_hidden = between.into_iter().any(|(keys, _)| keys.contains(&key));
                assert_eq!(removals.hide(&[key], since, len), is_hidden);
                assert_eq!(removals.within(&key::everything(), len).hide(&[key], since), is_hidden);
            }
        }
    }
}
