//! `notree delete`.

use super::Sandbox;

const TABLE: &str = "city,year,rain\nOslo,2023,900\nOslo,2024,\nLima,2023,6\nLima,-5,7\n";

#[test]
fn a_row_goes_by_its_key_and_a_missing_one_is_no_error() {
    let sandbox = Sandbox::with_table(TABLE, &["--key", "city,year"]);
    sandbox.run(&["delete", "db", "t", "Lima", "-5"]).mentions("deleted 1 row from t").success();
    sandbox.run(&["delete", "db", "t", "Lima", "-5"]).mentions("deleted 0 rows").success();
    assert_eq!(sandbox.export(), "city,year,rain\nLima,2023,6\nOslo,2023,900\nOslo,2024,\n");
}

#[test]
fn a_condition_removes_what_a_query_would_find_with_or_without_a_key() {
    for flags in [&["--key", "year,rain,city"][..], &[]] {
        let rows = (0..30_000).map(|number| format!("c{},{},{number}\n", number % 7, number % 50));
        let sandbox =
            Sandbox::with_table("city,year,rain\n".to_owned() + &rows.collect::<String>(), flags);
        let condition = "city IN ('c1', 'c2') AND year >= 10";
        let stays = |line: &&str| {
            let cells: Vec<_> = line.split(',').collect();
            !(["c1", "c2"].contains(&cells[0]) && cells[1].parse::<u8>().unwrap() >= 10)
        };
        let before = sandbox.export();
        let count = before.lines().filter(|line| !stays(line)).count();
        let summary = format!("deleted {},{:03} rows", count / 1000, count % 1000);
        sandbox.run(&["delete", "db", "t", "--where", condition]).mentions(&summary).success();
        assert!(sandbox.export().lines().eq(before.lines().filter(stays)));
    }
}

#[test]
fn a_wrong_call_deletes_nothing() {
    let sandbox = Sandbox::with_table(TABLE, &["--key", "city,year"]);
    let before = sandbox.store_files();
    for (arguments, status, cause) in [
        (&["t"][..], 2, "required"),
        (&["t", "Oslo"], 2, "one value for each key column"),
        (&["t", "Oslo", "2023", "--where", "rain > 0"], 2, "cannot be used with"),
        (&["t", "Oslo", "soon"], 1, "soon"),
        (&["other", "Oslo", "2023"], 1, "no table named"),
        (&["t", "--where", ""], 1, "does not parse"),
        (&["t", "--where", "snow > 0"], 1, "no column named"),
        (&["t", "--where", "rain > 0 LIMIT 1"], 1, "the end of the condition"),
        (&["t", "--where", "rain > 0; rain < 9"], 1, "the end of the condition"),
    ] {
        sandbox.run(&[&["delete", "db"], arguments].concat()).fails(status, cause);
    }
    assert!(sandbox.store_files() == before);
    sandbox.run(&["delete", "nowhere", "t", "1"]).fails(1, "is not a store");
    assert!(!sandbox.path("nowhere").exists());
}
