//! CSV as people, Windows and spreadsheets save it loads as its clean twin does.

use std::io::Write;

use flate2::write::GzEncoder;

use crate::{Sandbox, records};

const CLEAN: &str = "id,name,price\n1,Zürich,1.5\n2,\"5\"\" disk, €\",-1200.25\n3,São Paulo,\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|next| if next == '€' { 0x80 } else { next as u8 }).collect()
}

fn gzip(text: &str) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

#[test]
fn every_twin_gives_the_same_table_and_says_what_was_found() {
    let marked = format!("\u{feff}{CLEAN}");
    let (front, back) = CLEAN.split_at(17);
    let twins: Vec<(Vec<u8>, &str)> = vec![
        (CLEAN.into(), "t.csv: CSV with ',', double quotes, LF, header on line 1, UTF-8\n"),
        (marked.replace("id,", "\"id\",").into(), "UTF-8"),
        (utf16(&marked, u16::to_le_bytes), "UTF-16LE"),
        (utf16(&marked, u16::to_be_bytes), "UTF-16BE"),
        (utf16(CLEAN, u16::to_le_bytes), "UTF-16LE"),
        (windows_1252(CLEAN), "windows-1252 (a guess, giving \"Zürich\"; see --encoding)"),
        (CLEAN.replace('\n', "\r\n").into(), "CRLF"),
        (CLEAN.replace('\n', "\r\r\n").into(), "CRLF"),
        (CLEAN.replace('\n', "\r").trim_end().into(), " CR,"),
        (format!("\n{}\x1a", CLEAN.replace('\n', "\n,,\n \n\n")).into(), "blank rows were skipped"),
        (format!("Prices\n\n{CLEAN}").into(), "header on line 3"),
        (format!("Prices,,\nin euros,,\n,,\n{CLEAN}").into(), "header on line 4"),
        (format!("# Prices, in euros\n{CLEAN}").into(), "header on line 2"),
        (CLEAN.replace('\n', ",\n").into(), "CSV with ','"),
        (CLEAN.replace('\n', ",\n").replacen(",\n", "\n", 1).into(), "CSV with ','"),
        (CLEAN.replace("id,name", " id , name ").into(), "CSV with ','"),
        (CLEAN.replace("\"\"", "\\\"").into(), "double quotes with backslashes"),
        (CLEAN.replace("-1200.25", "\"-1,200.25\"").into(), "numbers are read as in 1,234.5"),
        ("id;name;price\n1;Zürich;1,5\n2;5\" disk, €;-1.200,25\n3;São Paulo;\n".into(), "1.234,5"),
        (
            "sep=:\nid:name:price\n1:Zürich:1.5\n2:5\" disk, €:-1200.25\n3:São Paulo:\n".into(),
            "':'",
        ),
        (
            "id\tname\tprice\n1\tZürich\t1.5\n2\t5\" disk, €\t-1200.25\n3\tSão Paulo\t\n".into(),
            "tabs",
        ),
        ("id|name|price\n1|Zürich|1.5\n2|5\" disk, €|-1200.25\n3|São Paulo|NULL\n".into(), "'|'"),
        (
            "'id','name','price'\n1,'Zürich',1.5\n2,'5\" disk, €',-1200.25\n3,'São Paulo',''\n"
                .into(),
            "single",
        ),
        ([gzip(front), gzip(back)].concat(), "gzip"),
        ([front, back].map(|part| zstd::encode_all(part.as_bytes(), 0).unwrap()).concat(), "zstd"),
    ];
    for (contents, report) in twins {
        let sandbox = Sandbox::new();
        sandbox.load(&contents, &["--key", "ID"]).mentions(report).success();
        assert_eq!(sandbox.export(), CLEAN, "{}", String::from_utf8_lossy(&contents));
    }
}

#[test]
fn compressed_input_that_is_cut_short_or_damaged_is_an_error() {
    let rows = crate::random_rows(1);
    let mut flipped = gzip(&rows);
    let checksum = flipped.len() - 6;
    flipped[checksum] ^= 1;
    let whole = [gzip(&rows), gzip(CLEAN), zstd::encode_all(rows.as_bytes(), 0).unwrap()];
    let cut =
        whole.iter().flat_map(|packed| [&packed[..packed.len() / 2], &packed[..packed.len() - 1]]);
    for contents in cut.chain([&flipped[..]]) {
        let sandbox = Sandbox::new();
        sandbox.load(contents, &[]).fails(1, "is damaged or cut short");
        assert!(!sandbox.path("db").exists());
    }
}

#[test]
fn a_code_page_is_found_however_late_it_shows_and_two_encodings_are_an_error() {
    let ascii = format!("n,word\n{}", "1,plain\n".repeat(300_000));
    let late = format!("{ascii}2,déjà\n");
    assert_eq!(Sandbox::with_table(windows_1252(&late), &[]).export(), late);

    let russian = "n,word\n1,Москва и область\n2,Привет из Петербурга\n";
    let sandbox = Sandbox::new();
    sandbox
        .load(encoding_rs::WINDOWS_1251.encode(russian).0, &[])
        .mentions("windows-1251")
        .success();
    assert_eq!(sandbox.export(), russian);
    let polish = encoding_rs::WINDOWS_1250.encode("word\nŁódź\n").0;
    assert_eq!(Sandbox::with_table(polish, &["--encoding", "cp1250"]).export(), "word\nŁódź\n");

    let mixed = ["n,word\n1,déjà\n".as_bytes(), &windows_1252("2,é\n")].concat();
    let half_a_pair = [utf16("\u{feff}a\nb\n", u16::to_le_bytes), vec![0, 0xd8, b'\n', 0]].concat();
    for contents in [mixed, half_a_pair] {
        Sandbox::new()
            .load(contents, &[])
            .fails(1, "line 3: the text is not valid in its encoding");
    }
}

#[test]
fn quoted_separators_and_line_ends_are_read_wherever_they_fall_on_any_number_of_threads() {
    let mut random = fastrand::Rng::with_seed(5);
    let pieces = ["a", "é", ",", "\"", "\n", "\r\n", "\r", " ", "\u{feff}", "word"];
    let mut rows = vec![["n", "a", "b"].map(String::from).to_vec()];
    for number in 0..60_000 {
        let mut cell = || -> String {
            let length = if random.u16(..9000) == 0 { 50_000 } else { random.usize(1..6) };
            let kinds = if number < 30_000 { 1 } else { pieces.len() };
            (0..length).map(|_| pieces[random.usize(..kinds)]).collect()
        };
        rows.push(vec![number.to_string(), cell(), cell()]);
    }
    for (threads, terminator) in [("1", csv::Terminator::CRLF), ("7", csv::Terminator::Any(b'\n'))]
    {
        let mut writer = csv::WriterBuilder::new().terminator(terminator).from_writer(vec![]);
        rows.iter().for_each(|row| writer.write_record(row).unwrap());
        let (mut contents, flags) =
            (writer.into_inner().unwrap(), ["--threads", threads, "--memory", "16MiB"]);
        let sandbox = Sandbox::with_table(&contents, &flags);
        assert!(records(sandbox.export().as_bytes()) == rows);

        let line = 1 + contents.iter().filter(|&&byte| byte == b'\n').count();
        contents.extend(b"1,2\n");
        sandbox.load(contents, &flags).fails(1, &format!("line {line}: the row has 2 fields"));
    }
}

#[test]
fn an_inch_mark_in_the_header_does_not_hide_the_line_ends() {
    for (end, inner) in [('\r', '\n'), ('\n', '\r')] {
        let contents = format!("size 5\",b{end}1,x{end}2,\"y{inner}z\"{end}");
        assert_eq!(
            Sandbox::with_table(contents, &[]).export(),
            format!("\"size 5\"\"\",b\n1,x\n2,\"y{inner}z\"\n")
        );
    }
}

#[test]
fn tab_separated_text_may_have_quotes_that_quote_nothing() {
    let sandbox = Sandbox::new();
    sandbox.load("n\ttitle\n1\t\"Heroes\" live\n2\t\"open\n", &[]).mentions("no quoting").success();
    assert_eq!(
        records(sandbox.export().as_bytes())[1..],
        [["1", "\"Heroes\" live"], ["2", "\"open"]]
    );
}

#[test]
fn empty_and_repeated_header_names_are_made_unique() {
    let sandbox = Sandbox::new();
    sandbox.load(",a,a,a_3,A\n1,2,3,4,5\n", &[]).mentions("column 3 repeats a name").success();
    assert_eq!(sandbox.export(), "column_1,a,a_3_,a_3,A\n1,2,3,4,5\n");
}

#[test]
fn a_header_is_never_taken_for_a_title() {
    for contents in
        ["a,\n1,2\n3,4\n", "price\n1,5\n2,5\n3,5\n", "a,b\n1,2,3\n4,5,6\n", "a,b\n\nx,y,z\n"]
    {
        let outcome = Sandbox::new().load(contents, &[]);
        assert!(outcome.messages.contains("header on line 1"), "{contents:?}: {outcome:?}");
    }
}

#[test]
fn what_is_loaded_as_it_stands_but_may_not_be_meant_gets_a_note() {
    let cases = [
        ("a, b\n1, x\n", "spaces after separators (see --trim)"),
        ("a,b\nx,1\nTotal,1\n\n", "the last row looks like a total"),
        ("tags\na|b\nc|d\ne|f\n", "leaving out \"tags\" as a title"),
        ("x,1.5\ny,2\n", "if it is a row, pass --no-header"),
        ("{\"a\":1}\n{\"a\":\"n/a\"}\n", "\"a\" is json because it mixes"),
    ];
    for (contents, note) in cases {
        Sandbox::new().load(contents, &[]).mentions(note).success();
    }
}

#[test]
fn flags_override_what_would_be_detected() {
    let cases: [(&str, &[&str], &str); 10] = [
        ("a, b, c\n x , \"y, \" ,\" z\" \n", &["--trim"], "a,b,c\nx,\"y, \", z\n"),
        ("2,x\n1,y\n", &["--no-header", "--key", "1"], "column_1,column_2\n1,y\n2,x\n"),
        ("2,x\n1,y\n", &["--no-header", "--columns", "n,s"], "n,s\n2,x\n1,y\n"),
        ("a,b,c\n1,2,3\n", &["--columns", "C", "--key", "a"], "a,c\n1,3\n"),
        ("x,y\na,b\n1,2\n", &["--skip", "1"], "a,b\n1,2\n"),
        ("a;b,c\n1;2,3\n", &["--separator", ","], "\"a;b\",c\n1;2,3\n"),
        ("a,b\n\"1\n", &["--separator", "none"], "\"a,b\"\n\"\"\"1\"\n"),
        ("a,b\n\"x\",y\n", &["--quote", "none"], "a,b\n\"\"\"x\"\"\",y\n"),
        ("a,b\n1,y\r\n", &["--line-end", "lf"], "a,b\n1,\"y\r\"\n"),
        ("a,b\n,\n1,2\n", &["--keep-blank-rows"], "a,b\n,\n1,2\n"),
    ];
    for (contents, flags, expected) in cases {
        assert_eq!(Sandbox::with_table(contents, flags).export(), expected, "{flags:?}");
    }
}
