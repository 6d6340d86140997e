//! What the parts of tables need of a store and its builder.

use super::{KeyBounds, Store, StoreBuilder};
use crate::store::disk::layout::{self, Found};
use crate::store::parts::PartFolder;
use crate::{Error, Result};

impl StoreBuilder {
    pub(crate) fn open_part_folder(self) -> Result<PartFolder> {
        PartFolder::open(self.checked()?.0)
    }

    /// Opens the store that will become a part, and gives the name for its keyspace.
    pub(crate) fn begin_part(self) -> Result<(Store, String)> {
        let (folder, _) = self.clone().checked()?;
        if layout::look_into(&folder)? != Found::Nothing {
            return Err(Error::invalid(format!(
                "the folder {} is not empty",
                folder.path().display()
            )));
        }
        let store = self.read_only(false).create(true).background(false).open()?;
        let name = store.core().part_name();
        Ok((store, name))
    }
}

impl Store {
    pub(crate) fn merge_part_folders(
        &self,
        parts: &[&PartFolder],
        range: impl KeyBounds,
    ) -> Result<()> {
        self.core().merge_parts(parts, &range.key_range().0)
    }

    pub(crate) fn finish_part(self) -> Result<PartFolder> {
        self.close()?;
        self.core().become_part()
    }

    /// `check` is given the metadata of the keyspace, if that exists.
    pub(crate) fn adopt_part_folders(
        &self,
        name: &str,
        parts: &[&PartFolder],
        reads_all: bool,
        check: impl FnOnce(Option<&[u8]>) -> Result<()>,
    ) -> Result<usize> {
        let found = self.core().version().named(name).map(|set| set.label.clone());
        check(found.as_ref().map(|label| &*label.metadata))?;
        self.core().adopt(name, found, parts, reads_all)
    }
}
