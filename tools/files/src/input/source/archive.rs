//! The table of contents of a zip archive. No two of its members share a name or a byte.

use std::fs::File;
use std::io::BufReader;

use zip::ZipArchive;
use zip::result::{ZipError, ZipResult};

use super::member::Member;
use crate::error::{Error, Result};
use crate::guard::without_panics;

pub struct Archive {
    /// Without its folders.
    pub members: Vec<Member>,
}

/// A document that is stored as a zip archive.
#[derive(Clone, Copy, PartialEq)]
pub enum Package {
    Workbook,
    /// One that is not read, with what it is and what can be done.
    Foreign(&'static str),
}

/// Whether it begins as an archive does that has members, has none, or is split.
pub fn is_zip(start: &[u8]) -> bool {
    matches!(start, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, ..])
}

impl Archive {
    pub(super) fn read(file: File) -> Result<Self> {
        let members = without_panics(|| Ok(read_members(file).map_err(explain)?))?;
        Ok(Self { members })
    }

    pub fn package(&self) -> Option<Package> {
        let has = |name| self.members.iter().any(|member| member.name.eq_ignore_ascii_case(name));
        let is_office = has("[Content_Types].xml");
        let foreign = if has("xl/workbook.bin") {
            "a binary workbook (.xlsb); save it as .xlsx or CSV"
        } else if has("word/document.xml") || has("ppt/presentation.xml") {
            "a document of Word or PowerPoint; save its table as .xlsx or CSV"
        } else if has("mimetype") && has("content.xml") {
            "an OpenDocument file (such as .ods); save it as .xlsx or CSV"
        } else if has("Index/Document.iwa") {
            "a document of Numbers or Pages; export it as .xlsx or CSV"
        } else {
            return (is_office || has("xl/workbook.xml")).then_some(Package::Workbook);
        };
        Some(Package::Foreign(foreign))
    }
}

fn read_members(file: File) -> ZipResult<Vec<Member>> {
    let mut archive = ZipArchive::new(BufReader::new(file))?;
    if archive.has_duplicate_names() {
        return Err(ZipError::UnsupportedArchive("two of its members have the same name"));
    }
    if archive.has_overlapping_files()? {
        return Err(ZipError::UnsupportedArchive("its members overlap, as those of a zip bomb do"));
    }
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index)?;
        if entry.is_dir() {
            continue;
        }
        // Some programs on Windows write backslashes.
        let name = entry.name()?;
        let names = name.split(['/', '\\']).filter(|name| !["", ".", ".."].contains(name));
        members.push(Member {
            name: Vec::from_iter(names).join("/"),
            unpacked_bytes: entry.size(),
            is_link: entry.is_symlink(),
            packed_bytes: entry.compressed_size(),
            position: entry.data_start().ok_or(ZipError::FileNotFound)?,
            method: entry.compression(),
            checksum: entry.crc32(),
            is_encrypted: entry.encrypted(),
        });
    }
    Ok(members)
}

fn explain(cause: ZipError) -> Error {
    let fault = match cause {
        ZipError::Io(cause) if cause.raw_os_error().is_some() => return Error::codec(cause),
        ZipError::UnsupportedArchive(reason) => format!("cannot be read: {reason}"),
        _ => format!("is damaged or cut short: {cause}"),
    };
    Error::input(format!("the file is a zip archive or a spreadsheet that {fault}"))
}
