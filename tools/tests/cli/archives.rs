//! Compressed files and zip archives, their limits, and files that hold no rows at all.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::many_files::{load, loaded, parquet};
use crate::{NOTREE, Outcome, Sandbox, support};

const ROWS: &str = "k,v\n1,one\n2,two\n";

type Packer = fn(&[u8]) -> Vec<u8>;

const PACKERS: [(&str, Packer); 5] =
    [("gzip", gzip), ("zstd", zstd), ("bzip2", bzip2), ("xz", xz), ("lz4", lz4)];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(0);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn lz4(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(members: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
    for (name, contents) in members {
        archive.start_file(name.as_ref(), options).unwrap();
        archive.write_all(contents.as_ref()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Overwrites a field in the last entry of an archive's directory.
fn with_field(mut archive: Vec<u8>, offset: usize, bytes: &[u8]) -> Vec<u8> {
    let entry = archive.windows(4).rposition(|mark| mark == b"PK\x01\x02").unwrap();
    archive[entry + offset..][..bytes.len()].copy_from_slice(bytes);
    archive
}

#[test]
fn streams_that_follow_one_another_load_whole_with_any_zeros_after_them() {
    let (front, back) = ROWS.as_bytes().split_at(7);
    for (name, pack) in PACKERS {
        let sandbox = Sandbox::new();
        let streams = [pack(front), pack(b""), pack(back), vec![0; 513]].concat();
        sandbox.load(&streams, &[]).mentions(name).success();
        assert_eq!(sandbox.export(), ROWS, "{name}");
        let cause =
            format!("other bytes follow the end of the {name} data, beginning with \"3,x\"");
        sandbox.load([&streams[..], b"3,x"].concat(), &[]).fails(1, &cause);
    }
}

#[test]
fn a_stream_that_is_cut_short_anywhere_is_an_error() {
    let sandbox = Sandbox::new();
    for (name, pack) in PACKERS {
        let (first, second) = (pack(ROWS.as_bytes()), pack(b"3,three\n"));
        for kept in [1, 4, 7, second.len() / 2, second.len() - 4, second.len() - 1] {
            let cause = format!("the {name} data is damaged or cut short");
            sandbox.load([&first, &second[..kept]].concat(), &[]).fails(1, &cause);
        }
    }
}

#[test]
fn a_long_window_loads_if_it_fits_the_budget() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(28).unwrap();
    encoder.write_all(ROWS.as_bytes()).unwrap();
    let packed = encoder.finish().unwrap();
    assert_eq!(Sandbox::with_table(&packed, &[]).export(), ROWS);
    let outcome = Sandbox::new().load(&packed, &["--memory", "64MiB"]);
    outcome.fails(1, "a window that is too large for the limit of 128 MiB; --memory raises it");
}

#[test]
fn an_archive_is_read_like_a_folder_also_from_a_pipe() {
    let archive = zip(&[
        ("d/y=2/10.csv.xz", xz(b"n\n3\n")),
        ("d/y=2/9.parquet", parquet(&[("n", &[2])])),
        ("d\\y=1\\a.csv", b"n\n1\n".to_vec()),
        ("__MACOSX/d/._a.csv", vec![0, 5, 22, 7]),
        ("README.md", b"# Numbers\n".to_vec()),
    ]);
    let (sandbox, expected) = (Sandbox::new(), "n,y\n1,1\n2,2\n3,2\n");
    sandbox.write("t.zip", &archive);
    sandbox.run(&["load", "db", "t.zip"]).mentions("__MACOSX").mentions("README.md").success();
    assert_eq!(sandbox.export(), expected);
    sandbox.pipe(archive, &["load", "db", "-", "--table", "t", "--replace"]).success();
    assert_eq!(sandbox.export(), expected);
    assert_eq!(loaded(&sandbox, &["t.zip/d/y=1/a.csv"]), "n,y\n1,1\n");
    assert_eq!(loaded(&sandbox, &["t.zip/**/*.parquet"]), "n,y\n2,2\n");
    load(&sandbox, &["t.zip/b.csv"]).fails(1, "no file matches");
}

#[test]
fn more_members_are_copied_than_files_may_be_open() {
    let members =
        (0..100).map(|number| (format!("{number}.parquet"), parquet(&[("n", &[number])])));
    let sandbox = Sandbox::new();
    sandbox.write("t.zip", zip(&Vec::from_iter(members)));
    let mut command = support::isolated("sh", &sandbox.path(""));
    command.args(["-c", "ulimit -n 64 && exec \"$0\" load db t.zip", NOTREE]);
    Outcome::from(command.output().unwrap()).success();
    assert_eq!(
        sandbox.export(),
        (0..100).fold("n\n".into(), |rows: String, n| format!("{rows}{n}\n"))
    );
}

#[test]
fn an_archive_that_cannot_be_trusted_is_refused_by_its_cause() {
    let good = || zip(&[("a.csv", ROWS), ("b.csv", ROWS)]);
    let cases = [
        (with_field(good(), 8, &[1]), "b.csv: it is encrypted"),
        (with_field(good(), 10, &[14]), "a method that is not read (LZMA)"),
        (with_field(good(), 16, &[0; 4]), "its checksum is wrong"),
        (with_field(good(), 24, &[3]), "it is longer than the archive states"),
        (with_field(good(), 24, &[99]), "it is shorter than the archive states"),
        (with_field(good(), 24, &[0, 0, 0, 0x7f]), "--max-unpacked"),
        (with_field(good(), 42, &[0; 4]), "its members overlap"),
        (with_field(good(), 46, b"a"), "the same name"),
        (good()[..90].to_vec(), "damaged or cut short"),
        (zip(&[("inner.zip", good())]), "packed again"),
        (zip(&[("t/_delta_log/0.json", "{}"), ("t/a.csv", ROWS)]), "a Delta table"),
        (zip(&[("mimetype", ""), ("content.xml", "")]), "OpenDocument"),
        (zip(&[("", ""); 0]), "it holds no file to load"),
    ];
    let sandbox = Sandbox::new();
    for (archive, cause) in cases {
        sandbox.load(archive, &[]).fails(1, cause);
    }
    assert!(!sandbox.path("db").exists());
}

#[test]
fn the_limit_is_on_the_real_bytes_of_a_file_and_all_its_members() {
    let rows = format!("n\n{}", "1\n".repeat(4999));
    let half = gzip(&rows.as_bytes()[..5000]);
    let archives = [zip(&[("a.csv", &rows)]), zip(&[("a.csv.gz", &half), ("b.csv.gz", &half)])];
    let sandbox = Sandbox::new();
    for packed in PACKERS.map(|(_, pack)| pack(rows.as_bytes())).iter().chain(&archives) {
        let outcome = sandbox.load(packed, &["--max-unpacked", "9999"]);
        outcome.fails(1, "more than the limit of 9,999 bytes; --max-unpacked");
        sandbox.load(packed, &["--max-unpacked", "10000", "--dry-run"]).success();
    }
}

#[test]
fn a_file_without_rows_is_refused_by_its_true_cause() {
    let mut random = fastrand::Rng::with_seed(1);
    let noise = Vec::from_iter((0..2000).map(|_| random.u8(..)));
    let cases: [(&[u8], _); 17] = [
        (b"ORC\n\x06\x12\x04\x08\x04P\0\n", "the ORC format"),
        (b"Obj\x01\x04\x14avro.codec\n", "the Avro format"),
        (b"12345678DUCK@\0\0\0\n", "a DuckDB database"),
        (b"\x89HDF\r\n\x1a\n\0\0", "the HDF5 format"),
        (b"\x93NUMPY\x01\0v\0{}\n", "NumPy"),
        (b"\x80\x04\x95\x05\0\0\0", "a pickle"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "a PNG image"),
        (b"7z\xbc\xaf\x27\x1c\0\x04", "a 7z archive"),
        (b"Rar!\x1a\x07\x01\0", "a rar archive"),
        (b"%PDF-1.7\n1 0 obj\n", "a PDF document"),
        (b"\xef\xbb\xbf\n<!DOCTYPE html>\n<p>Sign in\n", "an HTML page"),
        (b"<html><body>Gone</body></html>", "an HTML page"),
        (b"<Error>\n<Code>AccessDenied</Code>\n</Error>\n", "an XML document"),
        (b"-- dump\nCREATE TABLE t (a);\nINSERT INTO t VALUES (1);\n", "an SQL dump"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n", "Git LFS"),
        (b"SET a = 0;\nCREATE TABLE t (a);\nCOPY t FROM stdin;\n1\n", "an SQL script"),
        (&noise, "the file is not text"),
    ];
    let sandbox = Sandbox::new();
    for (contents, cause) in cases {
        sandbox.load(contents, &[]).fails(1, cause);
    }
    sandbox.write("t.parquet", gzip(cases[14].0));
    sandbox.run(&["load", "db", "t.parquet"]).fails(1, "Git LFS");
    sandbox.load("<html>\n<b>1</b>\n", &["--format", "csv"]).success();
    assert_eq!(sandbox.export(), "<html>\n<b>1</b>\n");
}

#[test]
fn a_table_that_only_begins_like_another_kind_of_file_loads() {
    let tables = [
        "ORC,ELF\n1,2\n",
        "ORC\nx\n",
        "BZh9,size\n1,2\n",
        "<DATE>,<CLOSE>\n1,a/b\n",
        "<b>name</b>,size\n<i>x</i>,2\n",
        "<html>\nyes\n",
        "query,n\nINSERT INTO t VALUES (1),2\n",
        "Set name,n\nCreate table of contents,2\n",
    ];
    for table in tables {
        assert_eq!(Sandbox::with_table(table, &[]).export(), table);
    }
}
