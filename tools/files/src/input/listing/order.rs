//! The order in which found files are loaded, and so which of them wins a key.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// A stretch of a name.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Piece {
    /// Without leading zeros, so that the longer is the greater.
    Number {
        length: usize,
        digits: Vec<u8>,
    },
    Text(Vec<u8>),
}

/// By name, folder by folder, with numbers by their value: `part-9` comes before `part-10`.
pub fn natural(path: &Path) -> impl Ord + use<> {
    let names = path.iter().map(|name| pieces(name.as_bytes()));
    (Vec::from_iter(names), path.to_owned())
}

fn pieces(name: &[u8]) -> Vec<Piece> {
    let piece = |bytes: &[u8]| {
        if !bytes[0].is_ascii_digit() {
            return Piece::Text(bytes.to_vec());
        }
        let digits = Vec::from_iter(bytes.iter().copied().skip_while(|&digit| digit == b'0'));
        Piece::Number { length: digits.len(), digits }
    };
    let are_alike = |first: &u8, second: &u8| {
        first.is_ascii_digit() == second.is_ascii_digit() && *second != b'.'
    };
    name.chunk_by(are_alike).map(piece).collect()
}
