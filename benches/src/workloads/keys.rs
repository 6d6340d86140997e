//! The 8-byte keys: each a function of its record's index, so that any can be made at once.
//!
//! Invariant: keys are distinct, except under [`Keys::Skewed`], and no absent key is a record's.

const INCREMENT: u64 = 0x9e37_79b9_7f4a_7c15;
const MULTIPLIERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
/// No record arrives later than two to this power, in places.
const LATENESS_BITS: u32 = 20;
/// Bounds the table in which the expectation keeps each key's last value.
const MOST_RANK_BITS: u32 = 24;

/// The output function of the SplitMix64 generator, which is a bijection.
#[inline]
pub fn mix(index: u64) -> u64 {
    let mut state = index.wrapping_add(1).wrapping_mul(INCREMENT);
    state = (state ^ state >> 30).wrapping_mul(MULTIPLIERS[0]);
    state = (state ^ state >> 27).wrapping_mul(MULTIPLIERS[1]);
    state ^ state >> 31
}

/// The index that [`mix`] turns into `key`.
pub fn unmix(key: u64) -> u64 {
    let unshift = |state: u64, bits: u32| state ^ state >> bits ^ state >> (2 * bits);
    let mut state = unshift(key, 31).wrapping_mul(const { inverse(MULTIPLIERS[1]) });
    state = unshift(state, 27).wrapping_mul(const { inverse(MULTIPLIERS[0]) });
    unshift(state, 30).wrapping_mul(const { inverse(INCREMENT) }).wrapping_sub(1)
}

/// The inverse at 64 bits, by Newton's method: each step doubles the bits that are right.
const fn inverse(odd: u64) -> u64 {
    let mut guess = odd;
    while odd.wrapping_mul(guess) != 1 {
        guess = guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess)));
    }
    guess
}

#[derive(Clone, Copy)]
pub enum Keys {
    Random,
    Ascending,
    NearlyAscending,
    Skewed(Skew),
}

impl Keys {
    #[inline]
    pub fn key(self, index: u64) -> u64 {
        match self {
            Self::Random => mix(index),
            Self::Ascending => index << 1 | 1,
            Self::NearlyAscending => {
                let random = mix(index);
                let bits = if random.is_multiple_of(100) { LATENESS_BITS } else { 10 };
                let place = index + (1 << LATENESS_BITS) - (random >> (64 - bits));
                // Records that share a place are too close to share these bits of their indexes.
                (place << LATENESS_BITS | index & ((1 << LATENESS_BITS) - 1)) << 1 | 1
            }
            Self::Skewed(skew) => mix(skew.rank(index)),
        }
    }

    /// A key among the others, so that an engine cannot rule it out by its range alone.
    pub fn absent_key(self, index: u64) -> u64 {
        match self {
            Self::Random | Self::Skewed(_) => mix(index | 1 << 62),
            Self::Ascending | Self::NearlyAscending => self.key(index) - 1,
        }
    }
}

/// Zipf's law in steps: the ranks 1, 2 to 3, 4 to 7 and so on each get an equal share of writes.
#[derive(Clone, Copy)]
pub struct Skew {
    bits: u32,
}

impl Skew {
    pub fn new(records: u64) -> Self {
        Self { bits: (records.ilog2() + 1).min(MOST_RANK_BITS) }
    }

    /// Every rank is below this.
    pub fn ranks(self) -> usize {
        1 << self.bits
    }

    #[inline]
    pub fn rank(self, index: u64) -> u64 {
        let random = mix(index);
        let first = 1 << (((random >> 32) * u64::from(self.bits)) >> 32);
        first | random & (first - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_keys(keys: Keys) -> Vec<u64> {
        (0..100_000).map(|index| keys.key(index)).collect()
    }

    #[test]
    fn unmix_undoes_mix() {
        for index in (0..1000).chain([1 << 40, u64::MAX]) {
            assert_eq!(unmix(mix(index)), index);
        }
    }

    #[test]
    fn nearly_ascending_keys_are_mostly_near_their_place() {
        assert!(first_keys(Keys::Ascending).is_sorted());
        let keys = first_keys(Keys::NearlyAscending);
        assert!(!keys.is_sorted());
        let far = keys.iter().zip(&keys[2000..]).filter(|(early, late)| early > late).count();
        assert!((500..1500).contains(&far), "{far}");
    }

    #[test]
    fn a_few_skewed_keys_take_many_writes() {
        let keys = first_keys(Keys::Skewed(Skew::new(100_000)));
        let hottest = keys.iter().filter(|&&key| key == mix(1)).count();
        assert!((5000..7000).contains(&hottest), "{hottest}");
        assert_eq!(Skew::new(1_000_000_000).ranks(), 1 << MOST_RANK_BITS);
    }
}
