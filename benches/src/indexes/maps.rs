//! `notree-bench maps`: Wormhole on real paths and the prefix tree on 8-byte keys, beside their peers.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::path::PathBuf;
use std::thread;

use anyhow::{Context, Result, ensure};
use crossbeam_skiplist::SkipMap;
use notree::index::prefix_tree::PrefixTree;
use notree::index::wormhole::Wormhole;

use super::{BATCHES, median, print, seconds};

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
    ) -> Result<Vec<Option<f64>>>
    where
        K: Sync,
    {
        let mut times = [const { Vec::new() }; 3];
        for _ in 0..BATCHES {
            let mut map = M::default();
            let ((), inserting) = seconds(|| {
                self.inserted.iter().for_each(|(key, value)| insert(&mut map, key, *value))
            });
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
            for (times, time) in times.iter_mut().zip([inserting, alone, together]) {
                times.push(time * 1e9 / self.sought.len() as f64);
            }
        }
        Ok(times.map(median).map(Some).into())
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let headings = |name| [name, "insert ns", "lookup ns", "on two threads"];
    let text = std::fs::File::open(&arguments.paths).and_then(zstd::decode_all);
    let text = text.with_context(|| format!("cannot read {}", arguments.paths.display()))?;
    let mut lines: Vec<_> =
        text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).collect();
    lines.sort_unstable();
    lines.dedup();
    // The ART takes no key that is a prefix of another, so its keys end in a zero byte.
    let paths =
        Keys::new(lines.into_iter().map(CString::new).collect::<Result<Vec<_>, _>>()?, true);
    print(
        headings("shuffled paths"),
        [
            (
                "Wormhole",
                paths.measure(
                    |map: &mut Wormhole<u32>, key, value| _ = map.insert(key.as_bytes(), value),
                    |map, key| map.get(key.as_bytes()),
                )?,
            ),
            (
                "BTreeMap",
                paths.measure(
                    |map: &mut BTreeMap<Box<[u8]>, u32>, key, value| {
                        _ = map.insert(key.as_bytes().into(), value)
                    },
                    |map, key| map.get(key.as_bytes()).copied(),
                )?,
            ),
            (
                "crossbeam-skiplist",
                paths.measure(
                    |map: &mut SkipMap<Box<[u8]>, u32>, key, value| {
                        _ = map.insert(key.as_bytes().into(), value)
                    },
                    |map, key| map.get(key.as_bytes()).map(|entry| *entry.value()),
                )?,
            ),
            (
                "blart",
                paths.measure(
                    |map: &mut blart::TreeMap<CString, u32>, key, value| {
                        _ = map.insert(key.clone(), value)
                    },
                    |map, key| map.get(key).copied(),
                )?,
            ),
        ],
    )?;

    for (name, is_uniform) in [("sequential 8-byte keys", false), ("uniform 8-byte keys", true)] {
        let mut random = fastrand::Rng::with_seed(2);
        let numbers = (0..arguments.records.get())
            .map(|index| if is_uniform { random.u64(..) } else { index.into() });
        let keys = Keys::new(numbers, is_uniform);
        print(
            headings(name),
            [
                (
                    "prefix tree",
                    keys.measure(
                        |map: &mut PrefixTree<u32>, key, value| {
                            map.insert(&key.to_be_bytes(), value)
                        },
                        |map, key| map.get(&key.to_be_bytes()).next().copied(),
                    )?,
                ),
                (
                    "BTreeMap of u64",
                    keys.measure(
                        |map: &mut BTreeMap<u64, u32>, key, value| _ = map.insert(*key, value),
                        |map, key| map.get(key).copied(),
                    )?,
                ),
            ],
        )?;
    }
    Ok(())
}
