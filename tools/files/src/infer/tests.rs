use super::*;
use crate::cell_reader::{CellValue, Scratch};

/// The type and the values that the cells get, which must be the same from two chunks in either
/// order.
fn inferred(
    cells: &str,
    separator_hint: SeparatorHint,
    is_key: bool,
) -> Result<(String, String), Ambiguity> {
    let (cells, options) =
        (Vec::from_iter(cells.split('|').map(Cell::Spelled)), ReadOptions::default());
    let evidence = |cells: &[Cell<'_>]| {
        let mut evidence = Evidence::default();
        cells.iter().for_each(|&cell| _ = evidence.add(cell, &options));
        evidence
    };
    let locale = Locale::new(None, separator_hint, [].into_iter());
    let reading = evidence(&cells).infer(&locale, is_key);
    let type_of =
        |reading: Result<CellReader, Ambiguity>| reading.map(|reading| reading.value_type);
    for cut in 0..cells.len() {
        let mut joined = evidence(&cells[cut..]);
        joined.join(evidence(&cells[..cut]));
        assert_eq!(type_of(joined.infer(&locale, is_key)), type_of(reading));
    }
    let reading = reading?;
    let values =
        cells.iter().map(|&cell| match reading.read(cell, &options, &mut Scratch::default()) {
            Some(CellValue::Value(value)) => value.to_string(),
            Some(_) => "null".to_owned(),
            None => panic!("a cell does not fit {}", reading.value_type),
        });
    Ok((reading.value_type.to_string(), Vec::from_iter(values).join("|")))
}

fn type_of(cells: &str, is_key: bool) -> String {
    inferred(cells, SeparatorHint::Commas, is_key)
        .map_or("text".to_owned(), |(value_type, _)| value_type)
}

#[test]
fn a_column_takes_the_first_type_that_loses_nothing() {
    let cases = [
        ("1|-2|0|9223372036854775807", "integer"),
        ("1|NA|N/A|NULL|\\N", "integer"),
        ("1|1.50|-.5|1e-05|2E3", "float"),
        ("1|-0", "float"),
        ("1|NaN|-inf", "float"),
        ("-74.93360137939453|1e+300", "float"),
        ("9007199254740993|1.5", "decimal(38,1)"),
        ("18446744073709551615|100000000000000000000", "decimal(38,0)"),
        ("0.10000000000000001|1.5e-3|0e-50", "decimal(38,17)"),
        ("9007199254740993|NaN", "text"),
        ("123456789012345678901234567890123456789", "text"),
        ("1.5e999", "text"),
        ("1.5e-999", "text"),
        ("1|007", "text"),
        ("1|+49", "text"),
        ("1| 2| ", "integer"),
        ("1|2.", "text"),
        ("1|1,000", "integer"),
        ("12|0E9|3E5", "text"),
        ("NaN", "text"),
        ("NA", "text"),
        ("true|FALSE|NULL", "boolean"),
        ("true|1", "text"),
        ("yes|no", "text"),
        ("2024-02-29|0001-01-01", "date"),
        ("2023-02-29", "text"),
        ("03/04/2024", "text"),
        ("2024-12-31T10:00:00Z|2024-12-31 10:00:00.25+00:00", "timestamp"),
        ("2024-12-31T10:00|2024-12-31 10:00:01", "local timestamp"),
        ("2024-12-31T10:00:00+02:00|2024-12-31T10:00Z", "timestamp"),
        ("2014-7-1|2014-10-2", "date"),
        ("1.100000000000000089e+00|2.999999999999999925e-50", "float"),
        ("1.100000000000000001e+00|1.100000000000000201e+00", "decimal(38,18)"),
        ("1.0000000000000000001e0", "decimal(38,19)"),
        ("0.10000000000000001|1e-40", "float"),
        ("2024-12-31T10:00:00Z|2024-12-31T10:00:00", "text"),
        ("2016-12-31T23:59:60Z", "text"),
        ("2024-12-31T10:00:00.0123456789Z", "text"),
    ];
    for (cells, expected) in cases {
        assert_eq!(type_of(cells, false), expected, "{cells}");
    }
}

#[test]
fn a_key_is_text_where_two_spellings_could_be_one_number() {
    let cases = [
        ("10|2", "integer"),
        ("1.5|2|2.25", "float"),
        ("1.50|2.00|2.25", "float"),
        ("1.1|1.10", "text"),
        ("0|-0", "text"),
        ("1| 1", "text"),
        ("1000|1,000", "text"),
        ("1234|01234", "text"),
        ("1|NA", "text"),
    ];
    for (cells, expected) in cases {
        assert_eq!(type_of(cells, true), expected, "{cells}");
    }
}

#[test]
fn local_spellings_are_read_only_where_the_whole_column_has_one_reading() {
    use SeparatorHint::*;
    let cases = [
        ("1,5|-2|1.234,25", Semicolons, Ok("1.5|-2|1234.25")),
        ("−1,5|−2", Semicolons, Ok("-1.5|-2")),
        ("1,250|3", Semicolons, Ok("1.25|3")),
        ("1.250|3", Semicolons, Err(Ambiguity::Mark)),
        ("1.250|0.125", Semicolons, Ok("1.25|0.125")),
        ("1.250|1.000.000", Semicolons, Ok("1250|1000000")),
        ("1.250|3", Unknown, Ok("1.25|3")),
        ("1,250|3", Unknown, Err(Ambiguity::Mark)),
        ("1,250|3", Commas, Ok("1250|3")),
        ("1,2|3,4", Commas, Err(Ambiguity::Mark)),
        ("1\u{a0}234,5|12", Commas, Ok("1234.5|12")),
        ("1'234.5|-12 000", Unknown, Ok("1234.5|-12000")),
        ("1,5|2.5", Semicolons, Ok("1,5|2.5")),
        ("612 345 678|699 000 111", Commas, Err(Ambiguity::Identifiers)),
        ("192.168.100.200|172.160.200.100", Semicolons, Err(Ambiguity::Identifiers)),
        ("192.168.100.200|10.100.100.100", Semicolons, Err(Ambiguity::Identifiers)),
        ("192.168.100.200|10.100.100.300", Semicolons, Ok("192168100200|10100100300")),
        ("101,205|307|12,450,600", Commas, Err(Ambiguity::Lists)),
        ("101,205|307|12,050,600", Commas, Ok("101205|307|12050600")),
        ("101,205|1,307", Commas, Ok("101205|1307")),
        ("03/04/2024|13/04/2024", Commas, Ok("2024-04-03|2024-04-13")),
        ("03/04/2024|04/13/2024|2024-01-02", Commas, Ok("2024-03-04|2024-04-13|2024-01-02")),
        ("03/04/2024|01/01/2024", Commas, Err(Ambiguity::Order)),
        ("13/04/2024|04/13/2024", Commas, Ok("13/04/2024|04/13/2024")),
        ("03.04.2024", Commas, Ok("2024-04-03")),
    ];
    for (cells, separator_hint, expected) in cases {
        let values = inferred(cells, separator_hint, false).map(|(_, values)| values);
        assert_eq!(values.as_deref().map_err(|&ambiguity| ambiguity), expected, "{cells}");
    }
}
