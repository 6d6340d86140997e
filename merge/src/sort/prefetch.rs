//! Asks the processor for memory ahead of its use.
//!
//! Reading sorted records back visits a run in random order, and would wait for memory at each.
#![allow(unsafe_code, reason = "std has no stable, safe prefetch")]

/// Fetches the two cache lines that a short record at `at` may lie in.
#[inline]
pub(super) fn record(window: &[u8], at: usize) {
    #[cfg(target_arch = "x86_64")]
    for line in [at, at + 56] {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: a prefetch never faults, whatever the address, and every x86-64 has SSE.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(window.as_ptr().wrapping_add(line).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (window, at);
}
