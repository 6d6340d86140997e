//! What all strings of a chunk start and end with, which is then stored once.

use crate::key::shared_len;

/// Putting affixes back takes a copy, so they must be this share of the bytes.
const WORTHWHILE_SHARE: usize = 16;

/// The longest prefix and suffix of some strings, which do not overlap in any of them. Both are
/// empty unless they are worth taking off.
pub fn affixes<'a>(mut strings: impl Iterator<Item = &'a [u8]>) -> (&'a [u8], &'a [u8]) {
    let first = strings.next().unwrap_or_default();
    let (mut prefix, mut suffix, mut shortest) = (first, first, first.len());
    let (mut count, mut bytes) = (1, first.len());
    for string in strings {
        if prefix.is_empty() && suffix.is_empty() {
            break;
        }
        if !string.starts_with(prefix) {
            prefix = &prefix[..shared_len(prefix, string)];
        }
        if !string.ends_with(suffix) {
            let pairs = suffix.iter().rev().zip(string.iter().rev());
            suffix = &suffix[suffix.len() - pairs.take_while(|(a, b)| a == b).count()..];
        }
        (shortest, count, bytes) = (shortest.min(string.len()), count + 1, bytes + string.len());
    }
    if (prefix.len() + suffix.len()) * count * WORTHWHILE_SHARE < bytes {
        return (&[], &[]);
    }
    let suffix_len = suffix.len().min(shortest - prefix.len());
    (prefix, &suffix[suffix.len() - suffix_len..])
}
