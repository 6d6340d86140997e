//! `query`, `get` and `inspect`.

use crate::Sandbox;

const PEOPLE: &str = "\
    id,name,score,born,seen,active\n\
    3,O'Neil,-1.5,1990-05-01,2024-01-01T10:00:00Z,true\n\
    -1,Ada,2,1815-12-10,2024-01-02T00:00:00Z,false\n\
    2,Zoë;,,,,\n";

fn people() -> Sandbox {
    Sandbox::with_table(PEOPLE, &["--key", "id"])
}

#[test]
fn each_kind_of_condition_gives_the_same_rows_on_every_route() {
    let cases = [
        ("name = 'O''Neil'", "3"),
        ("ID < 3", "-1 2"),
        ("3 > id AND (-1 <= \"id\")", "-1 2"),
        ("id >= 2.5", "3"),
        ("id < 1e30 AND id > -9223372036854775808", "-1 2 3"),
        ("id = '2'", "2"),
        ("score <= -1.5", "3"),
        ("score BETWEEN -2 AND +2", "-1 3"),
        ("score BETWEEN 2 AND -2", ""),
        ("name IN ('Ada', 'Zoë;', NULL)", "-1 2"),
        ("score NOT IN (2)", "3"),
        ("id NOT IN (2, NULL)", ""),
        ("score = NULL", ""),
        ("born > DATE '1900-01-01'", "3"),
        ("seen >= '2024-01-02'", "-1"),
        ("seen = '2024-01-01 12:00:00+02:00' AND seen = TIMESTAMP '2024-01-01 10:00'", "3"),
        ("active = false", "-1"),
        ("active OR NOT true", "3"),
        ("NOT active", "-1"),
        ("name ILIKE 'ZOË_' OR name LIKE 'ada'", "2"),
        ("name NOT LIKE '%!''%' ESCAPE '!'", "-1 2"),
    ];
    let sandbox = people();
    for using in ["trie", "scan", "auto"] {
        for (condition, ids) in cases {
            let sql = format!("SELECT id FROM t WHERE {condition}");
            let output = sandbox.run(&["query", "db", &sql, "--using", using]).success();
            assert_eq!(Vec::from_iter(output.lines().skip(1)).join(" "), ids, "{sql} by {using}");
        }
    }
}

#[test]
fn a_limit_cuts_the_result_and_not_what_is_counted() {
    let statements = [
        "SELECT name AS who, id FROM t LIMIT 2",
        "select COUNT(*) from T limit 1; SELECT count(*) AS n FROM t LIMIT 0",
    ];
    let output = people().run(&[&["query", "db"], &statements[..]].concat()).success();
    assert_eq!(output, "who,id\nAda,-1\nZoë;,2\ncount(*)\n3\nn\n");
}

#[test]
fn jsonl_keeps_types_and_a_table_lines_up() {
    let sandbox = people();
    let run = |sql, format| sandbox.run(&["query", "db", sql, "--format", format]).success();
    assert_eq!(
        run("SELECT * FROM t WHERE id > 0", "jsonl"),
        "{\"id\":2,\"name\":\"Zoë;\",\"score\":null,\"born\":null,\"seen\":null,\"active\":null}\n\
         {\"id\":3,\"name\":\"O'Neil\",\"score\":-1.5,\"born\":\"1990-05-01\",\
         \"seen\":\"2024-01-01T10:00:00Z\",\"active\":true}\n"
    );
    assert_eq!(
        run("SELECT name, score, id FROM t", "table"),
        "name    score  id\n------  -----  --\nAda         2  -1\nZoë;            2\nO'Neil   -1.5   3\n"
    );
}

#[test]
fn jsonl_gives_columns_of_one_name_a_member_each() {
    let sql = "SELECT id AS a, name AS a, score AS a_2 FROM t WHERE id = 3";
    assert_eq!(
        people().run(&["query", "db", sql, "--format", "jsonl"]).success(),
        "{\"a\":3,\"a_2_\":\"O'Neil\",\"a_2\":-1.5}\n"
    );
}

#[test]
fn a_terminal_escape_stays_text_in_a_table_and_exact_in_csv() {
    let sandbox = Sandbox::with_table("a\n\u{1b}[2J\n", &[]);
    let table = sandbox.run(&["query", "db", "SELECT * FROM t", "--format", "table"]).success();
    assert!(table.ends_with("\\u{1b}[2J\n"), "{table:?}");
    assert_eq!(sandbox.export(), "a\n\u{1b}[2J\n");
}

#[test]
fn statements_on_standard_input_end_at_semicolons_outside_quotes_and_comments() {
    let script = "-- first;\nSELECT id FROM t -- not yet;\nWHERE name = 'Zoë;';\n\n\
                  SELECT id FROM t WHERE name = ';\n'; SELECT count(*) FROM t";
    let sandbox = people();
    assert_eq!(sandbox.pipe(script, &["query", "db"]).success(), "id\n2\nid\ncount(*)\n3\n");
    sandbox.pipe("\nSELECT x FROM t;\nSELECT id FROM t;", &["query", "db"]).fails(1, "line 2");
}

#[test]
fn auto_scans_for_one_statement_and_builds_a_view_for_many() {
    let sandbox = people();
    let sql = "SELECT count(*) FROM t WHERE id = 2;\n";
    sandbox.run(&["query", "db", sql, "--explain"]).mentions("route: scan").success();
    let known = sandbox.run(&["query", "db", &sql.repeat(20), "--explain"]);
    assert_eq!(known.messages.matches("route: trie").count(), 20);
    let streamed = sandbox.pipe(sql.repeat(20), &["query", "db", "--explain", "--no-cache"]);
    assert_eq!(streamed.mentions("route: scan").messages.matches("view: t").count(), 1);
}

#[test]
fn a_second_call_maps_the_view_until_the_table_changes() {
    let sandbox = people();
    let count = |using| {
        sandbox.run(&["query", "db", "SELECT count(*) FROM t", "--explain", "--using", using])
    };
    count("trie").mentions("built in").success();
    assert_eq!(count("auto").mentions("mapped in").success(), "count(*)\n3\n");
    sandbox.run(&["verify", "db"]).success();

    sandbox.run(&["delete", "db", "t", "2"]).success();
    assert!(sandbox.store_files().keys().all(|path| path.extension() != Some("cache".as_ref())));
    assert_eq!(count("trie").mentions("built in").success(), "count(*)\n2\n");
}

#[test]
fn groups_and_orders_take_names_headings_and_positions() {
    let sandbox = Sandbox::with_table("a,b\nx,1\ny,2\ny,\n,4\n", &[]);
    for (sql, expected) in [
        (
            "SELECT a AS b, count(*) AS n FROM t GROUP BY 1 ORDER BY N DESC, b",
            "b,n\ny,2\nx,1\n,1\n",
        ),
        ("SELECT a AS c FROM t GROUP BY c ORDER BY count(*) DESC LIMIT 1", "c\ny\n"),
        ("SELECT a AS b, b AS a FROM t ORDER BY a DESC NULLS FIRST LIMIT 2", "b,a\ny,\n,4\n"),
        ("SELECT ALL b FROM t ORDER BY 1 OFFSET 2", "b\n4\n\"\"\n"),
    ] {
        assert_eq!(sandbox.run(&["query", "db", sql]).success(), expected, "{sql}");
    }
}

#[test]
fn parentheses_nest_as_deep_as_is_stated() {
    let sql = format!(
        "SELECT id FROM t WHERE {}id = 2{}",
        "id = 9 OR id > 0 AND NOT (".repeat(30),
        ")".repeat(30)
    );
    assert_eq!(people().run(&["query", "db", &sql]).success(), "id\n2\n");
}

#[test]
fn the_longest_chain_is_answered_and_values_do_not_count_towards_it() {
    let chain = format!("SELECT id FROM t WHERE {}id = -1;", "false OR ".repeat(4990));
    let list = format!("SELECT id FROM t WHERE id IN ({}-1);", "-7, NULL, ".repeat(6000));
    assert_eq!(people().pipe(chain + &list, &["query", "db"]).success(), "id\n-1\n".repeat(2));
}

#[test]
fn a_literal_is_neither_rounded_nor_stripped_of_its_type() {
    let rows = "n,at\n9007199254740992,2024-01-01 12:00\n9007199254740993,2024-01-01 00:00\n";
    let sandbox = Sandbox::with_table(rows, &[]);
    let run =
        |condition| sandbox.run(&["query", "db", &format!("SELECT n FROM t WHERE {condition}")]);
    for condition in
        ["n = 9007199254740993e0", "n = 90071992547409930E-1", "\"at\" = DATE '2024-01-01'"]
    {
        assert_eq!(run(condition).success(), "n\n9007199254740993\n", "{condition}");
    }
    for condition in
        ["\"at\" = DATE '2024-01-01 12:00'", "\"at\" = TIMESTAMP(0) '2024-01-01 12:00:00.4'"]
    {
        sandbox.run(&["delete", "db", "t", "--where", condition]).fails(1, "is not supported");
    }
}

#[test]
fn lists_print_as_json() {
    use notree::{ListBuf, Schema, Store, Type};
    let sandbox = Sandbox::new();
    let store = Store::open(sandbox.path("db")).unwrap();
    let schema = Schema::builder().column("tags", Type::list_of(Type::Text).unwrap());
    let tags = ListBuf::new(Type::Text, [Some("a,b"), None]).unwrap();
    store.create_table("t", schema.build().unwrap()).unwrap().insert(&[(&tags).into()]).unwrap();
    store.close().unwrap();

    assert_eq!(sandbox.export(), "tags\n\"[\"\"a,b\"\",null]\"\n");
    let sql = "SELECT * FROM t WHERE list_contains(tags, 'a,b')";
    assert_eq!(
        sandbox.run(&["query", "db", sql, "--format", "jsonl"]).success(),
        "{\"tags\":[\"a,b\",null]}\n"
    );
    sandbox.run(&["query", "db", "SELECT * FROM t ORDER BY tags"]).fails(1, "cannot take the list");
    sandbox
        .run(&["query", "db", "SELECT * FROM t WHERE tags = 'a'"])
        .fails(1, "takes only list_contains");
}

#[test]
fn a_table_that_outgrows_its_view_is_scanned_unless_the_trie_was_demanded() {
    let sandbox = people();
    let sql = "SELECT count(*) FROM t;".repeat(10);
    let run = |using| sandbox.run(&["query", "db", &sql, "--view-memory", "100", "--using", using]);
    assert_eq!(run("auto").mentions("so it is scanned").success(), "count(*)\n3\n".repeat(10));
    run("trie").fails(1, "raise --view-memory, or pass --using scan");
}

#[test]
fn get_takes_one_value_for_each_key_column() {
    let sandbox = Sandbox::with_table(PEOPLE, &["--key", "name,id"]);
    let get = |key: &[&str]| sandbox.run(&[&["get", "db", "t"], key].concat());
    let lines: Vec<&str> = PEOPLE.lines().collect();
    assert_eq!(get(&["Ada", "-1"]).success(), format!("{}\n{}\n", lines[0], lines[2]));
    get(&["Ada", "1"]).fails(1, "no row with the key Ada, 1");
    get(&["Ada", "x"]).fails(1, "the integer column \"id\" cannot hold \"x\"");
    get(&["Ada"]).fails(2, "name, id");
    Sandbox::with_table(PEOPLE, &[]).run(&["get", "db", "t", "0"]).fails(1, "without --key");
}

#[test]
fn inspect_describes_tables_and_byte_keyspaces() {
    let sandbox = people();
    let store = notree::Store::open(sandbox.path("db")).unwrap();
    store.keyspace("raw").unwrap().insert(b"key", b"value").unwrap();
    store.close().unwrap();

    let report = sandbox.inspect();
    for field in ["format_version", "intervals", "depth", "disk_bytes"] {
        assert!(report[field].as_u64().unwrap() > 0, "{field} in {report}");
    }
    assert_eq!(report["tables"][0]["key"], serde_json::json!(["id"]));
    assert_eq!(report["keyspaces"][0]["name"], "raw");
    assert!(sandbox.run(&["inspect", "db"]).success().contains("table t: 3 rows"));
}
