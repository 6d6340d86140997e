//! Parquet and Arrow files from another writer.

use std::fs::{self, File};
use std::sync::Arc;

use arrow_array::*;
use parquet::arrow::ArrowWriter;
use parquet::data_type::{Int96, Int96Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::Sandbox;

const YEARS_1000_AND_9999: [i64; 2] = [-30_610_224_000_000_000, 253_402_300_799_999_999];

fn parquet(columns: Vec<(&str, ArrayRef)>) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

/// Each time is a Julian day and its nanoseconds.
fn int96(times: &[(u32, u64)]) -> Vec<u8> {
    let schema = parse_message_type("message m { required int96 at; }").unwrap();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema.into(), Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let times =
        times.iter().map(|&(day, time)| Int96::from(vec![time as u32, (time >> 32) as u32, day]));
    column.typed::<Int96Type>().write_batch(&Vec::from_iter(times), None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn timestamps_in_the_years_1000_and_9999_are_exact() {
    let expected = "at\n1000-01-01 00:00:00\n9999-12-31 23:59:59.999999\n";
    let times = TimestampMicrosecondArray::from(YEARS_1000_AND_9999.to_vec());
    let far = [(2_086_303, 0), (5_373_484, 86_399_999_999_000)];
    for contents in [parquet(vec![("at", Arc::new(times))]), int96(&far)] {
        assert_eq!(Sandbox::with_table(contents, &[]).export(), expected);
    }
    let fine = (2_440_588, 1);
    assert_eq!(
        Sandbox::with_table(int96(&[fine]), &[]).export(),
        "at\n1970-01-01 00:00:00.000000001\n"
    );
    Sandbox::new().load(int96(&[far[0], fine]), &[]).fails(1, "both nanoseconds and years outside");
}

#[test]
fn typed_files_come_from_pipes_compressed_and_beside_text() {
    let ids: ArrayRef = Arc::new(Int32Array::from(vec![Some(2), None, Some(1)]));
    let columns = vec![("id", ids), ("x", Arc::new(Int8Array::from(vec![20, 0, 10])))];
    let batch = RecordBatch::try_from_iter(columns.clone()).unwrap();
    let mut stream = arrow_ipc::writer::StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    stream.write(&batch).unwrap();
    for contents in
        [zstd::encode_all(&parquet(columns)[..], 0).unwrap(), stream.into_inner().unwrap()]
    {
        let sandbox = Sandbox::new();
        sandbox.write("more.csv", "ID,x\n3,0.5\n");
        let arguments =
            ["load", "db", "-", "more.csv", "--table", "t", "--key", "id", "--rejects", "bad"];
        sandbox
            .pipe(contents.clone(), &arguments[..8])
            .fails(1, "standard input: row 2: the key column");
        sandbox.pipe(contents, &arguments).success();
        assert_eq!(sandbox.export(), "id,x\n1,10\n2,20\n3,0.5\n");
        assert_eq!(fs::read_to_string(sandbox.path("bad")).unwrap(), "{\"id\":null,\"x\":0}\n");
    }
}

#[test]
fn a_column_of_a_type_that_no_table_has_can_be_left_out() {
    let spans: ArrayRef = Arc::new(IntervalYearMonthArray::from(vec![14]));
    let contents =
        parquet(vec![("span", spans), ("n", Arc::new(UInt64Array::from(vec![u64::MAX])))]);
    Sandbox::new().load(&contents, &[]).fails(1, "the column \"span\" is of the unsupported type");
    assert_eq!(
        Sandbox::with_table(contents, &["--columns", "n"]).export(),
        "n\n18446744073709551615\n"
    );
}

#[test]
fn a_damaged_file_is_an_error_or_loads_but_never_a_crash() {
    let sandbox = Sandbox::with_table(crate::export::EVERY_TYPE, &["--type", "raw=bytes"]);
    let mut random = fastrand::Rng::with_seed(2);
    for name in ["whole.parquet", "whole.arrow"] {
        sandbox.run(&["export", "db", "t", "--output", name]).success();
        let whole = fs::read(sandbox.path(name)).unwrap();
        sandbox.load(&whole[..whole.len() - 20], &["--dry-run"]).fails(1, "cannot read it as");
        for _ in 0..150 {
            let (mut damaged, at) = (whole.clone(), random.usize(8..whole.len()));
            damaged[at] = random.u8(..);
            let outcome = sandbox.load(damaged, &["--dry-run", "--table", "other"]);
            assert!(
                matches!(outcome.status, Some(0 | 1)) && !outcome.messages.contains("panicked"),
                "{name}, byte {at}: {outcome:?}"
            );
        }
    }
}

#[test]
fn the_parquet_export_states_its_order_and_statistics() {
    use parquet::file::reader::{FileReader, SerializedFileReader};
    use parquet::file::statistics::Statistics;

    let sandbox = Sandbox::with_table("v,k\na,7\nb,-3\n", &["--key", "k"]);
    sandbox.run(&["export", "db", "t", "--output", "t.parquet"]).success();
    let reader = SerializedFileReader::new(File::open(sandbox.path("t.parquet")).unwrap()).unwrap();
    let group = reader.metadata().row_group(0);
    assert_eq!(
        Vec::from_iter(group.sorting_columns().unwrap().iter().map(|order| order.column_idx)),
        [1]
    );
    let Some(Statistics::Int64(keys)) = group.column(1).statistics() else {
        panic!("no statistics")
    };
    assert_eq!((keys.min_opt(), keys.max_opt()), (Some(&-3), Some(&7)));
}
