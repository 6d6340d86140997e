//! Loads that succeed, and what they leave in the table.

use std::fmt::Write;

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
fn every_type_is_inferred_and_comes_back_as_it_was_written() {
    let contents = "\
        id,ratio,big,zip,flag,day,at,local,nothing,words\n\
        -1,0.1,99999999999999999999,01234,true,2024-02-29,2013-01-01T10:00:00Z,1000-01-01 00:00:00,, a \n\
        2,-1.5e-7,9007199254740993,1234,false,0001-01-01,9999-12-31T23:59:59.999999999Z,,,\"x,\"\"y\"\"\r\nz\"\n\
        10,NaN,,,,,,1969-12-31 23:59:59.5,,NA\n";
    let sandbox = Sandbox::with_table(contents, &["--key", "id"]);
    assert_eq!(sandbox.export(), contents);
    assert_eq!(
        sandbox.types().join("|"),
        "integer|float|decimal(38,0)|text|boolean|date|timestamp|local timestamp|text|text"
    );
}

#[test]
fn a_late_cell_widens_its_column_even_from_standard_input() {
    for (last, value_type) in [("1.5", "float"), ("007", "text"), ("abc", "text")] {
        let mut contents =
            (0..100_000).fold("n\n".to_owned(), |text, row| text + &format!("{row}\n"));
        writeln!(contents, "{last}").unwrap();
        let sandbox = Sandbox::new();
        let outcome = sandbox.pipe(contents.clone(), &["load", "db", "-", "--table", "t"]);
        assert_eq!(outcome.messages.contains("line 100002"), value_type == "text", "{outcome:?}");
        outcome.success();
        assert_eq!((sandbox.types(), sandbox.export()), (vec![value_type.to_owned()], contents));
    }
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
fn null_markers_apply_to_typed_columns_unless_others_are_named() {
    let contents = "n,code,other\n1,NA,-\nNA,DE,2\n";
    let sandbox = Sandbox::new();
    sandbox.load(contents, &[]).mentions("in \"n\", NA").success();
    assert_eq!(sandbox.export(), "n,code,other\n1,NA,-\n,DE,2\n");

    let sandbox = Sandbox::with_table(contents, &["--null", "-", "--null", "DE"]);
    assert_eq!(sandbox.export(), "n,code,other\n1,NA,\nNA,,2\n");
    assert_eq!(sandbox.types(), ["text", "text", "integer"]);
}

#[test]
fn figures_that_stay_text_get_a_note_and_words_do_not() {
    let contents = "sum,day,name,version\n\"1,200\",31/12/2024,a,1.1\n35,01/01/2025,b,1.10\n";
    let sandbox = Sandbox::new();
    let outcome = (sandbox.load(contents, &["--key", "version"]))
        .mentions("\"sum\" is text because of \"1,200\" (t.csv, line 2)")
        .mentions("\"day\" is text because of \"31/12/2024\"")
        .mentions("\"version\" is text because a numeric type could change its cells");
    assert!(!outcome.messages.contains("\"name\""));
    assert_eq!(sandbox.export(), contents);
}

#[test]
fn byte_order_marks_line_ends_and_blank_rows_change_nothing() {
    let twins = [
        "\u{feff}\"id\",name\r\n1,a\r\n2,5\" disk\r\n",
        "id,name\r1,a\r2,5\" disk",
        "\n id , name\n\n1,a\n,\n  \n\"2\",\"5\"\" disk\"\n\n",
    ];
    for contents in twins {
        let sandbox = Sandbox::with_table(contents, &["--key", "id"]);
        assert_eq!(sandbox.export(), "id,name\n1,a\n2,\"5\"\" disk\"\n", "{contents:?}");
    }
}

#[test]
fn empty_and_repeated_header_names_are_made_unique() {
    let sandbox = Sandbox::new();
    sandbox.load(",a,a,a_3\n1,2,3,4\n", &[]).mentions("column 3 repeats a name").success();
    assert_eq!(sandbox.export(), "column_1,a,a_3_,a_3\n1,2,3,4\n");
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
