//! Bad input, bad statements and a busy store: each gets a clear error and changes nothing.

use crate::{Sandbox, random_rows};

const GOOD: &str = "k,v\n1,10\n2,20\n";

fn malformed_inputs() -> Vec<(Vec<u8>, &'static str)> {
    let endless_quote = format!("k,v\n3,\"{}", "4,40\n".repeat(4 << 20));
    vec![
        (b"k,v\n3,\"30\n4,40\n".into(), "t.csv: line 2: a quote is opened and never closed"),
        (b"k,v\n3,\"30\n4,\"40\"\n".into(), "t.csv: line 2: a quote is left open"),
        (endless_quote.into(), "line 2: the row is over the limit of 16 MiB: a quote is opened"),
        (b"k,v\r\n\r\n3,30,x\r\n".into(), "line 3: the row has 3 fields, but the header has 2"),
        (b"k,v\r3,30\r4".into(), "line 3: the row has 1 field, but the header has 2"),
        (format!("k,v\n{}\n", "1,".repeat(9000)).into(), "line 2: the row has over 3 fields"),
        (format!("{}\n", "k,".repeat(9000)).into(), "line 1: there are more than 4096 columns"),
        (b"k,v\n3,30\n,40\n".into(), "line 3: the key column \"k\" is empty"),
        (format!("k,v\n{},1\n", "x".repeat(70_000)).into(), "line 2: the key is over the limit"),
        (
            format!("k,{}\n1,2\n", "v".repeat(600_000)).into(),
            "line 1: the columns' names are over 256 KiB",
        ),
        (b"".into(), "there is no header line"),
        (b"a,v\n1,2\n".into(), "there is no column named"),
        (b"PK\x03\x04k,v\n".into(), "a zip archive or a spreadsheet"),
        (b"\x7fELF\x02\x01\x01\x00abcdefghijklmnop\n".into(), "the file is not text"),
    ]
}

#[test]
fn malformed_input_creates_no_store_and_leaves_an_existing_one_as_it_was() {
    let (empty, loaded) = (Sandbox::new(), Sandbox::with_table(GOOD, &["--key", "k"]));
    let before = loaded.inspect();
    for (contents, cause) in malformed_inputs() {
        empty.load(&contents, &["--key", "k"]).fails(1, cause);
        assert!(!empty.path("db").exists(), "{cause}");
        loaded.load(&contents, &["--key", "k"]).fails(1, cause);
        loaded.load(&contents, &["--key", "k", "--table", "other"]).fails(1, cause);
        assert_eq!(loaded.export(), GOOD, "{cause}");
        assert_eq!(loaded.inspect()["tables"], before["tables"], "{cause}");
    }
}

#[test]
fn a_failure_after_more_than_the_budget_leaves_no_row_and_no_file() {
    let sandbox = Sandbox::with_table(GOOD, &["--key", "k"]);
    let size = || sandbox.store_files().values().map(Vec::len).sum::<usize>();
    let before = size();
    let rows: String =
        (0..500_000u64).map(|row| format!("{},{row}\n", row * 7919 % 1_000_003 + 3)).collect();
    let outcome = sandbox.load(
        format!("k,v\n{rows}1000004,0\n1000004,0\n"),
        &["--memory", "8MiB", "--on-conflict", "error"],
    );
    outcome.fails(1, "two rows with the key 1000004");
    assert_eq!(sandbox.export(), GOOD);
    assert!(size() < before + 4096, "{before} bytes became {}", size());
}

#[test]
fn a_load_that_is_killed_leaves_no_row_and_no_lock() {
    let sandbox = Sandbox::with_table("a\nfirst\n", &[]);
    let files = || std::fs::read_dir(sandbox.path("db")).unwrap().count();
    let before = files();
    sandbox.write("t.csv", random_rows(1).repeat(32));
    let mut child =
        sandbox.command(&["load", "db", "t.csv", "--memory", "8MiB", "--quiet"]).spawn().unwrap();
    // Some runs have been written by then, of nearly a hundred.
    while files() < before + 3 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(sandbox.export(), "a\nfirst\n");
    sandbox.load("a\nsecond\n", &[]).success();
    assert_eq!(sandbox.export(), "a\nfirst\nsecond\n");
}

#[test]
fn when_only_settling_fails_the_rows_are_in_and_the_status_is_3() {
    let sandbox = Sandbox::with_table(random_rows(1), &["--key", "a"]);
    sandbox.damage_rows();
    sandbox.load(random_rows(2) + "zebra\n", &[]).fails(3, "the rows are in");
    assert_eq!(sandbox.run(&["get", "db", "t", "zebra"]).success(), "a\nzebra\n");
}

#[test]
fn input_must_suit_the_table_that_exists() {
    let sandbox = Sandbox::with_table(GOOD, &["--key", "k"]);
    sandbox.load("k,v\n007,1\n", &[]).fails(1, "line 2: the integer column \"k\" cannot hold");
    sandbox.load("k,v\nNA,1\n", &[]).fails(1, "line 2: the key column \"k\" cannot be null");
    sandbox.load("v\n3\n", &[]).fails(1, "the key's column is missing");
    sandbox.load("k,v\n3,4\n", &["--type", "v=text"]).fails(1, "only --replace can change that");
    sandbox.load("k,v\n3,4\n", &["--key", "v"]).fails(1, "has the key k");
    assert_eq!(sandbox.export(), GOOD);
}

#[test]
fn a_faulty_query_stops_a_load_before_it_starts() {
    let sandbox = Sandbox::new();
    for (sql, cause) in
        [("SELECT x FROM t", "no column named"), ("SELECT * FROM u", "no table named")]
    {
        sandbox.load(GOOD, &["--query", sql]).fails(1, cause);
        assert!(!sandbox.path("db").exists());
    }
}

#[test]
fn statements_that_cannot_be_answered_say_why_and_touch_no_file() {
    let long_chain = format!("SELECT * FROM t WHERE k = 1{}", "+1".repeat(50_000));
    let longest_chain = format!("SELECT * FROM t WHERE k = 1{}", "+1".repeat(4990));
    let deep = format!("SELECT * FROM t WHERE {}k = 1{}", "(".repeat(900), ")".repeat(900));
    let cases = [
        ("SELECT * FROM u", "there is no table named \"u\"; the tables are: t"),
        ("SELECT x FROM t", "there is no column named \"x\"; the columns are: k, v"),
        ("SELECT * FROM t WHERE x = 1", "there is no column named \"x\""),
        ("SELECT * FROM t WHERE k = 'one'", "the integer column \"k\" cannot be compared with"),
        ("SELECT * FROM t WHERE v = one", "text goes in 'single quotes'"),
        ("SELECT * FROM t WHERE k = v", "integer cannot be compared with text"),
        ("SELEKT 1", "the SQL does not parse"),
        ("SELECT * FROM t WHERE k = 1 k", "the SQL does not parse"),
        ("SELECT * FROM t WHERE k = '", "the SQL does not parse"),
        ("DROP TABLE t", "this kind of DROP is not supported"),
        ("SELECT 1", "a query without FROM is not supported"),
        ("SELECT kk FROM t", "there is no column named \"kk\" (did you mean \"k\"?)"),
        ("SELECT * FROM t ORDER BY lower(v)", "the function `lower` is not supported"),
        ("SELECT * FROM t ORDER BY v + 1", "+ cannot take text and integer"),
        ("SELECT * FROM t ORDER BY 3", "the result has no column 3"),
        ("SELECT v FROM t GROUP BY k", "the column \"v\" must be in GROUP BY"),
        ("SELECT count(*) FROM t GROUP BY 1", "GROUP BY cannot take count(*)"),
        ("SELECT k FROM t GROUP BY ALL", "`GROUP BY ALL` is not supported"),
        ("SELECT k FROM t GROUP BY k WITH ROLLUP", "`WITH ROLLUP` is not supported"),
        ("SELECT k FROM t GROUP BY k HAVING v > 'a'", "the column \"v\" must be in GROUP BY"),
        ("SELECT k FROM t WHERE sum(k) > 1", "HAVING filters groups"),
        ("SELECT DISTINCT ON (k) k FROM t", "DISTINCT ON is not supported"),
        ("SELECT DISTINCT k FROM t ORDER BY v", "only if that is selected"),
        ("SELECT * FROM t JOIN t ON true", "JOIN is not supported"),
        ("SELECT * FROM t UNION SELECT * FROM t", "UNION is not supported"),
        ("SELECT * FROM t LIMIT 1, 1", "`LIMIT 1, 1` is not supported"),
        ("SELECT * FROM t LIMIT -1", "LIMIT takes a number of rows"),
        ("SELECT * FROM t FETCH FIRST 1 ROWS ONLY", "`FETCH FIRST 1 ROWS ONLY` is not supported"),
        ("SELECT * FROM t TABLESAMPLE (10 PERCENT)", "`TABLESAMPLE (10 PERCENT)` is not supported"),
        ("SELECT * EXCEPT (k) FROM t", "`* EXCEPT (k)` is not supported"),
        ("SELECT sum(DISTINCT k) FROM t", "`sum(DISTINCT k)` is not supported"),
        ("SELECT sum(k) OVER () FROM t", "is not supported"),
        ("SELECT sum(v) FROM t", "sum takes numbers, not text"),
        ("SELECT max(k, 1) FROM t", "max takes one argument"),
        ("SELECT k / 1_000 FROM t", "the underscore in `1_000` is not supported"),
        ("SELECT t.k FROM t AS u", "`t.k` is no column of the statement's table"),
        ("SELECT k FROM t AS u (a, b)", "the alias `AS u (a, b)` is not supported"),
        ("SELECT DATE 'junk' FROM t", "is no such value"),
        ("SELECT count(*) FILTER (WHERE k = 1) FROM t", "is not supported"),
        ("SELECT k, count(*) FROM t", "must be in GROUP BY"),
        ("SELECT * FROM t WHERE (k = 1) XOR (k = 2)", "the operator XOR is not supported"),
        ("SELECT * FROM t WHERE k IN (SELECT k FROM t)", "is not supported"),
        ("SELECT * FROM t WHERE k LIKE '1%'", "LIKE takes text, not the integer column"),
        ("SELECT * FROM t WHERE list_contains(k, 1)", "list_contains takes a list"),
        ("SELECT * FROM t WHERE isnan(k)", "the function `isnan` is not supported"),
        ("SELECT * FROM t WHERE 2 IN (k, 1)", "the column `k` in the list of IN is not supported"),
        ("SELECT * FROM t /*! WHERE k = 1 */", "a comment that starts with /*! is not supported"),
        (
            "SELECT * FROM t WHERE k = 1.000000000000000000000000000000000000000001",
            "cannot be compared",
        ),
        (&longest_chain, "nested more than 128 deep"),
        (&long_chain, "words and operators"),
        (&deep, "nests parentheses more than 30 deep"),
    ];
    let sandbox = Sandbox::with_table("k,v\n1,ten\n", &["--key", "k"]);
    let before = sandbox.store_files();
    let is_left_to_full_sql =
        |cause: &str| cfg!(feature = "full-sql") && cause.ends_with("is not supported");
    for (sql, cause) in cases.into_iter().filter(|(_, cause)| !is_left_to_full_sql(cause)) {
        sandbox.run(&["query", "db", sql]).fails(1, cause);
    }
    sandbox.run(&["export", "db", "u"]).fails(1, "there is no table named \"u\"");
    sandbox.run(&["get", "db", "u", "1"]).fails(1, "there is no table named \"u\"");
    assert_eq!(sandbox.store_files(), before);
}

#[test]
fn a_store_in_use_refuses_a_second_writer_and_serves_readers() {
    let sandbox = Sandbox::with_table(GOOD, &["--key", "k"]);
    let writer = notree::Store::open(sandbox.path("db")).unwrap();
    let before = sandbox.store_files();
    sandbox.load("k,v\n3,30\n", &[]).fails(1, "in use by another writer");
    assert_eq!(sandbox.export(), GOOD);
    assert_eq!(sandbox.store_files(), before);
    writer.close().unwrap();
    sandbox.load("k,v\n3,30\n", &[]).success();
}

#[test]
fn only_load_creates_a_store_and_never_among_other_files() {
    let sandbox = Sandbox::new();
    let readers: [&[&str]; 4] = [
        &["query", "db", "SELECT * FROM t"],
        &["get", "db", "t", "1"],
        &["export", "db", "t"],
        &["inspect", "db"],
    ];
    for arguments in readers {
        sandbox.run(arguments).fails(1, "is not a store");
    }
    sandbox.run(&["load", "db", "missing.csv"]).fails(1, "cannot read missing.csv");
    assert!(!sandbox.path("db").exists());

    std::fs::create_dir(sandbox.path("db")).unwrap();
    sandbox.write("db/notes.txt", "mine");
    sandbox.load(GOOD, &[]).fails(1, "is not a store");
    assert_eq!(sandbox.store_files().len(), 1);
}

#[test]
fn a_wrong_call_exits_with_2() {
    let sandbox = Sandbox::new();
    sandbox.run(&["load", "db"]).fails(2, "<FILE>");
    sandbox.run(&["load", "db", "-"]).fails(2, "--table");
    sandbox.run(&["load", "db", "-", "-", "--table", "t"]).fails(2, "only once");
    sandbox.run(&["inspect", "db", "--memory", "1MiB"]).fails(2, "the least budget is 8MiB");
    sandbox.run(&["inspect", "db", "--memory", "much"]).fails(2, "such as 64MiB");
}

#[test]
fn the_command_adds_its_own_advice_to_the_libraries_messages() {
    let sandbox = Sandbox::with_table("k\n1\n", &[]);
    let unnamed = sandbox.pipe("k\n1\n", &["load", "db", "-"]);
    unnamed.fails(2, "error: the table needs a name; give one with --table\n");
    sandbox.load("other\n1\n", &[]).fails(1, "is among k; see --no-header and --table\n");
    let spreadsheet = sandbox.run(&["export", "db", "t", "--output", "t.xlsx"]);
    spreadsheet.fails(2, ".parquet or .arrow, or give --format\n");
}
