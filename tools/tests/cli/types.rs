//! What cells become: no digit, zero or word is lost to a type.

use std::fmt::Write;

use crate::Sandbox;

#[test]
fn every_type_is_inferred_and_comes_back_as_it_was_written() {
    let contents = "\
        id,ratio,big,zip,flag,day,at,local,nothing,words\n\
        -1,0.1,99999999999999999999,01234,true,2024-02-29,2013-01-01T10:00:00Z,1000-01-01 00:00:00,, a \n\
        2,-1.5e-7,9007199254740993,1234,false,0001-01-01,9999-12-31T23:59:59.999999999Z,,,\"x,\"\"y\"\"\r\nz\"\n\
        10,NaN,,,,,,1969-12-31 23:59:59.5,,NA\n\
        11,,,,,,,,,\"\"\n";
    let sandbox = Sandbox::with_table(contents, &["--key", "id"]);
    assert_eq!(sandbox.export(), contents);
    assert_eq!(
        sandbox.types().join("|"),
        "integer|float|decimal(38,0)|text|boolean|date|timestamp|local timestamp|text|text"
    );
}

#[test]
fn keys_that_differ_only_in_leading_zeros_are_two_rows() {
    let sandbox = Sandbox::with_table("zip,n\n1234,1\n01234,2\n", &["--key", "zip"]);
    assert_eq!(sandbox.export(), "zip,n\n01234,2\n1234,1\n");
}

#[test]
fn long_integers_come_back_digit_for_digit_from_csv_and_json() {
    let numbers = ["9007199254740993", "18446744073709551615", "99999999999999999999"];
    let lines = |each: fn(&str) -> String| String::from_iter(numbers.map(each));
    let (csv, json) =
        ("n\n".to_owned() + &lines(|n| format!("{n}\n")), lines(|n| format!("{{\"n\":{n}}}\n")));
    for contents in [&csv, &json] {
        let sandbox = Sandbox::with_table(contents, &["--key", "n"]);
        assert_eq!((sandbox.export(), sandbox.export_as("jsonl")), (csv.clone(), json.clone()));
    }
}

#[test]
fn a_late_cell_widens_a_new_column_and_is_refused_by_one_that_cannot_widen() {
    for (last, value_type) in [("1.5", "float"), ("007", "text"), ("abc", "text")] {
        let mut contents =
            (0..100_000).fold("n\n".to_owned(), |text, row| text + &format!("{row}\n"));
        writeln!(contents, "{last}").unwrap();
        let sandbox = Sandbox::new();
        let outcome = sandbox.pipe(contents.clone(), &["load", "db", "-", "--table", "t"]);
        assert_eq!(outcome.messages.contains("line 100002"), value_type == "text", "{outcome:?}");
        outcome.success();
        assert_eq!((sandbox.types(), &sandbox.export()), (vec![value_type.to_owned()], &contents));

        let sandbox = Sandbox::with_table("n\n1\n", &["--key", "n"]);
        sandbox.load(&contents, &[]).fails(1, "line 100002: the integer column \"n\" cannot hold");
        assert_eq!(sandbox.export(), "n\n1\n");
    }
}

#[test]
fn null_markers_apply_to_typed_columns_unless_others_are_named() {
    let contents =
        "n,code,place,other\n1,NA,None,-\nNA,DE,Rome,2\nN/A,FR,NULL,3\nNULL,,,\n\\N,,,\n";
    let sandbox = Sandbox::new();
    sandbox
        .load(contents, &[])
        .mentions("in \"n\", NA, NULL and the like are read as null (4")
        .success();
    assert_eq!(
        sandbox.export(),
        "n,code,place,other\n1,NA,None,-\n,DE,Rome,2\n,FR,NULL,3\n,,,\n,,,\n"
    );

    let sandbox =
        Sandbox::with_table("n,code,other\n1,NA,-\nNA,DE,2\n", &["--null", "-", "--null", "DE"]);
    assert_eq!(sandbox.export(), "n,code,other\n1,NA,\nNA,,2\n");
    assert_eq!(sandbox.types(), ["text", "text", "integer"]);
}

#[test]
fn dates_are_read_where_the_whole_column_has_one_reading() {
    let contents = "iso,de,us,open,code\n\
        2024-12-31,31.12.2024,12/31/2024,03/04/2024,41_10_1\n\
        2024-03-04,04.03.2024,03/04/2024,03/04/2024,41_10_2\n";
    let sandbox = Sandbox::new();
    (sandbox.load(contents, &[]))
        .mentions("\"open\" is text because it is not clear whether the day or the month comes first; --date-format")
        .mentions("in us, dates are read month first")
        .success();
    assert_eq!(sandbox.types(), ["date", "date", "date", "text", "text"]);
    assert!(sandbox.export().ends_with("\n2024-03-04,2024-03-04,2024-03-04,03/04/2024,41_10_2\n"));

    let sandbox = Sandbox::with_table("day,n\n03/04/24,20240403\n", &["--date-format", "%d/%m/%y"]);
    assert_eq!(sandbox.export(), "day,n\n2024-04-03,20240403\n");
    sandbox
        .load("day,n\n05/06/2024,1\n", &[])
        .fails(1, "in the date column \"day\", it is not clear");
    sandbox.load("day,n\n1,1\n", &["--date-format", "%H"]).fails(2, "a year, a month and a day");
}

#[test]
fn a_date_format_invents_no_century_and_drops_no_zone() {
    for (cell, format) in [("03/04/24", "%d/%m/%Y"), ("2024-01-01 10:00 Asia/Tokyo", "%F %H:%M %Q")]
    {
        assert_eq!(
            Sandbox::with_table(format!("a,b\n1,{cell}\n"), &["--date-format", format]).types()[1],
            "text"
        );
    }
}

#[test]
fn one_column_tells_the_decimal_mark_of_another_and_a_flag_settles_the_rest() {
    assert_eq!(Sandbox::with_table("a;b\n1.250;2,5\n", &[]).export(), "a,b\n1250,2.5\n");
    assert_eq!(Sandbox::with_table("a;b\n1.250;2.5\n", &[]).export(), "a,b\n1.25,2.5\n");

    let (open, sandbox) = ("a;b\n1.250;x\n", Sandbox::new());
    sandbox.load(open, &[]).mentions("--decimal-mark settles that").success();
    assert_eq!(sandbox.export(), "a,b\n1.250,x\n");
    let sandbox = Sandbox::with_table(open, &["--decimal-mark", ","]);
    sandbox.load(open, &[]).fails(1, "in the integer column \"a\", it is not clear");
    sandbox.load(open, &["--decimal-mark", "point"]).success();
    assert_eq!(sandbox.export(), "a,b\n1250,x\n1.25,x\n");
}

#[test]
fn figures_that_stay_text_get_a_note_and_words_do_not() {
    let contents = "sum,name,version\n12,a,1.1\n35 %,b,1.10\n";
    let sandbox = Sandbox::new();
    let outcome = (sandbox.load(contents, &["--key", "version"]))
        .mentions("\"sum\" is text because of \"35 %\" (t.csv: line 3)")
        .mentions("\"version\" is text because another type could change its cells");
    assert!(!outcome.messages.contains("\"name\""));
    assert_eq!(sandbox.export(), contents);
}

#[test]
fn a_given_type_may_drop_a_spelling_but_no_value() {
    let contents =
        "n,zip,ok,at,tags,raw\n007,1234,yes,2024-01-01T02:00:00+02:00,\"[1, null]\",\\x00ff\n";
    let types = [
        "N=integer",
        "zip=text",
        "ok=boolean",
        "at=timestamp",
        "tags=list of integer",
        "raw=bytes",
    ];
    let sandbox = Sandbox::with_table(contents, &types.map(|given| ["--type", given]).concat());
    let row = r#"{"n":7,"zip":"1234","ok":true,"at":"2024-01-01T00:00:00Z","tags":[1,null],"raw":"\\x00ff"}"#;
    assert_eq!(sandbox.export_as("jsonl").trim_end(), row);

    let sandbox = Sandbox::new();
    sandbox.load("n\n1\n1.5\n", &["--type", "n=integer"]).fails(1, "line 3: the integer column");
    assert_eq!(Sandbox::with_table("n\n-007\n+5\n", &["--type", "n=int"]).export(), "n\n-7\n5\n");
    sandbox.load("n\n+-5\n", &["--type", "n=integer"]).fails(1, "cannot hold");
    sandbox.load("n\n1\n", &["--type", "m=text"]).fails(1, "in --type: there is no column named");
    sandbox.load("n\n1\n", &["--type", "n=money"]).fails(2, "the types are");
    assert!(!sandbox.path("db").exists());
}
