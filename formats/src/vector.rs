//! Instructions that not every processor has: vectors, chosen at run time, and prefetching.
#![allow(unsafe_code, reason = "std has no safe way to either")]

/// Runs `work`, compiled for AVX2, BMI2 and POPCNT if they are there. That reaches only as far as `work` is
/// inlined, so it and what it calls should be `#[inline(always)]`.
#[inline]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
    {
        #[target_feature(enable = "avx2,bmi2,popcnt")]
        fn with_features<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has just been found to have them.
        return unsafe { with_features(work) };
    }
    work()
}

/// Asks for the cache line at an offset from some items, which need not lie within them. It
/// takes about a tenth off a merge of a hundred runs.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index).cast::<i8>();
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every such processor has the instruction, which reads nothing and never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
    let _ = address;
}
