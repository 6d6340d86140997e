//! Reads values, of which the large ones lie in pieces: in the file of their record, or in a value file.

use std::sync::Arc;

use notree_formats::fs::File;
use notree_formats::pieces::{PieceReader, Take};
use notree_formats::{LargeValue, Result, Value};

use super::files::RunFile;

/// A large value that has not been read. It keeps its file.
#[derive(Debug, Clone)]
pub struct Large {
    pub file: Arc<RunFile>,
    /// How much of the file counts.
    pub file_len: u64,
    pub value: LargeValue,
}

impl Large {
    pub fn read_pieces(&self, take: Take) -> Result<()> {
        self.reader(&*self.file.open()?).read(self.value, take)
    }

    /// Replaces the contents of `whole` with the value.
    pub fn read_into(&self, whole: &mut Vec<u8>) -> Result<()> {
        self.reader(&*self.file.open()?).read_whole(self.value, whole)
    }

    pub fn read(&self) -> Result<Vec<u8>> {
        let mut whole = Vec::new();
        self.read_into(&mut whole).map(|()| whole)
    }

    fn reader<'a>(&self, file: &'a File) -> PieceReader<'a> {
        PieceReader { file, salt: self.file.salt(), len: self.file_len }
    }
}

/// Something that gives records, and knows where their large values are.
pub trait HasLargeValues {
    fn locate(&self, value: LargeValue) -> Result<Large>;

    /// The bytes of a value, unless it is a tombstone.
    fn read_value(&self, value: Value) -> Result<Option<Vec<u8>>> {
        match value {
            Value::Inline(bytes) => Ok(Some(bytes.to_vec())),
            Value::Removed => Ok(None),
            Value::Large(large) => self.locate(large)?.read().map(Some),
        }
    }
}

/// The first so many bytes of a raw run.
impl HasLargeValues for (&Arc<RunFile>, u64) {
    fn locate(&self, value: LargeValue) -> Result<Large> {
        Ok(Large { file: self.0.clone(), file_len: self.1, value })
    }
}
