//! Copies many short strings by a fixed length, which takes neither a call nor a branch on their own.

/// It writes beyond the end of each string, so they must be copied in order.
#[derive(Debug, Clone, Copy)]
pub(super) struct Copier {
    /// No string is longer, unless this is 0.
    fixed_bytes: usize,
}

impl Copier {
    /// How much room the output must have after the end of the last string.
    pub const SPARE_BYTES: usize = 64;

    /// Passes `work` the copier that suits strings of up to some length. If `work` is inlined, it is
    /// compiled for each.
    #[inline(always)]
    pub fn with(longest: usize, work: impl FnOnce(Self)) {
        match longest {
            ..=16 => work(Self { fixed_bytes: 16 }),
            17..=32 => work(Self { fixed_bytes: 32 }),
            33..=Self::SPARE_BYTES => work(Self { fixed_bytes: Self::SPARE_BYTES }),
            _ => work(Self { fixed_bytes: 0 }),
        }
    }

    #[inline(always)]
    pub fn copy(self, input: &[u8], start: usize, len: usize, output: &mut [u8], place: usize) {
        match input.get(start..start + self.fixed_bytes).filter(|_| self.fixed_bytes > 0) {
            Some(fixed) => output[place..place + self.fixed_bytes].copy_from_slice(fixed),
            None => copy_exactly(input, start, len, &mut output[place..]),
        }
    }
}

/// Inlined, it would be made one with the fixed copy.
#[inline(never)]
fn copy_exactly(input: &[u8], start: usize, len: usize, output: &mut [u8]) {
    if len > 0 {
        output[..len].copy_from_slice(&input[start..start + len]);
    }
}
