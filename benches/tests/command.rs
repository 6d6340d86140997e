//! The harness as a user runs it, on loads small enough for a test.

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
    for field in "insert_s read_s total_s cpu_s settle_s get_us peak_mib disk_x".split(' ') {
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
#[cfg(feature = "fjall")]
fn fjall_reports_every_field() {
    assert_reports_everything("fjall");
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
    assert!(table.starts_with(&format!("1000 records, checksum {CHECKSUM_OF_1000}")), "{table}");
    let row: Vec<_> = table.lines().last().unwrap().split_whitespace().collect();
    assert_eq!((row[0], row[6], row[7]), ("floor", "-", "-"));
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
        "steady --rate 0",
        "steady --seconds 0",
    ] {
        bench(arguments).code(2).stdout("");
    }
}
