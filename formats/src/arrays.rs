//! Frees large arrays so that their memory really goes back.
//!
//! Once glibc has been handed a large array back, it lets every thread keep twice that much freed memory for
//! good, where no trimming reaches it.

/// Empties an array. Shrinking gives its pages back first, so that only a small one is freed.
pub fn release<T>(array: &mut Vec<T>) {
    const { assert!(align_of::<T>() <= 16, "such an array is copied and freed rather than shrunk") };
    array.clear();
    array.shrink_to(1);
    std::hint::black_box(array);
}
