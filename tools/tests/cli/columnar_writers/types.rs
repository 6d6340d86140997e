//! Annotations and extension types, and the kinds of file that cannot be read.

use std::sync::Arc;

use arrow_array::Float32Array;
use parquet::basic::Compression;
use parquet::data_type::ByteArrayType;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::{batch, footer_start, ids, parquet, stream, with_chunks};
use crate::Sandbox;

/// One row, whose one leaf has one value.
fn annotated(field: &str, value: &[u8]) -> Vec<u8> {
    let schema = parse_message_type(&format!("message m {{ {field} }}")).unwrap();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema.into(), Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let leaf = column.typed::<ByteArrayType>();
    let depth = leaf.get_descriptor().max_def_level();
    leaf.write_batch(&[value.into()], Some(&[depth]), Some(&[0])).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn an_enum_is_text_in_every_spelling_of_a_list() {
    let fields = [
        ("required binary v (ENUM);", r#""RED""#),
        ("repeated binary v (ENUM);", r#"["RED"]"#),
        ("optional group v (LIST) { repeated binary array (ENUM); }", r#"["RED"]"#),
        (
            "optional group v (LIST) { repeated group list { optional binary e (ENUM); } }",
            r#"["RED"]"#,
        ),
        (
            "optional group v (LIST) { repeated group array { required binary e (ENUM); } }",
            r#"[{"e":"RED"}]"#,
        ),
        (
            "optional group v (LIST) { repeated group array (LIST) { repeated binary array (ENUM); } }",
            r#"[["RED"]]"#,
        ),
        (
            "optional group v (MAP) { repeated group key_value { required binary key (ENUM); } }",
            r#"["RED"]"#,
        ),
        ("repeated group v { repeated binary e (ENUM); }", r#"[{"e":["RED"]}]"#),
    ];
    for (field, json) in fields {
        let sandbox = Sandbox::with_table(annotated(field, b"RED"), &[]);
        assert_eq!(sandbox.export_as("jsonl"), format!("{{\"v\":{json}}}\n"), "{field}");
    }
    let spoiled = annotated(fields[0].0, b"\xff");
    Sandbox::new().load(spoiled, &[]).fails(1, "row 1: a value in \"v\" is not UTF-8");
}

#[test]
fn a_type_that_is_not_known_is_loaded_as_stored_and_named() {
    let sandbox = Sandbox::new();
    let document = annotated("required binary v (BSON);", b"\x05\0\0\0\0");
    sandbox.load(document, &[]).mentions("in v, values of the type \"BSON\"").success();
    assert_eq!(sandbox.export(), "v\n\\x0500000000\n");

    let (schema, columns, _) = ids(7..8).into_parts();
    let field = schema.field(0).clone().with_metadata([("ARROW:extension:name", "shop.cents")]);
    let schema = notree::arrow::arrow_schema::Schema::new(vec![field]);
    let cents = arrow_array::RecordBatch::try_new(schema.into(), columns).unwrap();
    for file in [parquet(&cents), stream(&[cents])] {
        sandbox.load(file, &["--replace"]).mentions("the type \"shop.cents\"").success();
        assert_eq!(sandbox.export(), "id\n7\n");
    }
}

#[test]
fn narrow_keys_that_a_table_may_have_in_their_exact_form_get_a_note() {
    let sandbox = Sandbox::with_table("x\n16.200000762939453\n", &["--key", "x"]);
    let file = parquet(&batch("x", Float32Array::from(vec![16.2])));
    sandbox.load(&file, &[]).mentions("in x, a narrow float is loaded by its spelling").success();
    sandbox.load(&file, &["--replace"]).success();
    assert_eq!(sandbox.export(), "x\n16.2\n");
}

#[test]
fn encryption_and_lzo_are_refused_by_name() {
    let (sandbox, file) = (Sandbox::new(), parquet(&ids(0..3)));
    let lzo = with_chunks(&file, |chunk| chunk.set_compression(Compression::LZO));
    sandbox.load(lzo, &[]).fails(1, "the column \"id\" is compressed with LZO");
    sandbox.load([b"PARE", &file[4..]].concat(), &[]).fails(1, "the file is encrypted Parquet");

    // The footer's last byte ends it. Before that goes field 8, which names a cipher.
    let (pages, footer) = file[..file.len() - 9].split_at(footer_start(&file, "PAR1"));
    let footer = [footer, &[0x0c, 16, 0x1c, 0, 0, 0]].concat();
    let (noise, length) = (vec![0xa5; pages.len() - 8], (footer.len() as u32).to_le_bytes());
    let encrypted = [&b"PAR1\x2c\0\0\0"[..], &noise, &footer, &length, b"PAR1"].concat();
    sandbox.load(encrypted, &[]).fails(1, "the column \"id\" is encrypted");
}

#[test]
fn text_that_begins_with_a_magic_word_is_text() {
    for text in ["FEA1,b\n1,2\n", "PARENT,b\n1,2\n"] {
        assert_eq!(Sandbox::with_table(text, &[]).export(), text);
    }
}
