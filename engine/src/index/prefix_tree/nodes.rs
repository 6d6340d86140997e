//! The inner nodes: arrays of 32-bit slots, one slot per digit, all in one arena.
//!
//! The first nodes are the *spine*: the path of a key that starts with 64 zero bits. They are
//! allocated up front and never freed, and node `n` lies behind `n` zero digits. So the head of the
//! arena is itself the bypass jumper array, indexed by a key's count of leading zero digits.
//!
//! A node's parent and position are kept apart from its slots. A descent reads them only where
//! digits were skipped, and they let every other walk do without a stack.
//!
//! Invariant: every node off the spine has at least two children.

use std::num::NonZeroU32;

use notree_formats::arrays;

use notree_formats::vector::prefetch;

use super::arena::{REFERENCE_BITS, Reference};
use super::digits::{PrefixLength, padded_word};

const SPINE_BITS: usize = u64::BITS as usize;

const EMPTY: u32 = 0;
const INDEX_MASK: u32 = (1 << REFERENCE_BITS) - 1;
/// Set in a slot that refers to a node and not to a leaf.
const EXPANDED: u32 = 1 << 31;
/// Set beside `EXPANDED` if the node does not branch on the very next digit.
const SKIPS: u32 = 1 << REFERENCE_BITS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Node(usize);

pub(super) const ROOT: Node = Node(0);

/// A node's number, followed by the bits of a digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Child {
    Empty,
    /// The shortest of the twins in the slot.
    Leaf(Reference),
    Node(Node),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Ascending,
    Descending,
}

#[derive(Clone, Copy, Default)]
struct Header {
    parent_slot: u32,
    position: u32,
}

#[derive(Clone)]
pub(super) struct Nodes {
    prefix_length: PrefixLength,
    slots: Vec<u32>,
    headers: Vec<Header>,
    /// Free nodes are empty but for their first slot, which names the next. The root ends the list.
    first_free: Node,
}

impl Nodes {
    pub(super) fn new(prefix_length: PrefixLength) -> Self {
        let mut nodes =
            Self { prefix_length, slots: Vec::new(), headers: Vec::new(), first_free: ROOT };
        let mut parent = nodes.allocate(0);
        for depth in 1..nodes.spine_length() {
            let node = nodes.allocate(depth * prefix_length.bits());
            nodes.set(nodes.slot(parent, 0), Child::Node(node));
            parent = node;
        }
        nodes
    }

    pub(super) fn free(&mut self) {
        arrays::release(&mut self.slots);
        arrays::release(&mut self.headers);
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.slots.capacity() * size_of::<u32>() + self.headers.capacity() * size_of::<Header>()
    }

    #[inline]
    pub(super) fn prefix_length(&self) -> PrefixLength {
        self.prefix_length
    }

    /// The position of the digit on which `node` branches.
    #[inline]
    pub(super) fn position(&self, node: Node) -> usize {
        self.headers[node.0].position as usize
    }

    /// The slot that refers to `node`, which must not be the root.
    #[inline]
    pub(super) fn parent_slot(&self, node: Node) -> Slot {
        Slot(self.headers[node.0].parent_slot as usize)
    }

    #[inline]
    pub(super) fn owner(&self, slot: Slot) -> Node {
        Node(slot.0 >> self.prefix_length.bits())
    }

    /// The slot for `key` in `node`, which branches at `position`.
    #[inline]
    pub(super) fn slot_for(&self, node: Node, key: &[u8], position: usize) -> Slot {
        self.slot(node, self.prefix_length.digit(key, position))
    }

    #[inline]
    pub(super) fn child(&self, slot: Slot) -> Child {
        let content = self.slots[slot.0];
        if content & EXPANDED != 0 {
            return Child::Node(Node((content & INDEX_MASK) as usize));
        }
        NonZeroU32::new(content).map_or(Child::Empty, |number| Child::Leaf(Reference(number)))
    }

    /// The child of a slot that is known to hold a leaf.
    #[inline]
    pub(super) fn leaf(&self, slot: Slot) -> Reference {
        let Child::Leaf(leaf) = self.child(slot) else { unreachable!("the slot holds no leaf") };
        leaf
    }

    #[inline]
    pub(super) fn set(&mut self, slot: Slot, child: Child) {
        self.slots[slot.0] = match child {
            Child::Empty => EMPTY,
            Child::Leaf(leaf) => leaf.0.get(),
            Child::Node(node) => {
                self.headers[node.0].parent_slot = slot.0 as u32;
                let next_position = self.position(self.owner(slot)) + self.prefix_length.bits();
                let skips = if self.position(node) == next_position { 0 } else { SKIPS };
                EXPANDED | skips | node.0 as u32
            }
        };
    }

    /// The deepest node of the spine that lies on the path of `key`, and its position.
    #[inline]
    pub(super) fn bypass(&self, key: &[u8]) -> (Node, usize) {
        let zero_bits = (padded_word(key, 0).leading_zeros() as usize).min(SPINE_BITS - 1);
        let zero_digits = self.prefix_length.digits_in(zero_bits);
        (Node(zero_digits), zero_digits * self.prefix_length.bits())
    }

    /// Follows `key` to a slot that holds no node, and tells whether any digit went unchecked.
    #[inline(always)]
    pub(super) fn descend(&self, key: &[u8]) -> (Slot, bool) {
        // With a constant prefix length a step takes so few instructions that the processor gets
        // on to the next search while this one waits for memory.
        match self.prefix_length {
            PrefixLength::FourBits => self.descend_by(PrefixLength::FourBits, key),
            other => self.descend_by(other, key),
        }
    }

    #[inline(always)]
    fn descend_by(&self, prefix_length: PrefixLength, key: &[u8]) -> (Slot, bool) {
        let bits = prefix_length.bits();
        let (Node(mut node), mut position) = self.bypass(key);
        let mut skipped = false;
        loop {
            let mut digits = padded_word(key, position / 64 * 8) << (position % 64);
            let content = loop {
                let digit = (digits >> (64 - bits)) as usize;
                let slot = node << bits | digit;
                let content = self.slots[slot];
                if content & EXPANDED == 0 {
                    return (Slot(slot), skipped);
                }
                node = (content & INDEX_MASK) as usize;
                position += bits;
                digits <<= bits;
                if content & SKIPS != 0 || position % 64 == 0 {
                    break content;
                }
            };
            if content & SKIPS != 0 {
                position = self.position(Node(node));
                skipped = true;
            }
        }
    }

    /// Takes one step from a slot along the path of `key`, if the slot holds a node. `position` is that
    /// of the digit which chose the slot.
    #[inline(always)]
    pub(super) fn step(
        &self,
        key: &[u8],
        (slot, position): (Slot, usize),
    ) -> Option<(Slot, usize)> {
        let content = self.slots[slot.0];
        let node = (content & EXPANDED != 0).then_some(Node((content & INDEX_MASK) as usize))?;
        let skips = content & SKIPS != 0;
        let position =
            if skips { self.position(node) } else { position + self.prefix_length.bits() };
        let slot = self.slot_for(node, key, position);
        prefetch(&self.slots, slot.0);
        Some((slot, position))
    }

    /// Puts a new node that branches at `position` between `slot` and its child.
    #[inline]
    pub(super) fn expand(&mut self, slot: Slot, position: usize, child_digit: usize) -> Node {
        let node = self.allocate(position);
        self.set(self.slot(node, child_digit), self.child(slot));
        self.set(slot, Child::Node(node));
        node
    }

    /// Empties `slot`, and collapses its node if that has only one child left.
    pub(super) fn vacate(&mut self, slot: Slot) {
        self.set(slot, Child::Empty);
        let node = self.owner(slot);
        if node.0 < self.spine_length() {
            return;
        }
        let mut occupied = (0..=self.prefix_length.greatest_digit())
            .map(|digit| self.slot(node, digit))
            .filter(|slot| self.slots[slot.0] != EMPTY);
        if let (Some(only), None) = (occupied.next(), occupied.next()) {
            self.set(self.parent_slot(node), self.child(only));
            self.set(only, Child::Empty);
            let link = self.slot(node, 0);
            self.slots[link.0] = self.first_free.0 as u32;
            self.first_free = node;
        }
    }

    /// The slot at which a walk in `direction` enters `node`.
    #[inline]
    pub(super) fn entrance(&self, node: Node, direction: Direction) -> Slot {
        match direction {
            Direction::Ascending => self.slot(node, 0),
            Direction::Descending => self.slot(node, self.prefix_length.greatest_digit()),
        }
    }

    /// The next slot in `direction` that is neither above nor below `slot`.
    #[inline]
    pub(super) fn neighbour(&self, mut slot: Slot, direction: Direction) -> Option<Slot> {
        loop {
            let node = self.owner(slot);
            let next = match direction {
                Direction::Ascending => Slot(slot.0 + 1),
                Direction::Descending => Slot(slot.0.wrapping_sub(1)),
            };
            if self.owner(next) == node {
                return Some(next);
            }
            if node == ROOT {
                return None;
            }
            slot = self.parent_slot(node);
        }
    }

    /// The first slot with a leaf that a walk in `direction` meets in, below or beyond `slot`.
    #[inline]
    pub(super) fn first_leaf_slot(&self, mut slot: Slot, direction: Direction) -> Option<Slot> {
        loop {
            slot = match self.child(slot) {
                Child::Leaf(_) => return Some(slot),
                Child::Node(node) => self.entrance(node, direction),
                Child::Empty => self.neighbour(slot, direction)?,
            };
        }
    }

    #[inline]
    fn slot(&self, node: Node, digit: usize) -> Slot {
        Slot(node.0 << self.prefix_length.bits() | digit)
    }

    fn spine_length(&self) -> usize {
        self.prefix_length.digits_in(SPINE_BITS)
    }

    fn allocate(&mut self, position: usize) -> Node {
        let mut node = self.first_free;
        if node == ROOT {
            node = Node(self.headers.len());
            let last_slot = self.entrance(node, Direction::Descending);
            assert!(
                node.0 <= INDEX_MASK as usize && u32::try_from(last_slot.0).is_ok(),
                "too many nodes for a prefix tree"
            );
            self.slots.resize(last_slot.0 + 1, EMPTY);
            self.headers.push(Header::default());
        } else {
            let link = self.slot(node, 0);
            self.first_free = Node(std::mem::replace(&mut self.slots[link.0], EMPTY) as usize);
        }
        self.headers[node.0].position = position as u32;
        node
    }
}
