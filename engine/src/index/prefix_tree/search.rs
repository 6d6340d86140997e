//! Finding where a key is, or where it would be.
//!
//! Invariant: all keys below a node agree on every digit before the node's position. So any one of
//! them can stand witness for the digits that a descent has skipped, and one comparison is enough.

use smallvec::SmallVec;

use super::arena::Reference;
use super::leaves::Leaves;
use super::nodes::{Child, Direction, Nodes, Slot};

/// Where a key is: its leaf, and the slot that it shares with its twins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Entry {
    pub(super) slot: Slot,
    pub(super) leaf: Reference,
}

/// Where a key belongs.
pub(super) enum Place {
    /// In an empty slot.
    Vacant { slot: Slot },
    /// Among the leaves of a slot, which may include the key itself.
    Twins { slot: Slot, shortest: Reference },
    /// Before or after everything below a slot, from which it first differs at `position`.
    Beside { slot: Slot, position: usize, resident_digit: usize },
}

#[inline(always)]
pub(super) fn find<V>(nodes: &Nodes, leaves: &Leaves<V>, key: &[u8]) -> Option<Entry> {
    let (slot, _) = nodes.descend(key);
    let Child::Leaf(shortest) = nodes.child(slot) else { return None };
    let leaf = leaves.twins(shortest).find(|&twin| leaves.has_key(twin, key))?;
    Some(Entry { slot, leaf })
}

#[inline(always)]
pub(super) fn locate<V>(nodes: &Nodes, leaves: &Leaves<V>, key: &[u8]) -> Place {
    let (mut slot, skipped) = nodes.descend(key);
    let witness = match nodes.child(slot) {
        Child::Leaf(leaf) => leaf,
        _ if !skipped => return Place::Vacant { slot },
        _ => {
            let entrance = nodes.entrance(nodes.owner(slot), Direction::Ascending);
            let first = nodes.first_leaf_slot(entrance, Direction::Ascending);
            nodes.leaf(first.expect("a node off the spine has children"))
        }
    };
    let witness_key = leaves.key(witness);
    let Some(position) = nodes.prefix_length().first_difference(key, witness_key) else {
        return Place::Twins { slot, shortest: witness };
    };
    if skipped {
        if nodes.position(nodes.owner(slot)) == position {
            return Place::Vacant { slot };
        }
        // The key left the path at a skipped digit, and the descent went too far.
        while nodes.position(nodes.owner(slot)) > position {
            slot = nodes.parent_slot(nodes.owner(slot));
        }
    }
    let resident_digit = nodes.prefix_length().digit(witness_key, position);
    Place::Beside { slot, position, resident_digit }
}

/// Brings the paths of some keys into the processor's cache. They are followed side by side, a
/// level at a time, so that their waits for memory overlap.
pub(super) fn prefetch<'k, V>(
    nodes: &Nodes,
    leaves: &Leaves<V>,
    keys: impl Iterator<Item = &'k [u8]>,
) {
    let start = |key| {
        let (node, position) = nodes.bypass(key);
        (key, (nodes.slot_for(node, key, position), position))
    };
    let mut descents = SmallVec::<[_; 32]>::from_iter(keys.map(start));
    while !descents.is_empty() {
        descents.retain(|(key, place)| match nodes.step(key, *place) {
            Some(next) => {
                *place = next;
                true
            }
            None => {
                if let Child::Leaf(leaf) = nodes.child(place.0) {
                    leaves.prefetch(leaf);
                }
                false
            }
        });
    }
}
