//! Tomorrow's file fits today's table, as long as no value changes.

use crate::Sandbox;

#[test]
fn a_column_of_only_nulls_takes_its_type_from_the_first_values() {
    for (cell, value_type) in
        [("10", "integer"), ("2024-05-06", "date"), ("true", "boolean"), ("x", "text")]
    {
        let sandbox = Sandbox::with_table("k,v\n1,\n", &["--key", "k"]);
        sandbox.load("k,v\n2,\n", &[]).success();
        let outcome = sandbox.load(format!("k,v\n3,{cell}\n"), &[]);
        assert_eq!(outcome.messages.contains("has had only nulls"), value_type != "text");
        assert_eq!(sandbox.types(), ["integer", value_type]);
        assert_eq!(sandbox.export(), format!("k,v\n1,\n2,\n3,{cell}\n"));
    }
    let sandbox = Sandbox::with_table("{\"k\":1,\"v\":null}\n", &[]);
    sandbox.run(&["alter", "db", "t", "--rename", "v=tags"]).success();
    sandbox.load("{\"k\":2,\"tags\":[1]}\n", &[]).success();
    assert_eq!(sandbox.types(), ["integer", "list of integer"]);
}

#[test]
fn text_that_was_asked_for_or_written_stays_text() {
    let steps: [(&[&str], &[&str]); 3] = [
        (&["--type", "v=text"], &["verify", "db"]),
        (&[], &["alter", "db", "t", "--type", "v=text"]),
        (&[], &["query", "db", "UPDATE t SET v = 'word'"]),
    ];
    for (flags, command) in steps {
        let sandbox = Sandbox::with_table("k,v\n1,\n", &[&["--key", "k"], flags].concat());
        sandbox.run(command).success();
        let before = sandbox.export();
        sandbox.load("k,v\n2,1.50\n", &[]).success();
        assert_eq!(sandbox.export(), before + "2,1.50\n", "{command:?}");
    }
}

#[test]
fn a_column_widens_where_nothing_is_lost() {
    let cases = [
        ("5", "1.5", "float", "5"),
        ("5", "NaN", "float", "5"),
        ("9007199254740993", "1.5", "decimal(38,1)", "9007199254740993"),
        ("5", "99999999999999999999", "decimal(38,0)", "5"),
        ("99999999999999999999", "0.25", "decimal(38,2)", "99999999999999999999"),
        ("2024-05-06", "2024-05-07 08:09:10", "local timestamp", "2024-05-06 00:00:00"),
    ];
    for (old, new, value_type, widened) in cases {
        let sandbox = Sandbox::with_table(format!("k,v\n1,{old}\n"), &["--key", "k"]);
        let contents = format!("k,v\n2,{new}\n");
        sandbox.load(&contents, &["--dry-run"]).mentions(&format!("to {value_type};")).success();
        assert_ne!(sandbox.types()[1], value_type);
        sandbox.load(&contents, &[]).mentions("the table's column \"v\" widens from").success();
        assert_eq!(sandbox.types()[1], value_type);
        assert_eq!(sandbox.export(), format!("k,v\n1,{widened}\n2,{new}\n"));
        sandbox.run(&["verify", "db"]).success();
    }
}

#[test]
fn where_something_would_be_lost_the_error_names_the_line_and_alter() {
    let cases: [(&str, &str, &[&str]); 6] = [
        ("5", "five", &[]),
        ("5", "007", &[]),
        ("9007199254740993", "inf", &[]),
        ("2024-05-06", "2024-05-07T08:09:10Z", &[]),
        ("5", "1.5", &["--key", "v"]),
        ("5", "1.5", &["--key", "k", "--combine", "v=sum"]),
    ];
    for (old, new, flags) in cases {
        let table = format!("k,v\n1,{old}\n");
        let sandbox = Sandbox::with_table(&table, flags);
        sandbox
            .load(format!("k,v\n2,{old}\n3,{new}\n"), &[])
            .mentions("`notree alter`")
            .fails(1, "line 3: the ");
        assert_eq!(sandbox.export(), table);
    }
}

#[test]
fn a_column_widens_only_with_the_rows_and_not_against_its_given_type() {
    let sandbox = Sandbox::with_table("k,v\n1,5\n", &["--key", "k"]);
    sandbox.load("k,v\n1,1.5\n", &["--on-conflict", "error"]).fails(1, "two rows with the key");
    sandbox.load("k,v\n2,1.5\n", &["--type", "v=integer"]).fails(1, "cannot hold \"1.5\"");
    sandbox.load("k,v\n2,6.0\n", &[]).success();
    assert_eq!(sandbox.types(), ["integer", "integer"]);
    sandbox.load("k,v\n3,7\n", &["--type", "v=float"]).success();
    assert_eq!(sandbox.types(), ["integer", "float"]);
}

#[test]
fn the_floats_of_a_typed_file_widen_a_column_only_if_one_is_not_whole() {
    let sandbox = Sandbox::with_table("v\n5\n", &[]);
    for (cell, value_type) in [("6", "integer"), ("6.125", "float")] {
        sandbox
            .load(format!("v\n{cell}\n"), &["--table", "u", "--replace", "--type", "v=float"])
            .success();
        sandbox.run(&["export", "db", "u", "--output", "t.parquet"]).success();
        sandbox.run(&["load", "db", "t.parquet"]).success();
        assert_eq!(sandbox.types(), [value_type]);
    }
    assert_eq!(sandbox.export(), "v\n5\n6\n6.125\n");
}
