//! Runs a loop with the vector instructions that the processor turns out to have.
#![allow(unsafe_code, reason = "calling code that was compiled for a feature found at run time")]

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
