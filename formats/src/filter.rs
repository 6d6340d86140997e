//! A Bloom filter for each block and group, kept in its index entry.
//!
//! A key sets one bit in each of the eight words of one bucket, so a probe is a single vector
//! operation. The same code is compiled with and without AVX2, and the processor decides.

use xxhash_rust::xxh3::xxh3_64;

use crate::limits::MAX_INLINE_BYTES;
use crate::vector::vectorized;

pub(crate) const BUCKET_BYTES: usize = 32;
const BUCKET_BITS: usize = 8 * BUCKET_BYTES;

/// About one absent key in a hundred passes. Each that does costs a read, in every run over it.
const BITS_PER_KEY: usize = 10;

/// A filter and its place are one value of an index page.
const MAX_BUCKETS: usize = MAX_INLINE_BYTES / BUCKET_BYTES - 1;

/// Odd multipliers, one for each word: the first 32 bits of the fractions of √2 to √19, made odd.
const MULTIPLIERS: [u32; 8] = [
    0x6A09_E667,
    0xBB67_AE85,
    0x3C6E_F373,
    0xA54F_F53B,
    0x510E_527F,
    0x9B05_688D,
    0x1F83_D9AB,
    0x5BE0_CD19,
];

/// Appends the filter of some keys. That of a single key is empty: it would take more than it saves.
pub(crate) fn build<'a>(mut keys: impl ExactSizeIterator<Item = &'a [u8]>, out: &mut Vec<u8>) {
    if keys.len() < 2 {
        return;
    }
    let wanted_bits = keys.len() * BITS_PER_KEY;
    let nearest_buckets = (wanted_bits + BUCKET_BITS / 2) / BUCKET_BITS;
    let bucket_count = nearest_buckets.clamp(1, MAX_BUCKETS);
    let start = out.len();
    out.resize(start + bucket_count * BUCKET_BYTES, 0);
    let buckets = out[start..].as_chunks_mut().0;
    let mut hashes = [0; 64];
    while keys.len() > 0 {
        let count = keys.len().min(hashes.len());
        hashes.iter_mut().zip(&mut keys).for_each(|(hash, key)| *hash = self::hash(key));
        vectorized(
            #[inline(always)]
            || add_all(buckets, &hashes[..count]),
        );
    }
}

/// About how many buckets the filters of so many keys have at most, in blocks of a usual size.
pub(crate) fn usual_buckets(keys: u64) -> usize {
    (keys as usize).saturating_mul(BITS_PER_KEY + 2) / BUCKET_BITS
}

#[inline]
pub(crate) fn hash(key: &[u8]) -> u64 {
    xxh3_64(key)
}

/// False if the key is certainly not among those of the filter.
pub(crate) fn may_hold(filter: &[u8], key: &[u8]) -> bool {
    let (buckets, hash) = (filter.as_chunks().0, hash(key));
    buckets.is_empty()
        || vectorized(
            #[inline(always)]
            || has(buckets, hash),
        )
}

#[inline(always)]
fn add_all(buckets: &mut [[u8; BUCKET_BYTES]], hashes: &[u64]) {
    for &hash in hashes {
        let words = buckets[bucket(hash, buckets.len())].as_chunks_mut().0;
        for (word, multiplier) in words.iter_mut().zip(MULTIPLIERS) {
            *word = (u32::from_le_bytes(*word) | bit(hash, multiplier)).to_le_bytes();
        }
    }
}

#[inline(always)]
fn has(buckets: &[[u8; BUCKET_BYTES]], hash: u64) -> bool {
    bucket_has(&buckets[bucket(hash, buckets.len())], hash)
}

#[inline(always)]
pub(crate) fn bucket_has(bucket: &[u8; BUCKET_BYTES], hash: u64) -> bool {
    let mut missing = 0;
    for (word, multiplier) in bucket.as_chunks().0.iter().zip(MULTIPLIERS) {
        missing |= bit(hash, multiplier) & !u32::from_le_bytes(*word);
    }
    missing == 0
}

/// Which of so many buckets a key has.
#[inline(always)]
pub(crate) fn bucket(hash: u64, buckets: usize) -> usize {
    (((hash >> 32) * buckets as u64) >> 32) as usize
}

#[inline(always)]
fn bit(hash: u64, multiplier: u32) -> u32 {
    1 << ((hash as u32).wrapping_mul(multiplier) >> 27)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_passes_few_others_do_and_the_portable_code_agrees() {
        let keys: Vec<_> = (0..20_000_u32).map(u32::to_be_bytes).collect();
        for count in [2, 30, 68, 256] {
            let mut filter = Vec::new();
            build(keys[..count].iter().map(|key| &key[..]), &mut filter);
            let mut portable = vec![[0; BUCKET_BYTES]; filter.len() / BUCKET_BYTES];
            keys[..count].iter().for_each(|key| add_all(&mut portable, &[xxh3_64(key)]));
            assert_eq!(portable.as_flattened(), filter);

            assert!(keys.iter().all(|key| may_hold(&filter, key) == has(&portable, xxh3_64(key))));
            assert!(keys[..count].iter().all(|key| may_hold(&filter, key)));
            assert!(keys[count..].iter().filter(|key| may_hold(&filter, &key[..])).count() < 1600);
        }
    }
}
