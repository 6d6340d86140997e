//! Runs and merges under plans so small that a few thousand records take many passes.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::destination::write_lines;
use super::merge::Merger;
use super::plan::{Keep, Plan};
use super::record::Key;
use super::runs::{Spares, make_runs};
use crate::resources::Resources;

/// Stands for a key with a null.
const NULL_KEY: &[u8] = b"\xff";

fn random_keys(random: &mut Rng) -> Vec<Vec<u8>> {
    let (count, shape) = (random.usize(..3000), random.u8(..7));
    let key = |row: usize| match shape {
        _ if random.u8(..20) == 0 && shape % 2 == 0 => NULL_KEY.to_vec(),
        0 => random.u64(..).to_string().into_bytes(),
        1 => b"one key".to_vec(),
        2 => Vec::from_iter((0..random.usize(..20)).map(|_| u8::from(random.u8(..9) == 0))),
        3 => format!("{:08}", row / 3).into_bytes(),
        4 => format!("{:08}", count - row).into_bytes(),
        5 => format!("{0}{1:>300}{0}{2}", random.u8(..3), random.u8(..3), random.u8(..)).into(),
        _ => (random.u32(..) >> random.u32(..32)).to_be_bytes().map(|byte| byte / 2).to_vec(),
    };
    (0..count).map(key).collect()
}

/// Gives the numbers of the rows, and how many runs there were before and after the first merges.
fn sort(keys: &[Vec<u8>], plan: &Plan, random: &mut Rng) -> (Vec<usize>, [usize; 2]) {
    let (folder, spares) = (tempfile::tempdir().unwrap(), Spares::new());
    let rows = Vec::from_iter(keys.iter().enumerate());
    let (runs, ()) = make_runs(plan, folder.path(), &spares, |add| {
        rows.chunks(random.usize(1..100)).try_for_each(|chunk| {
            let mut block = spares.block();
            for &(number, key) in chunk {
                block.push(|row| {
                    row.extend(number.to_le_bytes());
                    Ok(Key::Apart { bytes: key, has_null: key == NULL_KEY })
                })?;
            }
            add(block)
        })
    })
    .unwrap();
    let (merger, made) = (Merger { plan, resources: &Resources::default() }, runs.len());
    let runs = merger.reduce(runs, folder.path()).unwrap();
    let (mut output, left) = (Vec::new(), runs.len());
    write_lines(&merger, runs, &mut output).unwrap();
    (output.as_chunks().0.iter().copied().map(usize::from_le_bytes).collect(), [made, left])
}

#[test]
fn any_keys_under_any_plan_come_out_as_from_an_ordered_map() {
    let mut deep_merges = 0;
    for seed in 0..80 {
        let random = &mut Rng::with_seed(seed);
        let keys = random_keys(random);
        let keep = [Keep::All, Keep::First, Keep::Last][random.usize(..3)];
        let plan = Plan {
            run_bytes: 1 << random.u32(10..20),
            held_bytes: random.usize(..20_000),
            frame_bytes: 1 << random.u32(4..11),
            reading_bytes: 1 << random.u32(8..16),
            max_range_bytes: 1 << random.u32(8..18),
            ..Plan::new(keep, 0, 8 << 20, random.usize(1..5))
        };

        let mut rows_by_key = BTreeMap::<_, Vec<_>>::new();
        keys.iter().zip(0..).for_each(|(key, row)| rows_by_key.entry(key).or_default().push(row));
        let kept = rows_by_key.into_iter().flat_map(|(key, rows)| match keep {
            Keep::First if key != NULL_KEY => vec![rows[0]],
            Keep::Last if key != NULL_KEY => vec![rows[rows.len() - 1]],
            _ => rows,
        });
        let (found, [made, left]) = sort(&keys, &plan, random);
        assert!(found == Vec::from_iter(kept), "seed {seed}");
        deep_merges += usize::from(made > left * left);
    }
    assert!(deep_merges > 10, "only {deep_merges} sorts took several passes");
}
