//! What long chains of changes in the open run have come to. A counter may be changed a million
//! times in one run, and each reader should fold only what has been added since the last.

use std::collections::HashMap;

use crate::store::base::{Mutex, Rank};

/// The changes of one key up to that at an offset, folded. It is no larger than they are.
#[derive(Clone)]
pub(super) struct FoldedChain {
    pub offset: u32,
    pub value: Vec<u8>,
}

pub(super) struct Remembered(Mutex<HashMap<Box<[u8]>, FoldedChain>>);

impl Default for Remembered {
    fn default() -> Self {
        Self(Mutex::new(Rank::OpenFolds, HashMap::new()))
    }
}

impl Remembered {
    pub fn get(&self, key: &[u8]) -> Option<FoldedChain> {
        self.0.lock().get(key).cloned()
    }

    /// A reader of an earlier moment leaves what a later one has found.
    pub fn note(&self, key: &[u8], offset: u32, value: &[u8]) {
        let mut all = self.0.lock();
        if all.get(key).is_none_or(|known| known.offset < offset) {
            all.insert(key.into(), FoldedChain { offset, value: value.to_vec() });
        }
    }
}
