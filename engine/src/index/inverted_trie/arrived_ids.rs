//! The value ids of one column while a trie is built, in the order in which the rows came.

use super::dictionary::NULL;

/// Each takes only as many bytes as the greatest needs. Touching fresh memory is a good part of a
/// build. Rows after the last are null.
#[derive(Debug, Clone)]
pub(super) enum ArrivedIds {
    Bytes(Vec<u8>),
    Shorts(Vec<u16>),
    Words(Vec<u32>),
}

/// Compiles an expression for each width.
macro_rules! at_its_width {
    ($all:expr, $ids:ident => $expression:expr) => {
        match $all {
            ArrivedIds::Bytes($ids) => $expression,
            ArrivedIds::Shorts($ids) => $expression,
            ArrivedIds::Words($ids) => $expression,
        }
    };
}

impl ArrivedIds {
    pub fn new() -> Self {
        Self::Bytes(Vec::new())
    }

    pub fn extend(&mut self, more: &[u32]) {
        let all_bits = more.iter().fold(0, |bits, id| bits | id);
        if let (Self::Bytes(ids), Err(_)) = (&self, u8::try_from(all_bits)) {
            *self = Self::Shorts(widened(ids));
        }
        if let (Self::Shorts(ids), Err(_)) = (&self, u16::try_from(all_bits)) {
            *self = Self::Words(widened(ids));
        }
        match self {
            Self::Bytes(ids) => ids.extend(more.iter().map(|&id| id as u8)),
            Self::Shorts(ids) => ids.extend(more.iter().map(|&id| id as u16)),
            Self::Words(ids) => ids.extend_from_slice(more),
        }
    }

    /// Passes `take` each of some items with the id of a row, from the row `first` on, up to the last.
    #[inline(always)]
    pub fn zip<T>(&self, first: usize, items: &mut [T], take: impl Fn(&mut T, u32)) {
        fn at_width<T>(ids: &[impl Copy + Into<u32>], items: &mut [T], take: impl Fn(&mut T, u32)) {
            items.iter_mut().zip(ids).for_each(|(item, &id)| take(item, id.into()));
        }
        at_its_width!(self, ids => at_width(ids.get(first..).unwrap_or_default(), items, take));
    }

    /// Replaces what `output` holds by what a table has for the id of each of some rows.
    pub fn gather(&self, rows: &[u32], table: &[u32], output: &mut Vec<u32>) {
        fn at_width(
            ids: &[impl Copy + Into<u32>],
            rows: &[u32],
            table: &[u32],
            output: &mut Vec<u32>,
        ) {
            let id_of = |row: u32| ids.get(row as usize).map_or(NULL, |&id| id.into());
            output.extend(rows.iter().map(|&row| table[id_of(row) as usize]));
        }
        output.clear();
        at_its_width!(self, ids => at_width(ids, rows, table, output));
    }

    pub fn memory_bytes(&self) -> usize {
        fn at_width<T>(ids: &Vec<T>) -> usize {
            ids.capacity() * size_of::<T>()
        }
        at_its_width!(self, ids => at_width(ids))
    }
}

fn widened<Narrow: Copy, Wide: From<Narrow>>(ids: &[Narrow]) -> Vec<Wide> {
    ids.iter().map(|&id| id.into()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_come_back_after_each_widening_and_later_rows_are_null() {
        let (table, mut gathered) = (Vec::from_iter((0..70_000).map(|id| 2 * id)), Vec::new());
        for steps in [&[255, 256, 65_535, 65_536][..], &[1, 69_999, 3]] {
            let (mut ids, mut plain) = (ArrivedIds::new(), Vec::new());
            for &id in steps {
                ids.extend(&[id, 1]);
                plain.extend([id, 1]);
                ids.gather(&Vec::from_iter(0..=plain.len() as u32), &table, &mut gathered);
                assert_eq!(gathered, Vec::from_iter(plain.iter().map(|id| 2 * id).chain([NULL])));
            }
        }
    }
}
