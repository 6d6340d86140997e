//! No wrong count, cut or join loses rows unseen.

use arrow_array::types::{Int8Type, Int64Type};
use arrow_array::{DictionaryArray, Int64Array, ListArray};

use super::{arrow_file, batch, footer_start, ids, parquet, stream, with_chunks, with_groups};
use crate::Sandbox;

const SIX_ROWS: &str = "id\n0\n1\n2\n3\n4\n5\n";

/// The marker that ends a stream.
const END_BYTES: usize = 8;

/// A file of six rows whose footer counts others.
fn with_footer_count(rows: u8) -> Vec<u8> {
    let mut file = parquet(&ids(0..6));
    let start = footer_start(&file, "PAR1");
    // In Thrift: an integer field, twice its value, and the list of row groups.
    let at = file[start..].windows(3).position(|bytes| bytes == [0x16, 12, 0x19]).unwrap();
    file[start + at + 1] = 2 * rows;
    file
}

#[test]
fn a_footer_without_a_count_gives_way_to_the_row_groups() {
    let sandbox = Sandbox::with_table("id\n9\n", &[]);
    sandbox.load(with_footer_count(0), &["--replace"]).mentions("counts no rows").success();
    assert_eq!(sandbox.export(), SIX_ROWS);
}

#[test]
fn every_count_of_a_parquet_file_must_hold() {
    let sandbox = Sandbox::with_table("id\n9\n", &[]);
    let refuses = |file: Vec<u8>, cause: &str| sandbox.load(file, &["--replace"]).fails(1, cause);
    let lists = (0..6).map(|id| Some([Some(id), None]));
    let lists = batch("id", ListArray::from_iter_primitive::<Int64Type, _, _>(lists));
    let (flat, nested) = (parquet(&ids(0..6)), parquet(&lists));
    for rows in [2, 9] {
        refuses(with_footer_count(rows), &format!("its footer counts {rows} rows, but 6"));
    }
    for rows in [0, 2, 9] {
        for file in [&flat, &nested] {
            let file =
                with_groups(file, |group| group.into_builder().set_num_rows(rows).build().unwrap());
            refuses(file, &format!("its row group 1 counts {rows} rows, but 6"));
        }
    }
    refuses(with_chunks(&flat, |chunk| chunk.set_num_values(2)), "\"id\" counts 2 rows, but 6");
    refuses(
        with_chunks(&nested, |chunk| chunk.set_num_values(2)),
        "2 values, but its pages have 12",
    );
    refuses(with_chunks(&flat, |chunk| chunk.set_total_compressed_size(0)), "6 rows, but 0");
    assert_eq!(sandbox.export(), "id\n9\n");
}

#[test]
fn a_batch_that_the_footer_does_not_list_is_missed() {
    let (whole, first) = (arrow_file(&[ids(0..2), ids(2..6)]), arrow_file(&[ids(0..2)]));
    let file = [&whole[..footer_start(&whole, "ARROW1")], &first[footer_start(&first, "ARROW1")..]];
    Sandbox::new().load(file.concat(), &[]).fails(1, "its footer counts 2 rows, but 6");
}

#[test]
fn files_that_were_joined_are_refused() {
    for (first, second) in [(0..3, 3..6), (0..900, 0..1), (0..1, 0..900), (0..3, 0..0)] {
        let parts = [ids(first), ids(second)];
        for files in [parts.each_ref().map(parquet), parts.map(|part| arrow_file(&[part]))] {
            Sandbox::new().load(files.concat(), &[]).fails(1, "several files joined into one");
        }
    }
}

#[test]
fn streams_that_follow_one_another_load_as_one() {
    let sandbox = Sandbox::new();
    let streams = [stream(&[ids(0..1), ids(1..3)]), stream(&[ids(3..6)])];
    sandbox.load(streams.concat(), &[]).mentions("its 2 streams are read as one").success();
    assert_eq!(sandbox.export(), SIX_ROWS);

    let coded = |words| stream(&[batch("word", DictionaryArray::<Int8Type>::from_iter(words))]);
    let sandbox = Sandbox::with_table([coded(["a", "b"]), coded(["c", "a"])].concat(), &[]);
    assert_eq!(sandbox.export(), "word\na\nb\nc\na\n");
}

#[test]
fn only_a_stream_with_the_same_columns_may_follow_a_stream() {
    let (sandbox, first) = (Sandbox::new(), stream(&[ids(0..3)]));
    let other = stream(&[batch("other", Int64Array::from(vec![1]))]);
    sandbox.load([&first[..], &other].concat(), &[]).fails(1, "stream 2 in it has other columns");
    for junk in [&b"\n"[..], b"id\n1\n2\n3\n", &first[..20]] {
        sandbox.load([&first, junk].concat(), &[]).fails(1, "what follows the stream's end");
    }
}

#[test]
fn a_cut_stream_is_an_error_and_at_the_edge_of_a_message_gets_a_note() {
    let (sandbox, batches) = (Sandbox::new(), [ids(0..3), ids(3..6)]);
    let whole = stream(&batches);
    let edges = [1, 2].map(|count| stream(&batches[..count]).len() - END_BYTES);
    let near_edges = edges.into_iter().flat_map(|edge| edge - 2..edge + END_BYTES);
    for length in near_edges.chain((edges[0]..edges[1]).step_by(23)) {
        let outcome = sandbox.load(&whole[..length], &["--dry-run"]);
        if edges.contains(&length) {
            outcome.mentions("has no end marker").success();
        } else {
            outcome.fails(1, "it is cut short");
        }
    }
    let zeroed = [&whole[..edges[0]], &[0; 5000]].concat();
    sandbox.load(zeroed, &["--dry-run"]).mentions("has no end marker").success();
    assert!(!sandbox.load(whole, &[]).mentions("6 rows").messages.contains("note"));
}
