//! Loads under rules, against a plain fold over the changes.

use std::collections::BTreeMap;

use serde_json::json;

use crate::Sandbox;

const VERSIONED: [&str; 6] = ["--key", "k", "--version-by", "at", "--deleted-by", "gone"];
const HEADER: &str = "k,at,gone,v\n";

#[derive(Clone, Copy)]
struct Change {
    key: u32,
    version: u32,
    is_deletion: bool,
    value: u32,
}

/// Late, repeated and tied: there are few keys and few versions.
fn changes(seed: u64, count: usize) -> Vec<Change> {
    let mut random = fastrand::Rng::with_seed(seed);
    let change = |_| Change {
        key: random.u32(..400),
        version: random.u32(..12),
        is_deletion: random.u8(..4) == 0,
        value: random.u32(..),
    };
    (0..count).map(change).collect()
}

fn as_csv<'a>(changes: impl IntoIterator<Item = &'a Change>) -> String {
    changes.into_iter().fold(HEADER.to_owned(), |text, change| {
        let Change { key, version, is_deletion, value } = change;
        text + &format!("{key},{version},{is_deletion},{value}\n")
    })
}

/// What an export shows after these changes.
fn fold(changes: &[Change]) -> String {
    let mut winners = BTreeMap::<u32, Change>::new();
    for change in changes {
        let winner = winners.entry(change.key).or_insert(*change);
        if change.version >= winner.version {
            *winner = *change;
        }
    }
    as_csv(winners.values().filter(|winner| !winner.is_deletion))
}

fn load_into(sandbox: &Sandbox, store: &str, contents: &str, flags: &[&str]) {
    sandbox.pipe(contents, &[&["load", store, "-", "--table", "t"], flags].concat()).success();
}

fn export_of(sandbox: &Sandbox, store: &str) -> String {
    sandbox.run(&["export", store, "t"]).success()
}

#[test]
fn the_greatest_version_wins_on_every_route_whatever_has_been_merged() {
    let (sandbox, all) = (Sandbox::new(), changes(1, 3000));
    let settling = [&[][..], &["--no-settle"], &["--no-settle"], &["--settle"], &["--no-settle"]];
    for (index, (batch, settling)) in all.chunks(600).zip(settling).enumerate() {
        let rules = if index % 2 == 0 { &VERSIONED[..] } else { &[] };
        let flags = [rules, settling, &["--query", "SELECT * FROM t ORDER BY k"]].concat();
        let expected = fold(&all[..600 * (index + 1)]);
        assert_eq!(sandbox.load(as_csv(batch), &flags).success(), expected);
        assert_eq!(sandbox.export(), expected);
    }
    let (expected, rows) = (fold(&all), fold(&all).lines().count() - 1);
    sandbox.run(&["compact", "db"]).success();
    assert_eq!(sandbox.export(), expected);
    for using in ["scan", "trie"] {
        let count = sandbox.run(&["query", "db", "SELECT count(*) FROM t", "--using", using]);
        assert_eq!(count.success(), format!("count(*)\n{rows}\n"));
    }
    let table = &sandbox.inspect()["tables"][0];
    assert!(table["records_are_exact"] == false || table["records"] == rows, "{table}");
    assert_eq!(table["rules"], json!({ "version_by": "at", "deleted_by": "gone" }));
    let text = sandbox.run(&["inspect", "db"]).success();
    assert!(text.contains("  rules: version_by=at, deleted_by=gone\n"), "{text}");
}

#[test]
fn a_new_store_and_a_repaired_one_go_on_as_the_old_would_have() {
    let sandbox = Sandbox::new();
    let (first, second, late) = (changes(2, 1000), changes(3, 1000), changes(4, 300));
    for batch in first.chunks(500) {
        sandbox.load(as_csv(batch), &[&VERSIONED[..], &["--no-settle"]].concat()).success();
    }
    load_into(&sandbox, "other", &as_csv(&second), &VERSIONED);
    sandbox.run(&["compact", "db", "--into", "copy"]).success();
    sandbox.run(&["compact", "db", "other", "--into", "both"]).success();
    assert!(sandbox.run(&["repair", "db", "--into", "mended"]).success().contains("nothing was"));

    let both = [&first[..], &second].concat();
    for (store, held) in [("copy", &first), ("mended", &first), ("both", &both)] {
        assert_eq!(export_of(&sandbox, store), fold(held), "{store}");
        load_into(&sandbox, store, &as_csv(&late), &[]);
        let expected = fold(&[&held[..], &late].concat());
        assert_eq!(export_of(&sandbox, store), expected, "{store}");

        // The test would pass without deleted rows if none of them had had anything to hide.
        let visible = fold(held);
        let is_visible = |change: &&Change| visible.contains(&format!("\n{},", change.key));
        let forgetful = Vec::from_iter(held.iter().filter(is_visible).chain(&late).copied());
        assert_ne!(fold(&forgetful), expected);
    }

    load_into(&sandbox, "odd", &as_csv(&late), &VERSIONED[..4]);
    (sandbox.run(&["compact", "db", "odd", "--into", "new"]).mentions("\"t\" in "))
        .fails(1, "its rules are (version_by=at), not (version_by=at, deleted_by=gone)");
    assert!(!sandbox.path("new").exists());
}

#[test]
fn parts_have_rules_and_only_a_table_with_the_same_adopts_them() {
    let (sandbox, all) = (Sandbox::new(), changes(5, 1000));
    for (part, batch, flags) in [("a", &all[..500], 6), ("b", &all[500..], 6), ("c", &all, 2)] {
        let arguments = [&["load", part, "-", "--as-part"], &VERSIONED[..flags]].concat();
        sandbox.pipe(as_csv(batch), &arguments).success();
    }
    sandbox.run(&["adopt", "db", "t", "a", "b", "--create"]).success();
    sandbox.run(&["adopt", "db", "t", "c"]).fails(1, "rules");
    assert_eq!(sandbox.export(), fold(&all));
}

#[test]
fn columns_combine_across_loads_and_stores() {
    let ways = ["first", "last_non_null", "sum", "min", "max", "last"];
    let flags = ways.map(|way| format!("--combine={way}={way}"));
    let flags =
        [&["--key", "k", "--no-settle"][..], &flags.each_ref().map(String::as_str)].concat();
    let header = format!("k,{}\n", ways.join(","));
    let line = |key: &u8, cells: [Option<i64>; 6]| {
        let cells = cells.map(|cell| cell.map(|number| number.to_string()).unwrap_or_default());
        format!("{key},{}\n", cells.join(","))
    };

    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(6));
    let mut written = BTreeMap::<u8, Vec<Option<i64>>>::new();
    for store in ["db", "db", "db", "other", "other"] {
        let mut contents = header.clone();
        for _ in 0..100 {
            let (key, cell) = (random.u8(..100), random.bool().then(|| random.i64(-99..99)));
            written.entry(key).or_default().push(cell);
            contents += &line(&key, [cell; 6]);
        }
        load_into(&sandbox, store, &contents, &flags);
    }
    for store in ["db", "other"] {
        sandbox.run(&["alter", store, "t", "--add", "x=text", "--drop", "x"]).success();
        sandbox.run(&["alter", store, "t", "--type", "min=decimal(38,0)"]).success();
    }
    sandbox.run(&["compact", "db", "other", "--into", "both"]).success();

    let expected = written.iter().fold(header, |text, (key, cells)| {
        let known = || cells.iter().flatten().copied();
        let (sum, last) = (known().reduce(|sum, next| sum + next), cells[cells.len() - 1]);
        text + &line(key, [cells[0], known().next_back(), sum, known().min(), known().max(), last])
    });
    assert_eq!(export_of(&sandbox, "both"), expected);
}

#[test]
fn the_summary_says_only_what_is_so() {
    let summary = |flags: &[&str]| {
        let sandbox = Sandbox::with_table("k,at,gone\n1,5,0\n2,5,0\n", flags);
        let outcome = sandbox.load("k,at,gone\n1,4,0\n2,6,1\n3,1,0\n", &[]);
        outcome.messages.lines().last().unwrap().replace("loaded 3 rows into t", "")
    };
    assert_eq!(summary(&VERSIONED[..4]), "; 2 lost to another version of the same key");
    let summed = summary(&["--key", "k", "--combine", "at=sum"]);
    assert_eq!(summed, "; 2 combined with another row of the same key");
    assert!(["", ", which now has 2"].contains(&summary(&VERSIONED).as_str()));
}

#[test]
fn expired_rows_are_seen_by_no_read_and_leave_the_disk_at_a_compaction() {
    let mut random = fastrand::Rng::with_seed(7);
    let old = (3..5000).map(|key| format!("{key},2001-01-01,{}\n", random.u64(..1 << 60)));
    let kept = "k,day,v\n1,2999-01-01,1\n2,,2\n";
    let contents = kept.to_owned() + &String::from_iter(old);
    for key in [&["--key", "k"][..], &["--key", "k", "--combine", "v=sum"], &[]] {
        let sandbox =
            Sandbox::with_table(&contents, &[key, &["--expire", "Day=2w", "--no-settle"]].concat());
        assert_eq!(sandbox.export(), kept);
        let rules = &sandbox.inspect()["tables"][0]["rules"];
        assert_eq!(rules["expire"], json!({ "column": "day", "age": "14d" }));

        let files = sandbox.store_files();
        sandbox.run(&["compact", "db", "--dry-run"]).success();
        sandbox.run(&["compact", "db", "--into", "new"]).success();
        assert!(sandbox.store_files() == files);
        sandbox.run(&["compact", "db"]).success();
        for store in ["db", "new"] {
            let report = sandbox.run(&["inspect", store, "--json"]).success();
            let report: serde_json::Value = serde_json::from_str(&report).unwrap();
            assert!(report["disk_bytes"].as_u64().unwrap() < 2000, "{key:?}: {report}");
            assert_eq!(export_of(&sandbox, store), kept);
        }
    }
}

#[test]
fn forgotten_rows_hide_nothing_and_older_versions_are_refused() {
    let sandbox = Sandbox::with_table("k,at,gone\n1,3,1\n2,9,1\n3,2,0\n", &VERSIONED);
    sandbox.run(&["forget", "db", "t", "--below", "soon"]).fails(1, "cannot hold \"soon\"");
    sandbox.run(&["forget", "db", "T", "--below", "5"]).mentions("forgot 1 row of t").success();
    sandbox.run(&["compact", "db", "--into", "new"]).success();
    for store in ["db", "new"] {
        let load = |contents| sandbox.pipe(contents, &["load", store, "-", "--table", "t"]);
        load("k,at,gone\n7,8,0\n1,2,0\n").fails(1, "forgotten");
        load("k,at,gone\n1,5,0\n2,8,0\n").success();
        assert_eq!(export_of(&sandbox, store), "k,at,gone\n1,5,false\n3,2,false\n");
    }

    let timed = Sandbox::with_table("k,at,gone\n1,2024-05-01T10:00:00Z,1\n", &VERSIONED);
    timed.run(&["forget", "db", "t", "--below", "2024-05-02"]).mentions("forgot 1 row").success();
    timed.load("k\n1\n", &["--table", "plain"]).success();
    timed.run(&["forget", "db", "plain", "--below", "1"]).fails(1, "without --version-by");
}

#[test]
fn columns_are_named_loosely_and_a_flag_is_boolean_however_it_is_spelled() {
    let flags = ["--key", "1", "--version-by", "2", "--deleted-by", "GONE", "--columns", "v"];
    let sandbox = Sandbox::with_table("k,At,gone,v,w\n1,1,,a,x\n2,1,,a,x\n3,1,,a,x\n", &flags);
    assert_eq!(sandbox.types(), ["integer", "integer", "boolean", "text"]);
    sandbox.load("k,at,Gone,v\n1,2,1,b\n4,2,no,b\n", &["--version-by", "AT"]).success();
    sandbox.load(r#"{"k":2,"at":2,"gone":1}"#, &["--columns", "v"]).success();
    sandbox.load("k,at,v,new\n5,1,c,9\n", &[]).success();
    assert_eq!(sandbox.export(), "k,At,gone,v,new\n3,1,,a,\n4,2,false,b,\n5,1,,c,9\n");
}

#[test]
fn rules_that_cannot_hold_are_refused_before_there_is_a_store() {
    let cases = [
        ("--key k --version-by when", 1, "the version column is missing"),
        ("--key k --deleted-by gon", 1, "in --deleted-by: there is no column named \"gon\""),
        ("--key k --combine m=sum", 1, "in --combine: there is no column named \"m\""),
        ("--key k --version-by v", 1, "\"v\" is text; give its type, as in --type v=timestamp"),
        ("--key k --expire none=1d", 1, "--type none=timestamp"),
        ("--key k --combine none=sum", 1, "--type none=integer"),
        ("--key k --deleted-by at", 1, "line 2: the boolean column \"at\" cannot hold \"5\""),
        ("--key k --version-by none", 1, "line 2: the version column \"none\" cannot be null"),
        ("--key k --version-by k", 1, "part of the key"),
        ("--version-by at", 1, "needs a table with a key; give --key"),
        ("--key k --version-by at --combine v=first", 1, "does not go with"),
        ("--key k --version-by at --on-conflict keep", 1, "leave --on-conflict out"),
        ("--key k --combine at=min --combine AT=max", 1, "names \"at\" twice"),
        ("--key k --combine at=min --combine at=max", 2, "names \"at\" twice"),
        ("--key k --combine at=mean", 2, "last_non_null, sum"),
        ("--expire at=3M", 2, "is not an age"),
        ("--format ldb --version-by at", 2, "takes only"),
        ("--settle --no-settle", 2, "cannot be used with"),
    ];
    let sandbox = Sandbox::new();
    for (flags, status, cause) in cases {
        let flags = Vec::from_iter(flags.split(' '));
        sandbox.load("k,at,gone,v,none\n1,5,0,a,\n", &flags).fails(status, cause);
        assert!(!sandbox.path("db").exists(), "{flags:?}");
    }
}

#[test]
fn a_row_without_a_version_is_a_bad_row_and_other_rules_are_refused() {
    let sandbox = Sandbox::with_table("k,at,gone,v\n1,5,false,7\n", &VERSIONED);
    let rows = sandbox.export();
    let null = "the version column \"at\" cannot be null";
    sandbox.load("k,at\n2,1\n3,\n", &[]).fails(1, &format!("t.csv: line 3: {null}"));
    sandbox.load("k,at\n2,NA\n", &[]).fails(1, &format!("t.csv: line 2: {null}"));
    sandbox.load("{\"k\":2,\"at\":1}\n{\"k\":3}\n", &[]).fails(1, &format!("line 2: {null}"));
    sandbox.load("k,v\n2,1\n", &[]).fails(1, "the version column is missing");
    sandbox.load("k,at\n2,1\n", &["--version-by", "v"]).fails(1, "version_by=v differs from");
    sandbox.load("k,at\n2,1\n", &["--on-conflict", "error"]).fails(1, "leave --on-conflict out");
    sandbox.pipe("k,at\n2,1\n3,\n", &["load", "db", "-", "--table", "plain"]).success();
    sandbox.run(&["export", "db", "plain", "--output", "p.parquet"]).success();
    (sandbox.run(&["load", "db", "p.parquet", "--table", "t"]))
        .fails(1, &format!("p.parquet: row 2: {null}"));
    assert_eq!(sandbox.export(), rows);

    sandbox
        .load("k,at\n2,1\n3,\n", &["--rejects", "bad.csv"])
        .mentions("1 row set aside")
        .success();
    assert_eq!(std::fs::read_to_string(sandbox.path("bad.csv")).unwrap(), "k,at\n3,\n");
    assert_eq!(sandbox.export(), rows + "2,1,,\n");
}

#[test]
fn a_table_that_is_replaced_keeps_its_rules_unless_it_is_given_others() {
    let sandbox = Sandbox::with_table("k,at,gone\n1,9,1\n", &VERSIONED);
    sandbox.load("k,at,gone\n1,5,0\n1,4,0\n", &["--replace"]).success();
    assert_eq!(sandbox.export(), "k,at,gone\n1,5,false\n");
    let unsuited = sandbox.load("k,at\n1,5\n1,4\n", &["--replace"]);
    unsuited.mentions("keeps its rules").fails(1, "no column named \"gone\"");
    sandbox.load("k,at\n1,5\n1,4\n", &["--replace", "--combine", "at=sum"]).success();
    assert_eq!(sandbox.export(), "k,at\n1,9\n");
}
