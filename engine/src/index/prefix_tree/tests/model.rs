//! Seeded operations give the same answers on a prefix tree as on a `BTreeMap`.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

use fastrand::Rng;

use super::PREFIX_LENGTHS;
use crate::index::prefix_tree::{PrefixTree, Values};

/// Values are newest first.
type Model = BTreeMap<Vec<u8>, Vec<u8>>;
type MakeKey = fn(&mut Rng) -> Vec<u8>;

#[test]
fn short_keys_that_are_prefixes_and_twins_of_one_another() {
    check(|random| {
        (0..random.usize(..5)).map(|_| [0, 0, 1, 0x80, 0xff][random.usize(..5)]).collect()
    });
}

#[test]
fn integers_of_every_magnitude() {
    check(|random| (random.u64(..) >> random.u32(..64)).to_be_bytes().to_vec());
}

#[test]
fn long_keys_that_are_nearly_all_zeros() {
    check(|random| with_flipped_bits(vec![0; random.usize(1..24)], random));
}

#[test]
fn long_keys_that_share_most_bits() {
    check(|random| with_flipped_bits(vec![0xa5; 20 * random.usize(1..5)], random));
}

fn with_flipped_bits(mut key: Vec<u8>, random: &mut Rng) -> Vec<u8> {
    for _ in 0..random.usize(..3) {
        let offset = random.usize(..key.len());
        key[offset] ^= 1 << random.u32(..8);
    }
    key
}

fn check(make_key: MakeKey) {
    for prefix_length in PREFIX_LENGTHS {
        for seed in 0..6 {
            println!("{prefix_length:?}, seed {seed}");
            let mut random = Rng::with_seed(seed);
            let keys: Vec<_> = (0..10 << seed).map(|_| make_key(&mut random)).collect();
            let mut tree = PrefixTree::with_prefix_length(prefix_length);
            let mut model = Model::new();
            // Growing and shrinking in turns makes the tree reuse what it has freed.
            for insert_percent in [80, 10, 60, 0] {
                for _ in 0..1000 {
                    let key = &keys[random.usize(..keys.len())];
                    change(&mut tree, &mut model, key, insert_percent, &mut random);
                    let probes = [make_key(&mut random), keys[random.usize(..keys.len())].clone()];
                    compare(&tree, &model, &probes, &mut random);
                }
                assert_eq!(
                    tree.iter().map(owned).collect::<Vec<_>>(),
                    Vec::from_iter(model.clone())
                );
            }
        }
    }
}

fn change(
    tree: &mut PrefixTree<u8>,
    model: &mut Model,
    key: &[u8],
    insert_percent: u32,
    random: &mut Rng,
) {
    let value = random.u8(..4);
    if random.u32(..100) < insert_percent {
        tree.insert(key, value);
        model.entry(key.to_vec()).or_default().insert(0, value);
    } else if random.bool() {
        assert_eq!(tree.remove(key), model.remove(key).is_some());
    } else {
        let mut values = model.remove(key).unwrap_or_default();
        let index = values.iter().position(|&other| other == value);
        assert_eq!(tree.remove_value(key, &value), index.map(|index| values.remove(index)));
        if !values.is_empty() {
            model.insert(key.to_vec(), values);
        }
    }
}

fn compare(tree: &PrefixTree<u8>, model: &Model, probes: &[Vec<u8>; 2], random: &mut Rng) {
    assert_eq!((tree.len(), tree.is_empty()), (model.len(), model.is_empty()));
    for key in probes {
        assert!(tree.get(key).eq(model.get(key).into_iter().flatten()), "get {key:?}");
    }

    let mut bound = || {
        let key = probes[random.usize(..2)].as_slice();
        [Bound::Included(key), Bound::Excluded(key), Bound::Unbounded][random.usize(..3)]
    };
    let bounds = (bound(), bound());
    // `BTreeMap::range` panics on inverted bounds, which have to be covered too.
    let mut expected =
        model.iter().filter(|(key, _)| RangeBounds::<[u8]>::contains(&bounds, &key[..]));
    let mut actual = tree.range(bounds);
    for _ in 0..12 {
        let (actual, expected) = if random.bool() {
            (actual.next(), expected.next())
        } else {
            (actual.next_back(), expected.next_back())
        };
        let expected = expected.map(|(key, values)| (key.clone(), values.clone()));
        assert_eq!(actual.map(owned), expected, "range {bounds:?}");
    }
}

fn owned((key, values): (&[u8], Values<'_, u8>)) -> (Vec<u8>, Vec<u8>) {
    (key.to_vec(), values.copied().collect())
}
