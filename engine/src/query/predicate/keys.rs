//! The key ranges outside which no row meets a predicate: equalities on the leading key columns,
//! and then ranges on the next.

use notree_formats::key::{self, Cut as KeyCut, KeyRange};
use notree_formats::typed::ordered;

use super::ranges::disjoint;
use super::{Cut, Predicate};
use crate::{Schema, Type};

/// Further key columns are not used if they would make more ranges than this.
const MAX_RANGES: usize = 4096;

impl Predicate {
    /// In order, and not overlapping.
    pub(in crate::query) fn key_ranges(&self, schema: &Schema) -> Vec<KeyRange> {
        if let Self::Any(any) = self {
            return disjoint(any.iter().flat_map(|one| one.key_ranges(schema)).collect());
        }
        let (mut prefixes, mut found) = (vec![Vec::new()], Vec::new());
        for (index, &position) in schema.key().iter().enumerate() {
            let ranges = self.conjuncts().iter().find_map(|one| match one {
                Self::Within { column, ranges, .. } if *column == position => {
                    Some(ranges.as_slice())
                }
                _ => None,
            });
            let Some(ranges) =
                ranges.filter(|ranges| index == 0 || prefixes.len() * ranges.len() <= MAX_RANGES)
            else {
                break;
            };
            let value_type = schema.columns()[position].value_type();
            let is_last = index + 1 == schema.key().len();
            let is_escaped = !is_last && matches!(value_type, Type::Text | Type::Bytes);
            for prefix in std::mem::take(&mut prefixes) {
                let extended = |bytes: &[u8], escape: fn(&[u8], &mut Vec<u8>)| {
                    let mut key = prefix.clone();
                    if is_escaped {
                        escape(bytes, &mut key)
                    } else {
                        key.extend_from_slice(bytes)
                    }
                    key
                };
                let cut = |cut: &Cut| match cut.bytes() {
                    Some(bytes) => KeyCut::before(&extended(bytes, ordered::escape)),
                    None => key::starting_with(&prefix).end,
                };
                for range in ranges {
                    match range.start.bytes() {
                        Some(value) if !is_last && is_one_value(range, value_type) => {
                            prefixes.push(extended(value, ordered::terminate));
                        }
                        _ => found.push(cut(&range.start)..cut(&range.end)),
                    }
                }
            }
        }
        found.extend(prefixes.iter().map(|prefix| key::starting_with(prefix)));
        disjoint(found)
    }
}

fn is_one_value(range: &std::ops::Range<Cut>, value_type: Type) -> bool {
    // In a column of fixed width, the cut before all values is itself none.
    let is_value = range.start != Cut::START || matches!(value_type, Type::Text | Type::Bytes);
    is_value && range.start.after_value(value_type) == range.end
}
