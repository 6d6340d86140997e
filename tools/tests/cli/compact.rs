//! `compact`, the pictures of `inspect`, and the generated manuals.

use std::os::unix::process::ExitStatusExt;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use notree_formats::frame::{HEADER_BYTES, PREAMBLE_BYTES};
use notree_formats::manifest::Manifest;
use serde_json::Value;

use crate::{Sandbox, random_rows};

/// A table `t` of one text column, deep enough to be worth compacting.
fn unsettled(seeds: std::ops::Range<u64>) -> Sandbox {
    let rows = String::from_iter(seeds.map(|seed| random_rows(seed).split_off(2)));
    Sandbox::with_table(format!("a\n{rows}"), &["--key", "a", "--no-settle", "--memory", "8MiB"])
}

fn compact(sandbox: &Sandbox, flags: &[&str]) -> Value {
    serde_json::from_str(&sandbox.run(&[&["compact", "db", "--json"], flags].concat()).success())
        .unwrap()
}

fn number(object: &Value, field: &str) -> u64 {
    object[field].as_u64().unwrap()
}

#[test]
fn a_dry_run_changes_nothing_and_foresees_the_run_after_which_nothing_is_written() {
    let sandbox = unsettled(0..4);
    let (files, rows) = (sandbox.store_files(), sandbox.export());
    let text = sandbox.run(&["compact", "db", "--dry-run"]).success();
    assert!(text.contains("intervals in 1 group") && text.contains("at the lower bound"), "{text}");
    let plan = compact(&sandbox, &["--dry-run"]);
    assert!(sandbox.store_files() == files);

    let report = compact(&sandbox, &[]);
    for field in ["depth_before", "depth_after", "bytes_read", "bytes_written"] {
        assert!(
            number(&plan, field).abs_diff(number(&report, field)) * 10 <= number(&report, field),
            "{plan} {report}"
        );
    }
    assert!(number(&report, "depth_before") > 5 && sandbox.export() == rows);
    let files = sandbox.store_files();
    assert_eq!(compact(&sandbox, &[])["bytes_written"], 0);
    assert!(sandbox.store_files() == files);
}

#[test]
fn an_interrupted_compaction_loses_nothing_and_the_next_goes_on_from_there() {
    let sandbox = unsettled(0..12);
    let rows = sandbox.export();
    let left = || number(&compact(&sandbox, &["--dry-run", "--memory", "8MiB"]), "bytes_read");
    let mut before = left();
    for signal in [Signal::SIGINT, Signal::SIGKILL] {
        let manifest = || std::fs::read(sandbox.path("db/MANIFEST")).unwrap();
        let settled = || sandbox.run(&["inspect", "db"]).success().matches('█').count();
        let (first, picture) = (manifest(), settled());
        let arguments =
            ["compact", "db", "--memory", "8MiB", "--threads", "1", "--rate-limit", "500KiB"];
        let mut child = sandbox.command(&arguments).spawn().unwrap();
        while manifest() == first || settled() == picture {
            assert!(child.try_wait().unwrap().is_none(), "it ended before it was stopped");
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        kill(Pid::from_raw(child.id() as i32), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal as i32));
        sandbox.run(&["verify", "db"]).success();
        assert!(sandbox.export() == rows && (1..before).contains(&left()));
        before = left();
    }
    let report = compact(&sandbox, &["--memory", "8MiB"]);
    assert_eq!((number(&report, "bytes_read"), number(&report, "depth_after")), (before, 1));
    assert!(sandbox.export() == rows);
}

#[test]
fn flags_confine_a_compaction() {
    let sandbox = unsettled(0..3);
    sandbox
        .load(random_rows(9), &["--table", "u", "--key", "a", "--no-settle", "--memory", "8MiB"])
        .success();
    let other = sandbox.inspect()["tables"][1].clone();
    assert_eq!(compact(&sandbox, &["--table", "T", "--max-depth", "3"])["depth_after"], 3);
    assert_eq!(
        compact(&sandbox, &["--table", "t", "--from", "row 2", "--to", "row 5"])["depth_after"],
        1
    );
    assert_eq!(
        (&sandbox.inspect()["tables"][0]["depth"], &sandbox.inspect()["tables"][1]),
        (&3.into(), &other)
    );

    sandbox.run(&["compact", "db", "--from", "a"]).fails(2, "--table");
    sandbox.run(&["compact", "db", "db"]).fails(2, "several stores need --into");
    sandbox
        .run(&["compact", "db", "--table", "t", "--from", "b", "--to", "a"])
        .fails(1, "range is empty");
    sandbox.run(&["compact", "nowhere"]).fails(1, "is not a store");
}

#[test]
fn several_stores_go_into_a_new_one_and_the_later_wins_a_key() {
    let sandbox = Sandbox::with_table("k,v\n1,a\n2,a\n3,a\n", &["--key", "k"]);
    let load = |store, table, contents: &str, flags: &[&str]| {
        sandbox
            .pipe(contents, &[&["load", store, "-", "--table", table], flags].concat())
            .success();
    };
    load("later", "t", "w,k\nb,2\nb,3\nb,0\n", &["--key", "k"]);
    sandbox.run(&["delete", "later", "t", "3"]).success();
    for (store, line) in
        [("db", "0x01 ==> 0x0A\n0x02 ==> 0x0A"), ("later", "0x00 ==> 0x0B\n0x02 ==> 0x0B")]
    {
        load(store, "bytes", &format!("{line}\nKeys in range: 2\n"), &["--format", "ldb"]);
        load(store, "log", &format!("line\n{store}\n"), &[]);
    }
    load("new.notree-unfinished", "left", "a\n1\n", &[]);
    let before = sandbox.store_files();
    sandbox.run(&["compact", "db", "later", "--into", "new", "--dry-run"]).success();
    assert!(!sandbox.path("new").exists());
    sandbox.run(&["compact", "db", "later", "--into", "new", "--compression", "5"]).success();

    let export = |name, format| sandbox.run(&["export", "new", name, "--format", format]);
    assert_eq!(export("t", "csv").success(), "k,v,w\n0,,b\n1,a,\n2,,b\n3,a,\n");
    assert_eq!(export("log", "csv").success(), "line\ndb\nlater\n");
    assert_eq!(
        export("bytes", "ldb").success(),
        "0x00 ==> 0x0B\n0x01 ==> 0x0A\n0x02 ==> 0x0B\nKeys in range: 3\n"
    );
    export("left", "csv").fails(1, "there is no table named");
    assert!(sandbox.store_files() == before && !sandbox.path("new.notree-unfinished").exists());

    load("odd", "t", "k\nx\n", &["--key", "k"]);
    sandbox
        .run(&["compact", "db", "odd", "--into", "other"])
        .fails(1, "its column \"k\" is text, not integer");
    sandbox.run(&["compact", "db", "--into", "new"]).fails(1, "the folder is not empty");
    std::os::unix::fs::symlink("later", sandbox.path("linked.notree-unfinished")).unwrap();
    sandbox.run(&["compact", "db", "--into", "linked"]).fails(1, "is in the way");
    std::fs::create_dir(sandbox.path("here")).unwrap();
    let mut inside = sandbox.command(&["compact", "../db", "--into", "."]);
    crate::Outcome::from(inside.current_dir(sandbox.path("here")).output().unwrap())
        .fails(1, "the current folder");
    sandbox.run(&["compact", "db", "--into", "db/new"]).fails(1, "no place for another");
}

#[test]
fn the_pictures_show_levels_and_keep_names_and_keys_as_text() {
    let sandbox = unsettled(0..2);
    sandbox.load("a\n<script>\u{1b}[2J\n", &["--table", "<b>&", "--key", "a"]).success();
    let draw = || {
        (
            sandbox.run(&["inspect", "db", "--svg", "db.svg"]).success(),
            std::fs::read_to_string(sandbox.path("db.svg")).unwrap(),
        )
    };
    let (text, svg) = draw();
    assert_eq!(text.matches("  │").count() as u64, number(&sandbox.inspect(), "depth") + 1);
    assert!(text.contains("rows") && text.contains("about ") && !text.contains('\u{1b}'));
    assert!(
        svg.contains("table &lt;b&gt;&amp;")
            && svg.contains("&lt;script&gt;")
            && !svg.contains('\u{1b}')
    );
    assert!(svg.contains("<title>sorted, "));
    compact(&sandbox, &[]);
    let (text, svg) = draw();
    assert!(
        text.matches("  │").count() == 2
            && !text.contains("about ")
            && !svg.contains("<title>sorted, ")
    );
}

#[test]
fn completions_and_manual_pages_know_every_flag() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish"] {
        assert!(sandbox.run(&["completions", shell]).success().contains("max-depth"));
    }
    assert!(sandbox.run(&["man"]).success().contains("notree\\-compact(1)"));
    sandbox.run(&["man", "--into", "pages"]).success();
    assert!(
        std::fs::read_to_string(sandbox.path("pages/notree-compact.1"))
            .unwrap()
            .contains("max\\-depth")
    );
}

#[test]
fn a_table_that_cannot_be_read_does_not_hold_up_the_others() {
    let sandbox = unsettled(0..4);
    sandbox.load("a\n1\n", &["--table", "odd"]).success();
    let file = std::fs::read(sandbox.path("db/MANIFEST")).unwrap();
    let mut manifest = Manifest::decode(&file[PREAMBLE_BYTES + HEADER_BYTES..]).unwrap();
    let odd = manifest.keyspaces.iter_mut().find(|one| &*one.label.name == "odd").unwrap();
    odd.label.metadata = odd.label.metadata[..2].into();
    sandbox.write("db/MANIFEST", manifest.encode());

    let rows = sandbox.export();
    sandbox.run(&["compact", "db"]).mentions("any expired rows of odd stay").success();
    assert_eq!(sandbox.export(), rows);
}
