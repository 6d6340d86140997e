//! Translates between bytes and the nibbles that stand for them, two to a byte and the low one first.
//!
//! No plain loop compiles to the lookup of 32 bytes in a table, which takes a tenth of the time of
//! unpacking them one by one, and a quarter of that of packing.
#![allow(unsafe_code, reason = "std has no safe way to choose or load vectors")]

/// The byte that each nibble stands for.
pub(crate) type Alphabet = [u8; 16];

/// Vectors take so many bytes at a time, so they read and write up to that many too far.
pub(crate) const STEP_BYTES: usize = 32;

/// The entry of a byte that has no nibble.
pub(crate) const UNKNOWN: u8 = 0xf0;

/// The nibble of each byte.
#[derive(Debug)]
pub(crate) struct Table {
    /// By the byte's high half, and then its low one.
    rows: [[u8; 16]; 16],
    /// A bit for each row that has any.
    used_rows: u16,
}

impl Default for Table {
    fn default() -> Self {
        Self { rows: [[UNKNOWN; 16]; 16], used_rows: 0 }
    }
}

impl Table {
    #[inline(always)]
    pub fn get(&self, byte: u8) -> u8 {
        self.rows.as_flattened()[usize::from(byte)]
    }

    pub fn set(&mut self, byte: u8, nibble: u8) {
        self.rows.as_flattened_mut()[usize::from(byte)] = nibble;
        self.used_rows |= 1 << (byte >> 4);
    }

    /// Fills `packed`, which is half as long as `bytes`, and tells whether each byte had a nibble.
    #[inline]
    pub fn pack(&self, bytes: &[[u8; STEP_BYTES]], packed: &mut [[u8; STEP_BYTES / 2]]) -> bool {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has just been found to have it.
            return unsafe { self.pack_by_avx2(bytes, packed) };
        }
        self.pack_one_by_one(bytes, packed)
    }

    fn pack_one_by_one(
        &self,
        bytes: &[[u8; STEP_BYTES]],
        packed: &mut [[u8; STEP_BYTES / 2]],
    ) -> bool {
        let mut seen = 0;
        for (pair, both) in bytes.as_flattened().as_chunks().0.iter().zip(packed.as_flattened_mut())
        {
            let [low, high]: [u8; 2] = pair.map(|byte| self.get(byte));
            seen |= low | high;
            *both = low | high << 4;
        }
        seen & UNKNOWN == 0
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn pack_by_avx2(
        &self,
        bytes: &[[u8; STEP_BYTES]],
        packed: &mut [[u8; STEP_BYTES / 2]],
    ) -> bool {
        use std::arch::x86_64::*;
        let (low_half, mut seen) = (_mm256_set1_epi8(15), _mm256_setzero_si256());
        for (bytes, packed) in bytes.iter().zip(packed) {
            // SAFETY: these are 32 bytes of an array, and the load needs no alignment.
            let bytes = unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };
            let lows = _mm256_and_si256(bytes, low_half);
            let highs = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), low_half);
            let (mut nibbles, mut rows_left) = (_mm256_set1_epi8(UNKNOWN as i8), self.used_rows);
            while rows_left != 0 {
                let number = rows_left.trailing_zeros() as usize % 16;
                // SAFETY: likewise for 16.
                let row = unsafe { _mm_loadu_si128(self.rows[number].as_ptr().cast()) };
                let in_row = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(row), lows);
                let is_of_row = _mm256_cmpeq_epi8(highs, _mm256_set1_epi8(number as i8));
                nibbles = _mm256_blendv_epi8(nibbles, in_row, is_of_row);
                rows_left &= rows_left - 1;
            }
            seen = _mm256_or_si256(seen, nibbles);
            // The first of each pair, and sixteen times the second.
            let pairs = _mm256_maddubs_epi16(nibbles, _mm256_set1_epi16(0x1001));
            let pairs = _mm_packus_epi16(
                _mm256_castsi256_si128(pairs),
                _mm256_extracti128_si256::<1>(pairs),
            );
            // SAFETY: likewise for the store.
            unsafe { _mm_storeu_si128(packed.as_mut_ptr().cast(), pairs) };
        }
        _mm256_movemask_epi8(seen) == 0
    }
}

/// Fills `bytes`, which is twice as long as `packed`.
#[inline]
pub(crate) fn unpack(
    alphabet: &Alphabet,
    packed: &[[u8; STEP_BYTES / 2]],
    bytes: &mut [[u8; STEP_BYTES]],
) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has just been found to have it.
        return unsafe { unpack_by_avx2(alphabet, packed, bytes) };
    }
    unpack_one_by_one(alphabet, packed, bytes);
}

fn unpack_one_by_one(
    alphabet: &Alphabet,
    packed: &[[u8; STEP_BYTES / 2]],
    bytes: &mut [[u8; STEP_BYTES]],
) {
    for (pair, &both) in
        bytes.as_flattened_mut().as_chunks_mut().0.iter_mut().zip(packed.as_flattened())
    {
        *pair = [alphabet[usize::from(both & 15)], alphabet[usize::from(both >> 4)]];
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn unpack_by_avx2(
    alphabet: &Alphabet,
    packed: &[[u8; STEP_BYTES / 2]],
    bytes: &mut [[u8; STEP_BYTES]],
) {
    use std::arch::x86_64::*;
    // SAFETY: these are 16 bytes of an array, and the load needs no alignment.
    let alphabet =
        _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(alphabet.as_ptr().cast()) });
    for (packed, bytes) in packed.iter().zip(bytes) {
        // SAFETY: likewise.
        let pairs = _mm256_cvtepu8_epi16(unsafe { _mm_loadu_si128(packed.as_ptr().cast()) });
        let spread = _mm256_or_si256(pairs, _mm256_slli_epi16::<4>(pairs));
        let letters = _mm256_shuffle_epi8(alphabet, _mm256_and_si256(spread, _mm256_set1_epi8(15)));
        // SAFETY: likewise for the store of 32.
        unsafe { _mm256_storeu_si256(bytes.as_mut_ptr().cast(), letters) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_instructions_and_their_fallbacks_agree() {
        let mut random = fastrand::Rng::with_seed(1);
        for steps in (1..5).cycle().take(200) {
            let mut all = Vec::from_iter(0..=u8::MAX);
            random.shuffle(&mut all);
            let (alphabet, mut table) = (*all.first_chunk().unwrap(), Table::default());
            (0..16).for_each(|nibble| table.set(alphabet[usize::from(nibble)], nibble));
            let mut step = |_| std::array::from_fn(|_| alphabet[random.usize(..16)]);
            let bytes = Vec::from_iter((0..steps).map(&mut step));
            let mut spoilt = bytes.clone();
            spoilt.as_flattened_mut()[random.usize(..steps * STEP_BYTES)] = all[16];

            for pack in [Table::pack, Table::pack_one_by_one] {
                let mut packed = vec![[0; STEP_BYTES / 2]; steps];
                assert!(!pack(&table, &spoilt, &mut packed) && pack(&table, &bytes, &mut packed));
                for unpack in [unpack, unpack_one_by_one] {
                    let mut unpacked = vec![[0; STEP_BYTES]; steps];
                    unpack(&alphabet, &packed, &mut unpacked);
                    assert_eq!(unpacked, bytes);
                }
            }
        }
    }
}
