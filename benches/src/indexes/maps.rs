//! `notree-bench maps`: Wormhole on real paths and the prefix tree on 8-byte keys, beside their peers.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::path::PathBuf;
use std::thread;

use anyhow::{Context, Result, ensure};
use crossbeam_skiplist::SkipMap;
use notree::index::prefix_tree::PrefixTree;
use notree::index::wormhole::Wormhole;

use super::{median, print, seconds};

const ROUNDS: usize = 5;

#[derive(clap::Args)]
pub struct Arguments {
    /// A zstd file with one path per line
    #[arg(long, value_name = "FILE", default_value = "../shared/data/repo_paths.txt.zst")]
    paths: PathBuf,
    /// How many 8-byte keys
    #[arg(long, value_name = "N", default_value = "1000000")]
    records: std::num::NonZeroU32,
}

/// Keys with their values, in the order of the inserts and in that of the lookups.
struct Keys<K> {
    inserted: Vec<(K, u32)>,
    sought: Vec<(K, u32)>,
}

impl<K: Clone> Keys<K> {
    fn new(keys: impl IntoIterator<Item = K>, is_shuffled: bool) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut keys: Vec<_> = keys.into_iter().zip(0..).collect();
        // Copying puts the keys side by side in memory, so that reading them is not what is timed.
        let mut next_order = || {
            if is_shuffled {
                random.shuffle(&mut keys);
            }
            keys.clone()
        };
        Self { inserted: next_order(), sought: next_order() }
    }

    /// Nanoseconds for each insert, each lookup, and each lookup when two threads share them.
    fn measure<M: Default + Sync>(
        &self,
        insert: impl Fn(&mut M, &K, u32),
        get: impl Fn(&M, &K) -> Option<u32> + Sync,
    ) -> Result<[f64; 3]>
    where
        K: Sync,
    {
        let mut map = M::default();
        let ((), inserting) =
            seconds(|| self.inserted.iter().for_each(|(key, value)| insert(&mut map, key, *value)));
        let finds =
            |keys: &[(K, u32)]| keys.iter().all(|(key, value)| get(&map, key) == Some(*value));
        let (found, alone) = seconds(|| finds(&self.sought));
        let (found_together, together) = seconds(|| {
            let (first, second) = self.sought.split_at(self.sought.len() / 2);
            thread::scope(|scope| {
                let other = scope.spawn(|| finds(second));
                finds(first) & other.join().unwrap_or(false)
            })
        });
        ensure!(found && found_together, "{} lost a key", std::any::type_name::<M>());
        Ok([inserting, alone, together].map(|time| time * 1e9 / self.sought.len() as f64))
    }
}

/// Prints the medians of some rounds, in each of which the maps take turns.
fn compare<const MAPS: usize>(
    keys: &str,
    names: [&str; MAPS],
    round: impl Fn() -> Result<[[f64; 3]; MAPS]>,
) -> Result<()> {
    let rounds = (0..ROUNDS).map(|_| round()).collect::<Result<Vec<_>>>()?;
    let figure =
        |map: usize, column: usize| median(rounds.iter().map(|round| round[map][column]).collect());
    let figures = (0..MAPS).map(|map| (0..3).map(|column| Some(figure(map, column))).collect());
    Ok(print([keys, "insert ns", "lookup ns", "on two threads"], names.into_iter().zip(figures))?)
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let text = std::fs::File::open(&arguments.paths).and_then(zstd::decode_all);
    let text = text.with_context(|| format!("cannot read {}", arguments.paths.display()))?;
    let mut lines: Vec<_> =
        text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).collect();
    lines.sort_unstable();
    lines.dedup();
    // The ART takes no key that is a prefix of another, so its keys end in a zero byte.
    let paths =
        Keys::new(lines.into_iter().map(CString::new).collect::<Result<Vec<_>, _>>()?, true);
    compare("shuffled paths", ["Wormhole", "BTreeMap", "crossbeam-skiplist", "blart"], || {
        Ok([
            paths.measure(
                |map: &mut Wormhole<u32>, key, value| _ = map.insert(key.as_bytes(), value),
                |map, key| map.get(key.as_bytes()),
            )?,
            paths.measure(
                |map: &mut BTreeMap<Box<[u8]>, u32>, key, value| {
                    _ = map.insert(key.as_bytes().into(), value)
                },
                |map, key| map.get(key.as_bytes()).copied(),
            )?,
            paths.measure(
                |map: &mut SkipMap<Box<[u8]>, u32>, key, value| {
                    _ = map.insert(key.as_bytes().into(), value)
                },
                |map, key| map.get(key.as_bytes()).map(|entry| *entry.value()),
            )?,
            paths.measure(
                |map: &mut blart::TreeMap<CString, u32>, key, value| {
                    _ = map.insert(key.clone(), value)
                },
                |map, key| map.get(key).copied(),
            )?,
        ])
    })?;

    for (name, is_uniform) in [("sequential 8-byte keys", false), ("uniform 8-byte keys", true)] {
        let mut random = fastrand::Rng::with_seed(2);
        let numbers = (0..arguments.records.get())
            .map(|index| if is_uniform { random.u64(..) } else { index.into() });
        let keys = Keys::new(numbers.map(u64::to_be_bytes), is_uniform);
        compare(name, ["prefix tree", "BTreeMap of the bytes", "BTreeMap of u64"], || {
            Ok([
                keys.measure(
                    |map: &mut PrefixTree<u32>, key, value| map.insert(key, value),
                    |map, key| map.get(key).next().copied(),
                )?,
                keys.measure(
                    |map: &mut BTreeMap<[u8; 8], u32>, key, value| _ = map.insert(*key, value),
                    |map, key| map.get(key).copied(),
                )?,
                keys.measure(
                    |map: &mut BTreeMap<u64, u32>, key, value| {
                        _ = map.insert(u64::from_be_bytes(*key), value)
                    },
                    |map, key| map.get(&u64::from_be_bytes(*key)).copied(),
                )?,
            ])
        })?;
    }
    Ok(())
}
