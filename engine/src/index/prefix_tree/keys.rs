//! The bytes of the keys: short keys inside their leaf, long keys side by side in one buffer.
//!
//! Invariant: the buffer holds each live long key once, and `dead_bytes` counts the rest.

use notree_formats::arrays;

/// The most that fits into the twelve bytes which a long key's description takes anyway.
const INLINE_BYTES: usize = 10;

/// Keeps every bit position of a key within 32 bits.
const KEY_LIMIT_BYTES: usize = 1 << 29;

#[derive(Clone, Copy)]
pub(super) enum StoredKey {
    Inline { length: u8, bytes: [u8; INLINE_BYTES] },
    Buffered { start: u32, length: u32 },
}

#[derive(Clone, Default)]
pub(super) struct Keys {
    buffer: Vec<u8>,
    dead_bytes: usize,
}

impl Keys {
    pub(super) fn free(&mut self) {
        arrays::release(&mut self.buffer);
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.buffer.capacity()
    }

    #[inline]
    pub(super) fn store(&mut self, key: &[u8]) -> StoredKey {
        if key.len() <= INLINE_BYTES {
            let mut bytes = [0; INLINE_BYTES];
            bytes[..key.len()].copy_from_slice(key);
            return StoredKey::Inline { length: key.len() as u8, bytes };
        }
        assert!(key.len() < KEY_LIMIT_BYTES, "the key is too long for a prefix tree");
        let start = u32::try_from(self.buffer.len()).expect("too many key bytes for a prefix tree");
        self.buffer.extend_from_slice(key);
        StoredKey::Buffered { start, length: key.len() as u32 }
    }

    #[inline]
    pub(super) fn get<'a>(&'a self, key: &'a StoredKey) -> &'a [u8] {
        match key {
            StoredKey::Inline { length, bytes } => &bytes[..usize::from(*length)],
            StoredKey::Buffered { start, length } => {
                &self.buffer[*start as usize..][..*length as usize]
            }
        }
    }

    pub(super) fn release(&mut self, key: StoredKey) {
        if let StoredKey::Buffered { length, .. } = key {
            self.dead_bytes += length as usize;
        }
    }

    /// Whether compacting would free more than it copies, and more than `overhead_bytes` besides.
    pub(super) fn is_worth_compacting(&self, overhead_bytes: usize) -> bool {
        self.dead_bytes > self.buffer.len() - self.dead_bytes + overhead_bytes
    }

    /// Moves the keys to a buffer without gaps. Keys vary in length, so a free list would fragment.
    pub(super) fn compact<'a>(&mut self, live_keys: impl Iterator<Item = &'a mut StoredKey>) {
        let buffer = Vec::with_capacity(self.buffer.len() - self.dead_bytes);
        let old = std::mem::replace(self, Self { buffer, dead_bytes: 0 });
        for key in live_keys {
            *key = self.store(old.get(key));
        }
    }
}
