//! Reads the large values of a run in a damaged store, wherever they lie.

use std::collections::BTreeMap;

use notree_formats::fs::{Access, File, Folder};
use notree_formats::manifest::RunId;
use notree_formats::pieces::PieceReader;
use notree_formats::{LargeValue, Malformed, Result};

use super::inventory::ListedRun;

#[derive(Clone, Copy)]
pub struct OldValues<'a> {
    pub folder: &'a Folder,
    pub salts: &'a BTreeMap<RunId, u64>,
    pub listed: &'a ListedRun,
}

impl OldValues<'_> {
    /// Has `read` read a value of the run, whose own file is given.
    pub fn read(
        self,
        own: &File,
        value: LargeValue,
        read: impl FnOnce(PieceReader) -> Result<()>,
    ) -> Result<()> {
        let held =
            self.listed.references.file_of(value).map_err(|cause| cause.at(own.path(), 0))?;
        let Some((_, held)) = held else {
            return read(PieceReader { file: own, salt: self.listed.salt, len: self.listed.len });
        };
        let name = held.id.file_name();
        let damaged = |cause| Malformed(cause).at(&self.folder.path().join(&name), 0);
        let file =
            self.folder.find(&name, Access::Read)?.ok_or_else(|| damaged("the file is missing"))?;
        let salt =
            *self.salts.get(&held.id).ok_or_else(|| damaged("its first frame is damaged"))?;
        read(PieceReader { file: &file, salt, len: held.len })
    }
}
