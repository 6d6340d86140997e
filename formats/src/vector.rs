//! Instructions that not every processor has: vectors, chosen at run time, and prefetching.
#![allow(unsafe_code, reason = "std has no safe way to either")]

use std::ops::RangeInclusive;

/// What the processor fetches from memory at a time.
pub const CACHE_LINE_BYTES: usize = 64;

/// Runs `work`, compiled for AVX2 and the instructions on bits if they are there. That reaches only as
/// far as `work` is inlined, so it and what it calls should be `#[inline(always)]`.
#[inline]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
    {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_features<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has just been found to have them.
        return unsafe { with_features(work) };
    }
    work()
}

/// Sets the bit of each code that lies in a range. There must be a bit for each code. With AVX2 it
/// takes a quarter of the time, since no plain loop compiles to a mask of eight comparisons.
pub(crate) fn codes_within(codes: &[u32], range: RangeInclusive<u32>, words: &mut [u64]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has just been found to have it.
        return unsafe { codes_within_by_avx2(codes, range, words) };
    }
    codes_within_one_by_one(codes, range, words);
}

fn codes_within_one_by_one(codes: &[u32], range: RangeInclusive<u32>, words: &mut [u64]) {
    for (codes, word) in codes.chunks(64).zip(words) {
        for (bit, code) in codes.iter().enumerate() {
            *word |= u64::from(range.contains(code)) << bit;
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn codes_within_by_avx2(codes: &[u32], range: RangeInclusive<u32>, words: &mut [u64]) {
    use std::arch::x86_64::*;
    let [first, last] = [*range.start(), *range.end()].map(|end| _mm256_set1_epi32(end as i32));
    let (whole, rest) = codes.as_chunks::<64>();
    for (codes, word) in whole.iter().zip(&mut *words) {
        for (index, eight) in codes.as_chunks::<8>().0.iter().enumerate() {
            // SAFETY: these are 32 bytes of an array, and the load needs no alignment.
            let codes = unsafe { _mm256_loadu_si256(eight.as_ptr().cast()) };
            let clamped = _mm256_min_epu32(_mm256_max_epu32(codes, first), last);
            let mask = _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(codes, clamped)));
            *word |= (mask as u64) << (8 * index);
        }
    }
    codes_within_one_by_one(rest, range, &mut words[whole.len()..]);
}

/// Asks for the cache line at an offset from some items, which need not lie within them. It
/// takes about a tenth off a merge of a hundred runs.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    prefetch_address(items.as_ptr().wrapping_add(index).cast());
}

/// Asks for all of some items.
#[inline(always)]
pub(crate) fn prefetch_all<T>(items: &[T]) {
    for offset in (0..size_of_val(items)).step_by(CACHE_LINE_BYTES) {
        prefetch_address(items.as_ptr().cast::<i8>().wrapping_add(offset));
    }
}

#[inline(always)]
fn prefetch_address(address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every such processor has the instruction, which reads nothing and never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
    let _ = address;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_instructions_and_their_fallback_find_the_same_codes() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in (0..200).chain([4096]) {
            let ends = [0, 1, 7, (1 << 31) - 1, 1 << 31, u32::MAX - 1, u32::MAX];
            let mut code = || random.choice(ends).unwrap();
            let (codes, ends) = (Vec::from_iter((0..count).map(|_| code())), [code(), code()]);
            let range = ends[0].min(ends[1])..=ends[0].max(ends[1]);
            for find in [codes_within, codes_within_one_by_one] {
                let mut words = vec![0; codes.len().div_ceil(64)];
                find(&codes, range.clone(), &mut words);
                for (index, code) in codes.iter().enumerate() {
                    assert_eq!(words[index / 64] >> (index % 64) & 1 == 1, range.contains(code));
                }
            }
        }
    }
}
