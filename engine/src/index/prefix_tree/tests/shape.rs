//! Where keys hang in the tree, and what they cost.

use super::PREFIX_LENGTHS;
use crate::index::prefix_tree::PrefixTree;
use crate::index::prefix_tree::nodes::ROOT;

/// The positions of the nodes from the root down to the leaf of `key`.
fn path<V>(tree: &PrefixTree<V>, key: &[u8]) -> Vec<usize> {
    let nodes = &tree.nodes;
    let mut node = nodes.owner(tree.find(key).expect("the key is present").slot);
    let mut positions = vec![nodes.position(node)];
    while node != ROOT {
        node = nodes.owner(nodes.parent_slot(node));
        positions.insert(0, nodes.position(node));
    }
    positions
}

/// The paper numbers the levels of its 16-bit tree from 4 at the root down to 1.
fn level(position: usize) -> usize {
    4 - position / 4
}

fn levels(tree: &PrefixTree<()>, key: u16) -> Vec<usize> {
    path(tree, &key.to_be_bytes()).into_iter().map(level).collect()
}

#[test]
fn key_107_bypasses_its_leading_zeros_to_level_2() {
    let mut tree = PrefixTree::new();
    let key = 107u16.to_be_bytes();
    tree.insert(&key, ());

    let (node, position) = tree.nodes.bypass(&key);
    assert_eq!(level(position), 2);
    assert_eq!(node, tree.nodes.owner(tree.find(&key).unwrap().slot));
    assert_eq!(levels(&tree, 107), [4, 3, 2]);
}

#[test]
fn key_65409_stays_on_level_4_until_61451_expands_level_3() {
    let mut tree = PrefixTree::new();
    tree.insert(&107u16.to_be_bytes(), ());
    tree.insert(&65_409u16.to_be_bytes(), ());
    assert_eq!(levels(&tree, 65_409), [4]);

    tree.insert(&61_451u16.to_be_bytes(), ());
    assert_eq!(levels(&tree, 65_409), [4, 3]);
    assert_eq!(levels(&tree, 61_451), [4, 3]);

    tree.remove(&65_409u16.to_be_bytes());
    assert_eq!(levels(&tree, 61_451), [4]);
    assert_eq!(levels(&tree, 107), [4, 3, 2]);
}

#[test]
fn a_long_shared_prefix_takes_one_node() {
    let key = |last: u8| [vec![0xab; 60 << 10], vec![last]].concat();
    for prefix_length in PREFIX_LENGTHS {
        let mut tree = PrefixTree::with_prefix_length(prefix_length);
        tree.insert(&key(0x00), ());
        tree.insert(&key(0x80), ());
        assert_eq!(path(&tree, &key(0x80)), [0, 8 * (60 << 10)]);
    }
}

#[test]
fn the_shape_depends_only_on_the_keys() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut keys: Vec<_> =
        (0..2000).map(|_| (random.u64(..) & 0x1101_0030_0000_0f01).to_be_bytes()).collect();
    keys.sort_unstable();
    keys.dedup();
    random.shuffle(&mut keys);
    let (kept, removed) = keys.split_at(50);
    for prefix_length in PREFIX_LENGTHS {
        let mut shrunk = PrefixTree::with_prefix_length(prefix_length);
        keys.iter().rev().for_each(|key| shrunk.insert(key, ()));
        removed.iter().for_each(|key| assert!(shrunk.remove(key)));
        let mut fresh = PrefixTree::with_prefix_length(prefix_length);
        kept.iter().for_each(|key| fresh.insert(key, ()));
        for key in kept {
            assert_eq!(path(&shrunk, key), path(&fresh, key));
        }
    }
}

#[test]
fn a_very_deep_tree_needs_no_stack() {
    const KEY_BYTES: usize = 1000;
    let with_bit_cleared = |bit: usize| {
        let mut key = vec![0xff; KEY_BYTES];
        key[bit / 8] ^= 0x80 >> (bit % 8);
        key
    };
    let work = move || {
        let mut tree = PrefixTree::with_prefix_length(PREFIX_LENGTHS[0]);
        (0..8 * KEY_BYTES).rev().for_each(|bit| tree.insert(&with_bit_cleared(bit), bit));
        assert_eq!(path(&tree, &with_bit_cleared(8 * KEY_BYTES - 1)).len(), 8 * KEY_BYTES - 1);
        let bits = tree.iter().flat_map(|(_, values)| values.copied());
        assert!(bits.clone().eq(0..8 * KEY_BYTES));
        assert_eq!(tree.clone().iter().rev().count(), bits.count());
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn removed_keys_make_room_for_new_ones() {
    let key = |number: u64| number.wrapping_mul(0x9e37_79b9_7f4a_7c15).to_be_bytes().repeat(8);
    let mut tree = PrefixTree::new();
    let mut full_bytes = 0;
    for number in 0..50_000 {
        tree.insert(&key(number), 0);
        tree.insert(&key(number), 1);
        match number.checked_sub(500) {
            Some(oldest) => assert!(tree.remove(&key(oldest))),
            None => full_bytes = tree.memory_bytes(),
        }
    }
    assert!(tree.memory_bytes() <= 3 * full_bytes, "{} of {full_bytes}", tree.memory_bytes());
}

#[test]
fn a_short_key_costs_at_most_one_node_and_one_leaf() {
    const KEYS: usize = 1 << 14;
    const NODE_BYTES: usize = 72;
    const LEAF_BYTES: usize = 24;
    // Every digit is 0 or 1, so every node has the least number of children.
    let sparse = |number| u64::from_str_radix(&format!("{number:b}"), 16).unwrap().to_be_bytes();
    let mut tree = PrefixTree::new();
    (0..KEYS - 16).for_each(|number| tree.insert(&sparse(number), 0u32));
    assert!(tree.memory_bytes() <= KEYS * (NODE_BYTES + LEAF_BYTES), "{}", tree.memory_bytes());
}
