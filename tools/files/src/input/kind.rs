//! Names the files that are not rows of text, since almost any bytes would pass for a CSV of one
//! column. A table that merely begins like one of them is let through.

use memchr::memmem;

use super::source::Compression;
use crate::error::{Error, Result};
use crate::options::ReadOptions;

/// How much of a file tells whether it is text.
pub const START_BYTES: usize = 4096;

const UNPACK: &str = "unpack it";
const CONVERT: &str = "save its table as Parquet or CSV";
const NO_TABLE: &str = "it holds no table";

/// Where a mark stands, the mark, what it shows, and what can be done.
const BINARY_FORMATS: &[(usize, &[u8], &str, &str)] = &[
    (0, b"ORC", "in the ORC format", CONVERT),
    (0, b"Obj\x01", "in the Avro format", CONVERT),
    (8, b"DUCK", "a DuckDB database", CONVERT),
    (0, b"\x89HDF", "in the HDF5 format", CONVERT),
    (0, b"CDF\x01", "in the NetCDF format", CONVERT),
    (0, b"CDF\x02", "in the NetCDF format", CONVERT),
    (0, b"\x93NUMPY", "an array of NumPy", CONVERT),
    (0, b"\x80\x02", "a pickle of Python", CONVERT),
    (0, b"\x80\x03", "a pickle of Python", CONVERT),
    (0, b"\x80\x04", "a pickle of Python", CONVERT),
    (0, b"\x80\x05", "a pickle of Python", CONVERT),
    (0, b"RDX", "data of R", CONVERT),
    (0, b"X\n\0\0\0", "data of R", CONVERT),
    (0, b"MATLAB ", "data of MATLAB", CONVERT),
    (0, b"$FL2", "data of SPSS", CONVERT),
    (0, b"<stata_dta>", "data of Stata", CONVERT),
    (12, b"\xc2\xea\x81\x60", "data of SAS", CONVERT),
    (4, b"Standard Jet DB", "an Access database", CONVERT),
    (4, b"Standard ACE DB", "an Access database", CONVERT),
    (0, b"PGDMP", "an archive of pg_dump", "save its table with COPY"),
    (0, b"PGCOPY\n", "a binary dump of PostgreSQL", "have COPY write text or CSV"),
    (0, b"PARE", "encrypted Parquet", "save it without encryption"),
    (0, b"notree:", "part of a notree store", "export its table"),
    (0, b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (0, b"Rar!\x1a", "a rar archive", UNPACK),
    (0, b"\x1f\x9d", "packed by compress (.Z)", UNPACK),
    (0, b"LZIP", "compressed with lzip", UNPACK),
    (0, b"\x89LZO", "compressed with lzop", UNPACK),
    (0, b"\x5d\0\0", "in the old format of lzma", UNPACK),
    (0, b"\x02\x21\x4c\x18", "in the legacy format of lz4", UNPACK),
    (4, b"sNaPpY", "compressed with Snappy", UNPACK),
    (0, b"\x89PNG", "a PNG image", NO_TABLE),
    (0, b"\xff\xd8\xff", "a JPEG image", NO_TABLE),
    (0, b"GIF8", "a GIF image", NO_TABLE),
    (0, b"II*\0", "a TIFF image", NO_TABLE),
    (0, b"MM\0*", "a TIFF image", NO_TABLE),
    (8, b"WEBP", "a WebP image", NO_TABLE),
    (4, b"ftyp", "a video or an image", NO_TABLE),
];

/// How the first statement of a dump begins, in lower case.
const SQL_OPENINGS: [&str; 12] = [
    "insert ",
    "replace into ",
    "create ",
    "drop ",
    "set ",
    "use ",
    "begin",
    "start transaction",
    "lock tables ",
    "pragma ",
    "truncate ",
    "delete from ",
];

const SQL_INSERTS: [&str; 5] =
    ["insert into ", "insert ignore ", "insert or ", "insert [", "replace into "];

pub fn refusal(kind: &str) -> Error {
    Error::input(format!("the file is {kind}"))
}

/// Looks at the first bytes, before they are decoded.
pub fn check_bytes(start: &[u8], options: &ReadOptions) -> Result<()> {
    check_is_no_container(start)?;
    if options.format.is_some() {
        return Ok(());
    }
    check_marks(start)?;
    if options.encoding.is_none() && is_binary(start) {
        return Err(refusal("not text, or needs --encoding; --format csv reads it all the same"));
    }
    Ok(())
}

/// Looks for the marks that binary formats begin with.
pub fn check_marks(start: &[u8]) -> Result<()> {
    let has_control = start.iter().take(512).any(is_control);
    let is_marked = |&&(at, mark, ..): &&(usize, &[u8], _, _)| {
        has_control && start.get(at..).is_some_and(|rest| rest.starts_with(mark))
    };
    if let Some((.., kind, advice)) = BINARY_FORMATS.iter().find(is_marked) {
        return Err(refusal(&format!("{kind}; {advice}")));
    }
    match start {
        [b'%', b'P', b'D', b'F', b'-', b'0'..=b'9', b'.', ..] => {
            Err(refusal("a PDF document; save its table as CSV"))
        }
        _ => Ok(()),
    }
}

/// Looks at the head of a text, once it is UTF-8.
pub fn check_text(head: &[u8]) -> Result<()> {
    let text = head.trim_ascii_start();
    let start = String::from_utf8_lossy(&text[..text.len().min(START_BYTES)]).to_lowercase();
    let kind = if start.starts_with("version https://git-lfs.github.com/spec/") {
        "a pointer of Git LFS in the place of the data; `git lfs pull` fetches that"
    } else if ["(dp0\n", "(lp0\n", "ccopy_reg\n"].iter().any(|opening| start.starts_with(opening)) {
        "a pickle of Python"
    } else if is_markup(&start, text.len() > START_BYTES) {
        match ["<html", "<!doctype html", "<table", "<h1"].iter().any(|tag| start.contains(tag)) {
            true => "an HTML page, such as a failed download leaves",
            false => "an XML document",
        }
    } else if is_sql_with(&SQL_INSERTS, text) {
        "an SQL dump with INSERT statements; restore it, and save its table as CSV"
    } else if is_sql_with(&["create table "], text) {
        "an SQL script, such as pg_dump writes; restore it, and save its table as CSV"
    } else {
        return Ok(());
    };
    Err(refusal(&format!("{kind} (if it is a table after all, pass --format csv)")))
}

/// These hold text, so that no format would make sense of them.
fn check_is_no_container(start: &[u8]) -> Result<()> {
    let kind = match start {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "an Office document of the old kind (.xls) or with a password; save it as CSV, or as \
             .xlsx without a password"
        }
        _ if Compression::detect(start).is_some() => "compressed twice; unpack it once",
        _ if matches!(start.get(257..263), Some(b"ustar\0" | b"ustar ")) && start.contains(&0) => {
            "a tar archive; unpack it"
        }
        [b'0', b'x', ..] if memmem::find(start, b" ==> 0x").is_some() => {
            return Err(refusal("a dump of RocksDB").with_command_advice("; pass --format ldb"));
        }
        _ if start.starts_with(b"SQLite format 3") => "an SQLite database; save its table as CSV",
        _ => return Ok(()),
    };
    Err(refusal(kind))
}

/// Leaves out those that text has: spaces, the end of a DOS file, and the escape.
fn is_control(byte: &u8) -> bool {
    matches!(byte, 0..=8 | 0x0e..=0x19 | 0x1c..=0x1f)
}

/// Text may be separated by a control character, or have a few in its cells.
fn is_binary(start: &[u8]) -> bool {
    let controls = |bytes: &[u8]| Vec::from_iter(bytes.iter().copied().filter(is_control));
    let kinds = |bytes| controls(bytes).iter().fold(0u32, |set, byte| set | 1 << byte).count_ones();
    let first_line = start.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let is_utf8 = str::from_utf8(start).map_or_else(|cause| cause.error_len().is_none(), |_| true);
    let is_noise = !is_utf8 && kinds(start) >= 6 && controls(start).len() * 25 >= start.len();
    !may_be_utf16(start) && (kinds(first_line) >= 4 || is_noise)
}

fn may_be_utf16(start: &[u8]) -> bool {
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let (fewer, more) = (zeros(0).min(zeros(1)), zeros(0).max(zeros(1)));
    let is_marked = matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    is_marked || (more * 8 >= start.len() && fewer * 8 < more)
}

/// A header such as `<date>,<close>` or `<b>name</b>,size` is not.
fn is_markup(start: &str, goes_on: bool) -> bool {
    if ["<?xml ", "<!doctype "].iter().any(|opening| start.starts_with(opening)) {
        return true;
    }
    let Some((tag, rest)) = start.strip_prefix('<').and_then(|rest| rest.split_once('>')) else {
        return false;
    };
    let name = tag.split_ascii_whitespace().next().unwrap_or_default();
    let first_line = rest.lines().next().unwrap_or_default().trim_end();
    let is_cut = goes_on && !rest.contains('\n');
    let is_line_of_tags = first_line.is_empty() || first_line.ends_with('>') || is_cut;
    let holds_tags = rest.trim_start().starts_with('<') && rest.contains('/');
    let is_closed = rest.contains(&format!("</{name}>"));
    match name {
        "html" | "h1" | "title" => is_line_of_tags && (is_closed || holds_tags),
        "!--" | "meta" => is_line_of_tags && holds_tags,
        _ => is_line_of_tags && holds_tags && (is_closed || goes_on),
    }
}

/// Whether it opens as SQL does, and has a line that begins as one of `wanted`.
fn is_sql_with(wanted: &[&str], text: &[u8]) -> bool {
    let begins = |line: &[u8], opening: &str| {
        line.get(..opening.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(opening.as_bytes()))
    };
    let is_aside = |line: &[u8]| {
        line.is_empty() || ["--", "#", "\\"].iter().any(|opening| begins(line, opening))
    };
    let lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let mut statements = lines.filter(|line| !is_aside(line)).peekable();
    let opens_as_sql = statements.peek().is_some_and(|first| {
        begins(first, "/*") || SQL_OPENINGS.iter().any(|opening| begins(first, opening))
    });
    let ends_statements = text.contains(&b';') || memmem::find(text, b"\nGO").is_some();
    opens_as_sql
        && ends_statements
        && statements.any(|line| wanted.iter().any(|opening| begins(line, opening)))
}
