//! Stores in real processes on real files: killed, short of descriptors, and measured.
//!
//! Each test runs its own binary again, with a folder in `NOTREE_CHILD`, to do the child's part.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use notree::Store;

fn child_folder() -> Option<PathBuf> {
    std::env::var_os("NOTREE_CHILD").map(PathBuf::from)
}

/// The running test again, after a line of shell.
fn child(folder: &Path, setup: &str) -> Command {
    let mut command = Command::new("sh");
    command
        .args(["-c", &format!("{setup} && exec \"$0\" \"$@\"")])
        .arg(std::env::current_exe().unwrap());
    command.args([
        std::thread::current().name().unwrap(),
        "--exact",
        "--include-ignored",
        "--nocapture",
    ]);
    command.env("NOTREE_CHILD", folder).stdout(Stdio::piped()).stderr(Stdio::inherit());
    command
}

/// The number in a line that a child has printed with [`tell`].
fn told(line: &str) -> Option<u64> {
    line.split_once("told ")?.1.strip_suffix('.')?.parse().ok()
}

fn tell(number: u64) {
    println!("told {number}.");
}

/// Runs a child to its end, and returns the last number that it told.
fn answer(mut child: Command) -> u64 {
    let output = child.output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap().lines().filter_map(told).next_back().unwrap()
}

fn scattered(number: u64) -> [u8; 8] {
    number.wrapping_mul(0x9E37_79B9_7F4A_7C15).to_be_bytes()
}

/// Batch n sets ten of 5,000 keys to n, and the count to n + 1.
#[test]
fn every_acknowledged_batch_survives_kill_9_and_none_is_there_in_part() {
    let keys = |batch: u64| (0..10).map(move |index| scattered((batch * 7 + index * 499) % 5000));
    let count_in = |store: &Store| {
        let count = store.keyspace("count").unwrap().get("").unwrap();
        count.map_or(0, |bytes| u64::from_be_bytes(bytes.try_into().unwrap()))
    };
    if let Some(folder) = child_folder() {
        tell(0);
        let store = Store::builder(folder).run_weight(64 << 10).k(8).open().unwrap();
        let (records, count) =
            (store.keyspace("records").unwrap(), store.keyspace("count").unwrap());
        for number in count_in(&store).. {
            let mut batch = store.batch();
            keys(number).for_each(|key| batch.insert(&records, key, number.to_be_bytes()));
            batch.insert(&count, "", (number + 1).to_be_bytes());
            batch.commit().unwrap();
            tell(number + 1);
        }
    }

    let folder = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let mut expected = std::collections::BTreeMap::new();
    let mut applied = 0;
    for round in 0..40 {
        let mut writer = child(folder.path(), "true").spawn().unwrap();
        let lines = BufReader::new(writer.stdout.take().unwrap()).lines();
        let mut counts = lines.filter_map(|line| told(&line.unwrap()));
        // Some kills fall into creation or recovery, the others among sorts and merges.
        let waited = if round % 3 == 0 { 0 } else { random.usize(..2000) };
        let seen = counts.nth(waited).unwrap();
        std::thread::sleep(std::time::Duration::from_micros(random.u64(..5000)));
        writer.kill().unwrap();
        writer.wait().unwrap();
        let acknowledged = counts.last().unwrap_or(seen).max(applied);
        if waited == 0 {
            continue;
        }

        let store = Store::builder(folder.path()).read_only(true).open().unwrap();
        let count = count_in(&store);
        assert!((acknowledged..=acknowledged + 1).contains(&count), "{count} for {acknowledged}");
        for number in applied..count {
            expected.extend(keys(number).map(|key| (key.to_vec(), number.to_be_bytes().to_vec())));
        }
        applied = count;
        assert!(store.keyspace("records").unwrap().iter().map(Result::unwrap).eq(expected.clone()));
        assert!(store.verify().unwrap().damage.is_empty());
    }
    assert!(applied > 10_000);
}

#[test]
fn two_thousand_runs_need_no_more_than_64_descriptors() {
    const RUNS: u64 = 2000;
    let Some(folder) = child_folder() else {
        let folder = tempfile::tempdir().unwrap();
        return assert_eq!(answer(child(folder.path(), "ulimit -n 64")), 5 * RUNS);
    };
    let store = Store::builder(&folder).stepped().open().unwrap();
    let keyspace = store.keyspace("keys").unwrap();
    for run in 0..RUNS {
        (0..5).for_each(|index| {
            keyspace.insert([&[index][..], &scattered(run)].concat(), "").unwrap()
        });
        store.step_seal().unwrap();
    }
    assert_eq!(store.stats().depth as u64, RUNS);
    store.close().unwrap();

    let count =
        |store: &Store| store.keyspace("keys").unwrap().iter().map(Result::unwrap).count() as u64;
    assert_eq!(count(&Store::builder(&folder).read_only(true).open().unwrap()), 5 * RUNS);
    let store = Store::open(&folder).unwrap();
    store.settle().unwrap();
    assert_eq!(store.stats().depth, 1);
    tell(count(&store));
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "writes about 4 GiB"]
fn peak_memory_is_within_the_budget_at_any_size_for_short_and_long_keys() {
    const BUDGET_BYTES: u64 = 32 << 20;
    let Some(folder) = child_folder() else {
        for (key_bytes, records) in [(8, 1_500_000), (1000, 60_000), (65_536, 1000)] {
            let peaks = [records, 10 * records].map(|records| {
                let folder = tempfile::tempdir().unwrap();
                answer(child(
                    folder.path(),
                    &format!("export KEY_BYTES={key_bytes} RECORDS={records}"),
                ))
            });
            println!("keys of {key_bytes} bytes: {peaks:?}");
            // The program itself takes a few mebibytes.
            assert!(
                peaks.iter().all(|&peak| peak < BUDGET_BYTES + (6 << 20)),
                "{key_bytes}: {peaks:?}"
            );
        }
        return;
    };
    let [key_bytes, records] =
        ["KEY_BYTES", "RECORDS"].map(|name| std::env::var(name).unwrap().parse().unwrap());
    let open = || Store::builder(&folder).memory(BUDGET_BYTES as usize).open().unwrap();
    let keyspace = open().keyspace("keys").unwrap();
    let mut key = vec![0; key_bytes as usize];
    for number in 0..records {
        fastrand::Rng::with_seed(number).fill(&mut key);
        keyspace.insert(&key, scattered(number)).unwrap();
    }
    drop(keyspace);
    let keyspace = open().keyspace("keys").unwrap();
    assert_eq!(keyspace.iter().map(Result::unwrap).count() as u64, records);
    keyspace.settle().unwrap();
    assert_eq!(keyspace.iter().rev().map(Result::unwrap).count() as u64, records);

    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    tell(peak.trim_end_matches("kB").trim().parse::<u64>().unwrap() << 10);
}
