//! The harness as a user runs it, on loads small enough for a test.

use std::fs;

use assert_cmd::assert::Assert;
use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::Value;

const CHECKSUM_OF_1000: &str = "af2e404515d2c7ef";

/// Runs the harness, and checks that it leaves nothing behind.
fn bench(arguments: &str) -> Assert {
    let directory = tempfile::tempdir().unwrap();
    let mut command = cargo_bin_cmd!("notree-bench");
    let outcome = command.args(arguments.split(' ')).arg("--dir").arg(directory.path()).assert();
    assert_eq!(directory.path().read_dir().unwrap().count(), 0);
    outcome
}

fn standard_output(arguments: &str) -> String {
    String::from_utf8(bench(arguments).success().get_output().stdout.clone()).unwrap()
}

fn objects(arguments: &str) -> Vec<Value> {
    standard_output(arguments).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn assert_reports_everything(engine: &str) {
    let [result] = &objects(&format!("ticks --engine {engine} --records 1000 --json"))[..] else {
        panic!("expected one line");
    };
    assert_eq!(result["engine"], engine);
    assert_eq!(result["records"], 1000);
    assert_eq!(result["checksum"], CHECKSUM_OF_1000);
    let fields = "insert_s read_s total_s cpu_s settle_s get_us get_p99_us absent_us scan_us \
                  get_many_us first_record_ms batch_max_us first_tenth_per_s last_tenth_per_s peak_mib disk_x peak_disk_x";
    for field in fields.split(' ') {
        assert!(result[field].is_number(), "{field} in {result}");
    }
    assert_eq!(result["written_x"].is_number(), cfg!(target_os = "linux"));
}

#[test]
fn notree_reports_every_field() {
    assert_reports_everything("notree");
}

#[test]
fn the_loader_reports_every_field() {
    assert_reports_everything("notree-loader");
}

#[test]
#[cfg(any(
    feature = "fjall",
    feature = "redb",
    feature = "lmdb",
    feature = "leveldb",
    feature = "rocksdb"
))]
fn each_peer_that_is_built_in_reports_every_field() {
    let peers = [
        ("fjall", cfg!(feature = "fjall")),
        ("redb", cfg!(feature = "redb")),
        ("lmdb", cfg!(feature = "lmdb")),
        ("leveldb", cfg!(feature = "leveldb")),
        ("rocksdb", cfg!(feature = "rocksdb")),
        ("rocksdb-bulk", cfg!(feature = "rocksdb")),
        ("rocksdb-zstd", cfg!(feature = "rocksdb")),
        ("rocksdb-ingest", cfg!(feature = "rocksdb")),
    ];
    peers.iter().filter(|peer| peer.1).for_each(|peer| assert_reports_everything(peer.0));
}

#[test]
#[cfg(feature = "fjall")]
fn a_sweep_tries_each_tuning_of_a_peer_before_its_trials() {
    let outcome = bench("ticks --engine notree,fjall --records 1000 --sweep --no-settle").success();
    let progress = String::from_utf8_lossy(&outcome.get_output().stderr);
    let titles = progress.lines().filter_map(|line| Some(line.split_once(" on random")?.0));
    let sweep = ["usual", "eager", "large-blocks"].map(|name| format!("fjall, tuned as {name}"));
    let trials = ["notree", "fjall"].map(|engine| format!("{engine}, trial 1 of 1"));
    assert!(titles.eq(sweep.iter().chain(&trials)), "{progress}");
}

#[test]
fn the_bare_sort_gives_the_same_records_from_one_run_or_several() {
    for records in [1000, 600_000] {
        let arguments = format!("--engine bare-sort,floor --records {records} --json");
        let [sorted, floor] = &objects(&format!("run --workload ragged {arguments}"))[..] else {
            panic!("expected two lines");
        };
        assert_eq!(
            (&sorted["status"], &sorted["checksum"]),
            (&"finished".into(), &floor["checksum"])
        );
    }
}

#[test]
#[cfg(not(feature = "fjall"))]
fn a_peer_that_is_not_built_in_names_its_feature_before_any_trial() {
    bench("ticks --engine floor,fjall --records 1000")
        .code(1)
        .stderr("error: this build has no fjall; build with `--features fjall`\n");
}

#[test]
fn engines_take_turns_and_each_gets_one_line() {
    let arguments = "ticks --engine floor,notree --engine notree-loader --records 1000 --repeat 2";
    let outcome = bench(&format!("{arguments} --no-settle --json")).success();
    let progress = String::from_utf8_lossy(&outcome.get_output().stderr);
    let turns: Vec<_> = progress.lines().filter_map(|line| line.split_once(", trial")).collect();
    let engines = ["floor", "notree", "notree-loader"];
    assert!(turns.iter().map(|turn| turn.0).eq(engines.repeat(2)), "{progress}");

    let results = String::from_utf8_lossy(&outcome.get_output().stdout);
    assert_eq!(results.lines().count(), engines.len());
    for (line, engine) in results.lines().zip(engines) {
        let result: Value = serde_json::from_str(line).unwrap();
        assert_eq!((&result["engine"], &result["trials"]), (&engine.into(), &2.into()));
        assert!(result["settle_s"].is_null() && result["get_us"].is_null(), "{result}");
    }
}

#[test]
fn the_table_has_a_dash_for_what_the_floor_cannot_do() {
    let table = standard_output("ticks --engine floor --records 1000");
    assert!(table.starts_with("random: 1,000 records, 256 MiB"), "{table}");
    let row: Vec<_> = table.lines().nth(3).unwrap().split_whitespace().collect();
    assert_eq!((row[0], row[7]), ("floor", "-"));
    assert!(!table.contains("get µs"), "{table}");
}

#[test]
#[cfg(target_os = "linux")]
fn every_workload_finishes_or_is_skipped_with_a_reason() {
    let folder = tempfile::tempdir().unwrap();
    let packed = |name: &str, text: &str| {
        let path = folder.path().join(name);
        fs::write(&path, zstd::encode_all(text.as_bytes(), 1).unwrap()).unwrap();
        format!("--{name} {}", path.display())
    };
    let results = objects(&format!(
        "run --workload all --engine notree,notree-loader,floor --records 60 --no-settle --json {} {}",
        packed("paths", "src/lib.rs\nsrc/main.rs\n"),
        packed("documents", "city,year\nOslo,1952\nLillehammer,1994\n"),
    ));
    assert_eq!(results.len(), 42);
    let mut skipped = Vec::new();
    for result in &results {
        let [workload, engine] =
            ["workload", "engine"].map(|field| result[field].as_str().unwrap());
        if result["status"] == "skipped" {
            assert!(result["note"].is_string() && result["total_s"].is_null(), "{result}");
            skipped.push(format!("{workload} {engine}"));
        } else {
            assert_eq!(
                (&result["status"], &result["records_written"]),
                (&"finished".into(), &60.0.into())
            );
            assert_eq!(result["ingest_get_us"].is_number(), workload == "mixed");
        }
    }
    skipped.sort();
    let expected = "dedup floor, dedup notree-loader, mixed floor, mixed notree-loader, \
                    single notree-loader, writers notree-loader";
    assert_eq!(skipped.join(", "), expected);
}

#[test]
fn a_trial_past_its_time_limit_is_reported_and_the_run_goes_on() {
    // The first batch is not due for 1,000 seconds.
    let arguments = "--engine notree --records 2000 --rate 1 --time-limit 0.3 --repeat 2 --json";
    let results = objects(&format!("run --workload mixed,ascending {arguments}"));
    let [stopped, next] = &results[..] else { panic!("expected two lines: {results:?}") };
    assert_eq!((&stopped["status"], &stopped["trials"]), (&"time-limit".into(), &2.into()));
    assert!(stopped["note"].as_str().unwrap().contains("0 of 2000 records"), "{stopped}");
    assert!(stopped["total_s"].is_null() && stopped["peak_mib"].is_number(), "{stopped}");
    assert_eq!(next["workload"], "ascending");
}

#[test]
fn a_failed_trial_has_no_figures_and_fails_the_run_at_its_end() {
    let outcome = bench("ticks --engine notree,floor --records 10 --memory 1KiB --json").code(1);
    let output = String::from_utf8_lossy(&outcome.get_output().stdout);
    let results: Vec<Value> =
        output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((&results[0]["status"], &results[0]["peak_mib"]), (&"failed".into(), &Value::Null));
    assert_eq!(results[1]["status"], "finished");
}

#[test]
fn saved_lines_give_the_report_that_the_run_wrote() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let report = || {
        let mut command = cargo_bin_cmd!("notree-bench");
        let arguments = "report saved.jsonl --html again.html --svg chart.svg".split(' ');
        command.current_dir(folder.path()).args(arguments).assert()
    };
    let lines = standard_output(&format!(
        "ticks --engine floor,notree --records 5000 --no-settle --json --html {}",
        folder.path().join("first.html").display()
    ));
    fs::write(folder.path().join("saved.jsonl"), &lines).unwrap();
    report().success();
    let titles = |page: String| -> Vec<String> {
        page.split("<title>").skip(1).map(|rest| rest.split('<').next().unwrap().into()).collect()
    };
    assert_eq!(titles(read("again.html")), titles(read("first.html")));
    for title in ["against records written", "per batch", "resident memory", "Bytes written"] {
        assert!(read("again.html").contains(title), "{title}");
    }
    assert!(read("chart.svg").starts_with("<svg") && read("chart.svg").contains(">floor<"));

    fs::write(folder.path().join("saved.jsonl"), lines + "{}\n").unwrap();
    let complaint = report().code(1).get_output().stderr.clone();
    assert!(String::from_utf8(complaint).unwrap().contains("saved.jsonl, line 3"));
}

#[test]
fn steady_ends_at_depth_1_with_every_record() {
    let lines = objects("steady --rate 2000000 --seconds 0.5 --memory 32MiB --json");
    let [rows @ .., last, summary] = &lines[..] else { panic!("too few lines: {lines:?}") };
    assert_eq!(rows[0]["phase"], "write");
    assert_eq!(last["phase"], "idle");
    assert_eq!((&last["depth"], &last["raw_runs"]), (&1.into(), &0.into()));
    assert_eq!(summary["checksum"], "9ecd33491fdc1503");
    assert!(rows.iter().all(|row| row["depth"].as_u64() <= summary["greatest_depth"].as_u64()));
}

#[test]
fn wrong_calls_exit_with_2() {
    for arguments in [
        "ticks --engine nothing --records 1",
        "ticks --engine floor --records 0",
        "ticks --engine floor --records 1 --memory plenty",
        "ticks --engine floor --records 1 --repeat 0",
        "ticks --engine floor --records 1 --time-limit 0",
        "run --engine floor --workload nothing",
        "run --engine floor --workload paths",
        "steady --rate 0",
        "steady --seconds 0",
    ] {
        bench(arguments).code(2).stdout("");
    }
}
