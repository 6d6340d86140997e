//! Excel workbooks, which are written here as the XML that Excel writes.

use crate::Sandbox;
use crate::archives::zip;

const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// The styles 1, 2, 3 and 4 are a date, a date with a time, a time and a duration.
const STYLES: &str = r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/>
    <xf numFmtId="22"/><xf numFmtId="21"/><xf numFmtId="46"/></cellXfs></styleSheet>"#;

#[derive(Default)]
struct Workbook {
    /// The attributes and the rows of each.
    sheets: Vec<(&'static str, String)>,
    shared_strings: String,
    is_from_1904: bool,
}

impl Workbook {
    fn of(rows: &[&str]) -> Self {
        Self { sheets: vec![("name='Data'", grid('A', 1, rows))], ..Self::default() }
    }

    fn bytes(&self) -> Vec<u8> {
        let relation = |id: &str, kind: &str, target: &str| {
            format!(r#"<Relationship Id="{id}" Type="{RELATIONS}/{kind}" Target="{target}"/>"#)
        };
        let (mut parts, mut sheets, mut relations) = (Vec::new(), String::new(), String::new());
        for (number, (attributes, rows)) in (1..).zip(&self.sheets) {
            let path = format!("worksheets/sheet{number}.xml");
            sheets += &format!(r#"<sheet {attributes} sheetId="{number}" r:id="s{number}"/>"#);
            relations += &relation(&format!("s{number}"), "worksheet", &path);
            let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
            parts.push((format!("xl/{path}"), sheet));
        }
        let root = relation("w", "officeDocument", "xl/workbook.xml");
        let properties = format!(r#"<workbookPr date1904="{}"/>"#, u8::from(self.is_from_1904));
        let others = [
            ("_rels/.rels", format!("<Relationships>{root}</Relationships>")),
            ("xl/_rels/workbook.xml.rels", format!("<Relationships>{relations}</Relationships>")),
            (
                "xl/workbook.xml",
                format!("<workbook>{properties}<sheets>{sheets}</sheets></workbook>"),
            ),
            ("xl/sharedStrings.xml", format!("<sst>{}</sst>", self.shared_strings)),
            ("xl/styles.xml", STYLES.to_owned()),
        ];
        parts.extend(others.map(|(name, xml)| (name.to_owned(), xml)));
        zip(&parts)
    }
}

/// Rows of cells between `|`. A cell is text, or a kind and a value: `n:` a number, `b:` a boolean,
/// `e:` an error, `s:` a shared string, `f:` a formula's saved value, and `1:` a number in style 1.
fn grid(first_column: char, first_row: u32, rows: &[&str]) -> String {
    let cell = |place: String, cell: &str| match cell.split_once(':') {
        _ if cell.is_empty() => format!(r#"<c r="{place}" s="1"/>"#),
        Some(("f", value)) => format!(r#"<c r="{place}"><f>1+1</f><v>{value}</v></c>"#),
        Some((kind @ ("n" | "b" | "e" | "s"), value)) => {
            format!(r#"<c r="{place}" t="{kind}"><v>{value}</v></c>"#)
        }
        Some((style, value)) => format!(r#"<c r="{place}" s="{style}"><v>{value}</v></c>"#),
        None => format!(r#"<c r="{place}" t="inlineStr"><is><t>{cell}</t></is></c>"#),
    };
    let row = |(number, cells): (u32, &&str)| {
        let cells = (first_column..).zip(cells.split('|'));
        let cells = cells.map(|(column, text)| cell(format!("{column}{number}"), text));
        format!(r#"<row r="{number}">{}</row>"#, String::from_iter(cells))
    };
    (first_row..).zip(rows).map(row).collect()
}

#[test]
fn cells_load_as_the_values_that_the_sheet_shows() {
    let mut workbook = Workbook::of(&[
        "id|price|code|ok|day|at|time|took|note",
        "n:1.0|n:16.199999999999999|007|b:1|1:45657|2:45657|3:0.5|4:1.5|s:0",
        "n:2|n:1E-3|12|b:0|1:59|2:45657.99998842592|3:0|4:0.25|a;\\N",
    ]);
    workbook.shared_strings = "<si><t>say \"hi\",\n&amp; go</t></si>".into();
    let sandbox = Sandbox::new();
    let outcome = sandbox.load(workbook.bytes(), &[]);
    assert!(!outcome.messages.contains("CSV"), "{outcome:?}");
    outcome.mentions("Excel sheet \"Data\", header in row 1").success();
    let expected = "id,price,code,ok,day,at,time,took,note\n\
        1,16.2,007,true,2024-12-31,2024-12-31 00:00:00,12:00:00,36:00:00,\"say \"\"hi\"\",\n& go\"\n\
        2,0.001,12,false,1900-02-28,2024-12-31 23:59:59,00:00:00,06:00:00,a;\\N\n";
    assert_eq!(sandbox.export(), expected);
    let types = ["integer", "float", "text", "boolean", "date", "local timestamp"];
    assert_eq!(sandbox.types()[..6], types);
}

#[test]
fn days_may_be_counted_from_1904() {
    let workbook = Workbook { is_from_1904: true, ..Workbook::of(&["day", "1:0", "1:44195"]) };
    assert_eq!(
        Sandbox::with_table(workbook.bytes(), &[]).export(),
        "day\n1904-01-01\n2024-12-31\n"
    );
}

#[test]
fn a_number_is_not_misread_for_the_decimal_commas_of_text() {
    let workbook = Workbook::of(&["text|number", "1.234,5|n:1.234", "2.000,25|n:2.125"]);
    for flags in [&[][..], &["--decimal-mark", "comma"]] {
        let exported = Sandbox::with_table(workbook.bytes(), flags).export();
        assert_eq!(exported, "text,number\n1234.5,1.234\n2000.25,2.125\n");
    }
    let mixed = Workbook::of(&["k|v", "n:1|n:1.125", "n:2|1.234,50"]);
    assert_eq!(Sandbox::with_table(mixed.bytes(), &[]).export(), "k,v\n1,1.125\n2,\"1.234,50\"\n");
}

#[test]
fn errors_and_formulas_without_a_value_are_null_with_a_note() {
    let workbook = Workbook::of(&["k|v", "n:1|e:#DIV/0!", "n:2|f:", "n:3|f:2"]);
    let sandbox = Sandbox::new();
    let outcome = sandbox.load(workbook.bytes(), &[]).mentions("(1 in all); see #DIV/0! in B2");
    outcome
        .mentions("formulas without a saved value are read as null (1 in all); see B3")
        .success();
    assert_eq!(sandbox.export(), "k,v\n1,\n2,\n3,2\n");
}

#[test]
fn a_table_is_found_anywhere_and_its_rows_keep_their_numbers() {
    let table = grid('C', 5, &["k|v|w", "n:1|two\nlines|n:3", "||", "n:2|x|n:4", "|y|n:5"]);
    let sheets = vec![("name='Data'", grid('A', 2, &["Sales report"]) + &table)];
    let (workbook, sandbox) = (Workbook { sheets, ..Workbook::default() }.bytes(), Sandbox::new());
    sandbox.load(&workbook, &["--key", "k"]).fails(1, "row 9: the key column \"k\" is empty");
    let outcome = sandbox.load(&workbook, &[]).mentions("header in row 5");
    outcome.mentions("Sales report").mentions("blank rows were skipped: 1").success();
    assert_eq!(sandbox.export(), "k,v,w\n1,\"two\nlines\",3\n2,x,4\n,y,5\n");
}

#[test]
fn several_sheets_with_data_are_a_close_call() {
    let sheet = |cell| grid('A', 1, &["n", cell]);
    let mut workbook = Workbook::default();
    workbook.sheets.push(("name='Empty'", grid('A', 1, &["|"])));
    workbook.sheets.push(("name='Lists' state='hidden'", sheet("n:1")));
    workbook.sheets.push(("name='North'", sheet("n:2")));
    let sandbox = Sandbox::new();
    sandbox.load(workbook.bytes(), &[]).mentions("hidden sheets are left out: Lists").success();

    workbook.sheets.push(("name='South'", sheet("n:3")));
    let outcome = sandbox.load(workbook.bytes(), &[]).mentions("--sheet \"South\"");
    outcome.fails(1, "it is not clear which of the 2 sheets");
    sandbox.load(workbook.bytes(), &["--sheet", "West"]).fails(1, "there is no sheet named");
    sandbox.load(workbook.bytes(), &["--sheet", "south"]).success();
    sandbox.load(zip(&[("y.xlsx", workbook.bytes())]), &["--sheet", "2"]).success();
    assert_eq!(sandbox.export(), "n\n2\n3\n1\n");
}

#[test]
fn a_workbook_that_is_too_large_or_damaged_is_refused() {
    let sandbox = Sandbox::new();
    let mut workbook = Workbook::of(&["s:0"; 100]);
    workbook.shared_strings = format!("<si><t>{}</t></si>", "x".repeat(30_000));
    sandbox.load(workbook.bytes(), &["--max-unpacked", "1MiB"]).fails(1, "--max-unpacked raises");
    workbook.shared_strings = workbook.shared_strings.repeat(150);
    sandbox.load(workbook.bytes(), &["--memory", "8MiB"]).fails(1, "pass --memory 10MiB");

    sandbox.load(Workbook::of(&["n", "s:5"]).bytes(), &[]).fails(1, "cannot read it as a workbook");
    let sheets = vec![("name='Data'", grid('A', 2, &["n:1"]) + &grid('A', 1, &["n"]))];
    let workbook = Workbook { sheets, ..Workbook::default() };
    sandbox.load(workbook.bytes(), &[]).fails(1, "the cell A1 is out of order");
    sandbox.load(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", &[]).fails(1, "(.xls) or with a password");
    assert!(!sandbox.path("db").exists());
}
