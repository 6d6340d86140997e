//! The text dumps of PostgreSQL, MySQL and ClickHouse, and files whose backslashes are only that.

use crate::Sandbox;

const ROWS: &str = r#"{"n":1,"s":"one\ntwo\t'x'"}
{"n":2,"s":null}
{"n":3,"s":"\"C:\\new\", \\N"}
{"n":null,"s":"end"}
"#;

#[test]
fn each_programs_dump_gives_its_rows() {
    let dumps = [
        // PostgreSQL's COPY
        "1\tone\\ntwo\\t'x'\n2\t\\N\n3\t\"C:\\\\new\", \\\\N\n\\N\tend\n\\.\n",
        // ClickHouse's TabSeparated
        "1\tone\\ntwo\\t\\'x\\'\n2\t\\N\n3\t\"C:\\\\new\", \\\\N\n\\N\tend\n",
        // MySQL's INTO OUTFILE: by default, with commas, and with quotes too
        "1\tone\\\ntwo\\\t'x'\n2\t\\N\n3\t\"C:\\\\new\", \\\\N\n\\N\tend\n",
        "1,\"one\\\ntwo\t'x'\"\n2,\\N\n3,\"\\\"C:\\\\new\\\", \\\\N\"\n\\N,\"end\"\n",
        // ClickHouse's CSV
        "1,\"one\ntwo\t'x'\"\n2,\\N\n3,\"\"\"C:\\new\"\", \\N\"\n\\N,\"end\"\n",
    ];
    for dump in dumps {
        let sandbox = Sandbox::new();
        sandbox.load(dump, &["--no-header", "--columns", "n,s"]).mentions("as in a dump").success();
        assert_eq!(sandbox.export_as("jsonl"), ROWS, "{dump}");
    }
}

#[test]
fn a_dump_is_known_however_late_it_shows() {
    let plain = format!("n\ts\n{}", "0\tplain words in a cell\n".repeat(50_000));
    let late = [
        ("1\ta\\nb\n2\t\\N\n", "1,\"a\nb\"\n2,\n"),
        ("1\ta\\\nb\n2\tc\\\td\n", "1,\"a\nb\"\n2,c\td\n"),
        ("1\t\"Heroes\"\n\\N\t\\N\n", "1,\"\"\"Heroes\"\"\"\n,\n"),
    ];
    for (rows, expected) in late {
        let exported = Sandbox::with_table(plain.clone() + rows, &[]).export();
        assert!(exported.ends_with(&format!("cell\n{expected}")), "{rows}");
    }
}

#[test]
fn backslashes_within_escaped_quotes_are_decoded() {
    let sandbox = Sandbox::new();
    sandbox.load("n,s\n1,\"a \\\"b\\\" c\"\n2,\"x\\ty\"\n", &[]).mentions("are decoded").success();
    assert_eq!(sandbox.export(), "n,s\n1,\"a \"\"b\"\" c\"\n2,x\ty\n");
}

#[test]
fn paths_keep_their_backslashes_and_a_note_names_the_flag_where_they_could_be_escapes() {
    let (clear, unclear) =
        ("n\tpath\n1\tC:\\new\\Data\\\n2\t\\N\n", "n\tpath\n1\tC:\\new\\table\n");
    let sandbox = Sandbox::new();
    assert!(!sandbox.load(clear, &[]).messages.contains("may be escapes"));
    assert_eq!(sandbox.export(), "n,path\n1,C:\\new\\Data\\\n2,\n");

    let sandbox = Sandbox::new();
    sandbox.load(unclear, &[]).mentions("may be escapes such as \\n; see --escapes").success();
    assert_eq!(sandbox.export(), unclear.replace('\t', ","));
    let decoded = Sandbox::with_table(unclear, &["--escapes", "backslash"]);
    assert_eq!(decoded.export(), "n,path\n1,\"C:\new\table\"\n");
    assert_eq!(
        Sandbox::with_table(clear, &["--escapes", "none"]).export(),
        clear.replace('\t', ",").replace("\\N", "\"\\N\"")
    );
    Sandbox::new()
        .load("n\tpath\n1\tC:\\Data\n", &["--escapes", "backslash"])
        .fails(1, "line 2: the backslash of");
}
