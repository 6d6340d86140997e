//! What a load does to a table: keys, conflicts, new columns, replacing, rejects and dry runs.

use std::collections::BTreeMap;
use std::fs;

use crate::{Sandbox, in_package, records};

#[test]
fn the_sample_loads_and_answers_a_query_from_the_trie_in_one_command() {
    let path = in_package("samples/airports.csv");
    let rows = records(&std::fs::read(&path).unwrap());
    let at = |name: &str| rows[0].iter().position(|heading| heading == name).unwrap();
    let mut expected: Vec<&str> = (rows.iter())
        .filter(|row| row[at("iso_region")] == "US-FL" && row[at("type")] == "large_airport")
        .map(|row| row[at("ident")].as_str())
        .collect();
    expected.sort_unstable();
    assert!(expected.contains(&"KMCO") && expected.contains(&"KMIA"));

    let sql = "SELECT ident FROM airports WHERE iso_region = 'US-FL' AND type = 'large_airport'";
    let arguments =
        ["load", "db", path.to_str().unwrap(), "--key", "ident", "--explain", "--query", sql];
    let output = Sandbox::new().run(&arguments).mentions("route: trie").success();
    assert_eq!(output, format!("ident\n{}\n", expected.join("\n")));
}

#[test]
fn the_last_row_of_a_key_wins_within_a_file_across_files_and_across_loads() {
    let sandbox = Sandbox::new();
    sandbox.write("t.2024.csv", "k,v\n10,a\n9,b\n10,c\n8,d\n");
    sandbox.write("more.csv", "V,k\ne,9\n");
    let loaded = sandbox.run(&["load", "db", "t.2024.csv", "more.csv", "--key", "K"]);
    loaded.mentions("loaded 5 rows into t, which now has 3; 2 replaced").success();
    assert_eq!(sandbox.export(), "k,v\n8,d\n9,e\n10,c\n");

    sandbox.load("v,k\nf,8\ng,11\n", &[]).mentions("now has 4; 1 replaced").success();
    assert_eq!(sandbox.export(), "k,v\n8,f\n9,e\n10,c\n11,g\n");
    assert_eq!(sandbox.inspect()["depth"], 1);
    assert_eq!(sandbox.inspect()["tables"][0]["settled"], true);
}

#[test]
fn without_a_key_every_row_is_kept_in_arrival_order() {
    let sandbox = Sandbox::with_table("a,b\n2,x\n1,y\n2,x\n", &[]);
    sandbox.load("a,b\n0,z\n", &["--no-settle"]).success();
    assert_eq!(sandbox.export(), "a,b\n2,x\n1,y\n2,x\n0,z\n");
}

#[test]
fn an_unsettled_table_can_be_read() {
    let sandbox = Sandbox::with_table("k,v\n1,a\n3,b\n", &["--key", "k"]);
    sandbox.load("k,v\n2,c\n3,d\n", &["--no-settle"]).success();
    assert_eq!(sandbox.export(), "k,v\n1,a\n2,c\n3,d\n");
    assert_eq!(sandbox.run(&["get", "db", "t", "3"]).success(), "k,v\n3,d\n");
}

#[test]
fn a_header_alone_makes_an_empty_table_and_quiet_says_nothing() {
    let sandbox = Sandbox::new();
    let outcome = sandbox.load("a,b\n", &["--quiet"]);
    assert_eq!(outcome.messages, "");
    assert_eq!(sandbox.export(), "a,b\n");
    let count = sandbox.run(&["query", "db", "SELECT count(*) FROM t", "--using", "trie"]);
    assert_eq!(count.success(), "count(*)\n0\n");
}

#[test]
fn the_rule_for_conflicts_holds_at_any_budget_and_thread_count() {
    let mut random = fastrand::Rng::with_seed(8);
    let files = [0, 1, 2].map(|file| {
        Vec::from_iter((0..60_000).map(|row| (random.u32(..90_000), file * 60_000 + row)))
    });
    let as_csv = |rows: &mut dyn Iterator<Item = (u32, u32)>| {
        rows.fold("k,v\n".to_owned(), |text, (key, value)| text + &format!("{key},{value}\n"))
    };
    for (rule, memory, threads) in
        [("replace", "8MiB", "1"), ("replace", "1GiB", "8"), ("keep", "8MiB", "3")]
    {
        let sandbox = Sandbox::new();
        for (name, rows) in ["t.csv", "b.csv", "c.csv"].iter().zip(&files) {
            sandbox.write(name, as_csv(&mut rows.iter().copied()));
        }
        let flags = [
            "--table",
            "t",
            "--key",
            "k",
            "--on-conflict",
            rule,
            "--memory",
            memory,
            "--threads",
            threads,
        ];
        for names in [&["t.csv"][..], &["b.csv", "c.csv"]] {
            sandbox.run(&[&["load", "db"], names, &flags].concat()).success();
        }
        let mut rows = files.concat();
        if rule == "keep" {
            rows.reverse();
        }
        assert!(sandbox.export() == as_csv(&mut BTreeMap::from_iter(rows).into_iter()), "{rule}");
    }
}

#[test]
fn a_repeated_key_can_be_an_error() {
    let flags = ["--key", "k", "--on-conflict", "error"];
    let sandbox = Sandbox::with_table("k,v\nb,1\n", &flags);
    sandbox.load("k,v\na,2\nb,3\n", &flags).fails(1, "two rows with the key b; see --on-conflict");
    sandbox.load("k,v\nc,2\na,2\nc,3\n", &flags).fails(1, "two rows with the key c");
    sandbox.load("k,v\nc,2\na,2\n", &flags).success();
    assert_eq!(sandbox.export(), "k,v\na,2\nb,1\nc,2\n");
}

#[test]
fn columns_are_matched_by_name_across_formats_and_new_ones_are_added() {
    let sandbox = Sandbox::with_table("k,v\n1,10\n", &["--key", "k", "--query", "SELECT * FROM t"]);
    sandbox.write("a.tsv", " W \tK\nx\t2\n");
    sandbox.write("empty.csv", "");
    sandbox.write("b.jsonl", "{\"k\":3,\"v\":30,\"w\":\"y\"}\n");
    (sandbox.run(&["load", "db", "a.tsv", "empty.csv", "b.jsonl", "--table", "t"]))
        .mentions("the table gets new columns: W")
        .mentions("a.tsv lacks columns, which are null in its rows: v")
        .success();
    sandbox.load("4,40,z\n", &["--no-header"]).success();
    let expected = "k,v,W\n1,10,\n2,,x\n3,30,y\n4,40,z\n";
    assert_eq!(sandbox.export(), expected);
    assert_eq!(
        sandbox.run(&["query", "db", "SELECT * FROM t", "--using", "trie"]).success(),
        expected
    );
}

#[test]
fn a_table_is_replaced_whole_or_not_at_all_and_keeps_its_key_unless_given_another() {
    let sandbox = Sandbox::with_table("k,v\n1,10\n", &["--key", "k", "--replace"]);
    sandbox.load("k,w\nb,x\nc\n", &["--replace"]).fails(1, "line 3");
    assert_eq!(sandbox.export(), "k,v\n1,10\n");
    sandbox.load("k,w\nb,x\na,y\n", &["--replace"]).success();
    assert_eq!(sandbox.export(), "k,w\na,y\nb,x\n");
    sandbox.load("k,w\nb,x\na,y\n", &["--replace", "--key", "w"]).success();
    assert_eq!(sandbox.export(), "k,w\nb,x\na,y\n");
    sandbox.run(&["verify", "db"]).success();
}

#[test]
fn bad_rows_are_set_aside_as_they_were_and_have_no_say_in_the_types() {
    let bad = "2,abc,extra\n,abc\n3,\"a\"b\n";
    let sandbox = Sandbox::new();
    (sandbox.load(format!("k,v\n1,10\n{bad}4,40\n"), &["--key", "k", "--rejects", "bad.csv"]))
        .mentions("set aside: t.csv: line 4: the key column \"k\" is empty")
        .mentions("loaded 2 rows into t; 3 rows set aside in bad.csv")
        .success();
    let rejects = || fs::read_to_string(sandbox.path("bad.csv")).unwrap();
    assert_eq!(
        (sandbox.types().join(","), rejects()),
        ("integer,integer".into(), format!("k,v\n{bad}"))
    );

    let bad = "{\"k\":5,\"v\":\"x\"}\n{\"k\":\n";
    sandbox.load(format!("{bad}{{\"k\":6}}\n"), &["--rejects", "bad.csv"]).success();
    assert_eq!((sandbox.export().as_str(), rejects().as_str()), ("k,v\n1,10\n4,40\n6,\n", bad));

    sandbox
        .load("k,v\n7,\"70\n8,80\n", &["--rejects", "bad.csv"])
        .fails(1, "line 2: a quote is opened");
    sandbox.load("k,v\n7,70\n", &["--rejects", "t.csv"]).fails(1, "it is being loaded");
    sandbox.load("k,v\n7,x\n8,80\n", &["--rejects", "/dev/full"]).fails(1, "the --rejects file");
    assert_eq!((sandbox.export().as_str(), rejects().as_str()), ("k,v\n1,10\n4,40\n6,\n", bad));
}

#[test]
fn a_dry_run_shows_the_schema_and_first_rows_and_writes_nothing() {
    let contents = (0..50).fold("k;v\n".to_owned(), |text, row| text + &format!("{row};{row},5\n"));
    let sandbox = Sandbox::new();
    let outcome = sandbox.load(&contents, &["--key", "k", "--dry-run", "--rejects", "bad.csv"]);
    let output = outcome.mentions("would load 50 rows into t").success();
    let words = Vec::from_iter(output.split_whitespace()).join(" ");
    assert!(
        words.starts_with("key: k k integer v float k v - --- 0 0.5 1 1.5")
            && words.ends_with(" 9 9.5")
    );
    assert!(!sandbox.path("db").exists() && !sandbox.path("bad.csv").exists());
    sandbox.load(contents + "1\n", &["--dry-run"]).fails(1, "line 52");
}
