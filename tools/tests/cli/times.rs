//! Times as counts, with offsets, and in a format of their column's own.

use crate::Sandbox;

#[test]
fn each_column_may_have_its_format() {
    let contents = "n,us,eu,seconds,millis,day,moment\n\
        7,03/04/2024,03/04/2024,1700000000.25,-1,45000,45000.75\n";
    let formats = [
        "us=%m/%d/%Y",
        "%d/%m/%Y",
        "seconds=%s%.f",
        "MILLIS=epoch-ms",
        "day=excel",
        "moment=excel",
    ];
    let sandbox =
        Sandbox::with_table(contents, &formats.map(|format| ["--date-format", format]).concat());
    let row = "7,2024-03-04,2024-04-03,2023-11-14T22:13:20.25Z,1969-12-31T23:59:59.999Z,2023-03-15,2023-03-15 18:00:00";
    assert_eq!(sandbox.export().lines().nth(1), Some(row));

    let load = |flags: &[&str]| Sandbox::new().load(contents, flags);
    load(&["--date-format", "at=epoch"])
        .fails(1, "in --date-format: there is no column named \"at\"");
    load(&["--date-format", "us=epoch"])
        .fails(1, "line 2: the timestamp column \"us\" cannot hold");
    load(&["--date-format", "%F", "--date-format", "%D"])
        .fails(2, "a column takes one --date-format");
}

#[test]
fn a_format_of_only_digits_is_for_the_columns_that_are_named() {
    let (contents, sandbox) = ("n,at\n5,1700000000\n", Sandbox::new());
    sandbox.load(contents, &["--date-format", "%s"]).mentions("is used for no column").success();
    assert_eq!(sandbox.export(), contents);

    let sandbox = Sandbox::with_table(contents, &["--date-format", "%s", "--type", "at=timestamp"]);
    sandbox.load("n,at\n6,0\n", &["--date-format", "%s"]).success();
    assert_eq!(sandbox.export(), "n,at\n5,2023-11-14T22:13:20Z\n6,1970-01-01T00:00:00Z\n");
}

#[test]
fn no_part_of_a_time_is_dropped() {
    for (format, before) in [("at=%s%.f", ""), ("at=@%s%.f", "@")] {
        let contents = format!("at\n{before}1.25\n{before}1.5\n{before}-0.5\n");
        let sandbox = Sandbox::with_table(contents, &["--key", "at", "--date-format", format]);
        assert_eq!(
            sandbox.export(),
            "at\n1969-12-31T23:59:59.5Z\n1970-01-01T00:00:01.25Z\n1970-01-01T00:00:01.5Z\n"
        );
    }
    Sandbox::new().load("at\n1\n", &["--date-format", "%F %H:%m"]).fails(2, "the month twice");
    for format in ["%F %M", "%F %S", "%F %z", "%F %p"] {
        Sandbox::new().load("at\n1\n", &["--date-format", format]).fails(2, "%M without %H");
    }
    for (cell, format) in [
        ("1.0000000001", "at=epoch"),
        ("2016/12/31 23:59:60", "at=%Y/%m/%d %T"),
        ("60", "at=excel"),
        ("\"45,292\"", "at=excel"),
        ("01/02/2024", "at=epoch"),
    ] {
        Sandbox::new()
            .load(format!("at\n{cell}\n"), &["--date-format", format])
            .fails(1, "cannot hold");
    }
}

#[test]
fn a_count_loads_by_the_flag_that_the_error_names() {
    let cases = [
        ("at\n1700000000\n", "timestamp", "at=epoch", "2023-11-14T22:13:20Z"),
        ("at\n1700000000123\n", "timestamp", "at=epoch-ms", "2023-11-14T22:13:20.123Z"),
        ("{\"at\":1700000000123456}\n", "timestamp", "at=epoch-us", "2023-11-14T22:13:20.123456Z"),
        (
            "{\"at\":\"1700000000000000001\"}\n",
            "timestamp",
            "at=epoch-ns",
            "2023-11-14T22:13:20.000000001Z",
        ),
        ("at\n45000\n", "date", "at=excel", "2023-03-15"),
        ("at\n20230315\n", "date", "at=%Y%m%d", "2023-03-15"),
    ];
    for (contents, value_type, format, expected) in cases {
        let typed = ["--type", &format!("at={value_type}")];
        Sandbox::new().load(contents, &typed).fails(1, &format!("see --date-format {format},"));
        let sandbox = Sandbox::with_table(contents, &["--date-format", format]);
        assert_eq!(
            (sandbox.types(), sandbox.export()),
            (vec![value_type.to_owned()], format!("at\n{expected}\n"))
        );
    }
    let too_large = Sandbox::new().load("at\n1700000000123\n", &["--date-format", "at=epoch"]);
    too_large.fails(1, "see --date-format at=epoch-ms");
}

#[test]
fn the_integers_of_a_typed_file_can_be_times_too() {
    let sandbox = Sandbox::with_table("at,day\n1700000000123,45000\n", &[]);
    sandbox.run(&["export", "db", "t", "--output", "t.parquet"]).success();
    let formats = ["--date-format", "at=epoch-ms", "--date-format", "day=excel-1904"];
    sandbox.run(&[&["load", "db", "t.parquet", "--replace"], &formats[..]].concat()).success();
    assert_eq!(sandbox.export(), "at,day\n2023-11-14T22:13:20.123Z,2027-03-16\n");
}

#[test]
fn times_with_offsets_are_in_the_order_of_their_instants() {
    let contents = "at,day\n2024-06-01T20:00:00-07:00,2024-6-1\n2024-06-02 04:00:00+05:30,2024-10-2\n2024-06-02T01:00Z,2024-6-15\n";
    let sandbox = Sandbox::new();
    sandbox
        .load(contents, &["--key", "at"])
        .mentions("in at, times with an offset are kept in UTC")
        .success();
    assert_eq!(
        sandbox.export(),
        "at,day\n2024-06-01T22:30:00Z,2024-10-02\n2024-06-02T01:00:00Z,2024-06-15\n2024-06-02T03:00:00Z,2024-06-01\n"
    );
}
