//! Parts of a table, which any number of processes can write with no store open.

use std::path::Path;

use notree_formats::typed::definition;

use super::{Schema, TableLoader, unreadable};
use crate::store::PartFolder;
use crate::{Error, KeyBounds, Result, Store, StoreBuilder};

/// A folder of sorted runs that knows its own schema, and never changes.
///
/// ```
/// use notree::{Part, Schema, Store, Type};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = |name| folder.path().join(name);
/// let schema = Schema::builder().column("id", Type::Integer).key(["id"]).build()?;
/// let mut writer = Store::builder(path("monday")).part_writer(schema)?;
/// writer.loader().insert(&[7.into()])?;
/// writer.finish()?;
///
/// // Perhaps in another process, on another machine.
/// let store = Store::open(path("store"))?;
/// store.adopt("ids", &[Part::open(path("monday"))?])?;
/// assert!(store.table("ids")?.get(&[7.into()])?.is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Part {
    folder: PartFolder,
    schema: Schema,
}

/// Writes a [`Part`]. If it is dropped, what it leaves is refused as unfinished.
#[derive(Debug)]
#[must_use = "a part is of no use until it is finished"]
pub struct PartWriter {
    loader: TableLoader,
    store: Store,
}

impl Part {
    /// Reads a part's description, but none of its rows.
    ///
    /// # Errors
    ///
    /// [`Error::BadPart`] if it is unfinished, damaged or no part.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Store::builder(path).open_part_folder().and_then(Self::new)
    }

    fn new(folder: PartFolder) -> Result<Self> {
        let refuse = |cause: String| Error::BadPart { path: folder.path().into(), cause };
        let schema = definition::schema(&folder.label().metadata)
            .map_err(|cause| refuse(cause.to_string()))?;
        Ok(Self { folder, schema })
    }

    /// Its folder.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Its columns and key.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The size of its runs.
    pub fn disk_bytes(&self) -> u64 {
        self.folder.disk_bytes()
    }

    /// About `count` bounds for [`merge_parts`](StoreBuilder::merge_parts), in order, each of which
    /// stands for an equal share of its bytes. Only indexes are read.
    ///
    /// # Errors
    ///
    /// As [`verify`](Self::verify).
    pub fn sample_keys(&self, count: usize) -> Result<Vec<Vec<u8>>> {
        self.folder.sample_keys(count)
    }

    /// Checks every byte against its checksum.
    ///
    /// # Errors
    ///
    /// [`Error::BadPart`] for damage or a missing file, or any error of a read.
    pub fn verify(&self) -> Result<()> {
        self.folder.verify()
    }
}

impl PartWriter {
    /// Takes the rows, in any order. The last row of a key wins.
    pub fn loader(&mut self) -> &mut TableLoader {
        &mut self.loader
    }

    /// Ends the part, durably.
    ///
    /// # Errors
    ///
    /// As [`TableLoader::finish`].
    pub fn finish(self) -> Result<Part> {
        self.loader.finish()?;
        self.store.finish_part().and_then(Part::new)
    }
}

impl StoreBuilder {
    /// Instead of opening a store, begins a part in the folder, within the memory budget.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if the folder is not new or empty, or the schema has no key; or any
    /// error of a write.
    pub fn part_writer(self, schema: Schema) -> Result<PartWriter> {
        if schema.key().is_empty() {
            return Err(Error::invalid(
                "a part needs a key, since its rows have no order of arrival",
            ));
        }
        let (store, name) = self.begin_part()?;
        Ok(PartWriter { loader: store.table_loader(&name, schema)?, store })
    }

    /// Instead of opening a store, merges what `parts` have in a key range into a new part in the
    /// folder. A later part wins a key. Parts that are merged from ranges that do not overlap are
    /// settled as soon as they are adopted.
    ///
    /// # Errors
    ///
    /// [`Error::BadPart`] if one is damaged within the range, or has another schema than the first;
    /// [`Error::InvalidArgument`] if there are none, or the folder is not new or empty; or any error
    /// of a write.
    pub fn merge_parts(self, parts: &[Part], range: impl KeyBounds) -> Result<Part> {
        check_schemas(parts, None)?;
        let (store, _) = self.begin_part()?;
        store.merge_part_folders(&folders(parts), range)?;
        store.finish_part().and_then(Part::new)
    }
}

impl Store {
    /// Checks parts and adds them to a table, durably and all at once. A missing table is created.
    ///
    /// A later part wins a key over an earlier one, and all win over what the table has. Those that
    /// the table has adopted before are left out; the number of the others is returned. Runs are
    /// hard-linked, or copied where that cannot be done, so the parts can be removed afterwards.
    ///
    /// # Errors
    ///
    /// [`Error::BadPart`] names one that is damaged, has another schema than the table, or is
    /// new and comes before one that is not;
    /// [`Error::Conflict`] as for a load; or any error of a write. Nothing is adopted then.
    pub fn adopt(&self, name: &str, parts: &[Part]) -> Result<usize> {
        self.adopt_parts(name, parts, true)
    }

    /// The same for parts that have passed [`Part::verify`] elsewhere. Only the ends of their files
    /// are read.
    ///
    /// # Errors
    ///
    /// As [`adopt`](Self::adopt).
    pub fn adopt_verified(&self, name: &str, parts: &[Part]) -> Result<usize> {
        self.adopt_parts(name, parts, false)
    }

    fn adopt_parts(&self, name: &str, parts: &[Part], reads_all: bool) -> Result<usize> {
        self.adopt_part_folders(name, &folders(parts), reads_all, |metadata| match metadata {
            None => check_schemas(parts, None),
            Some([]) => Err(Error::AlreadyExists { name: name.to_owned() }),
            Some(metadata) => {
                let schema =
                    definition::schema(metadata).map_err(|cause| unreadable(name, cause))?;
                check_schemas(parts, Some(&schema))
            }
        })
    }
}

fn folders(parts: &[Part]) -> Vec<&PartFolder> {
    parts.iter().map(|part| &part.folder).collect()
}

fn check_schemas(parts: &[Part], table: Option<&Schema>) -> Result<()> {
    let Some(expected) = table.or(parts.first().map(Part::schema)) else { return Ok(()) };
    let Some(odd) = parts.iter().find(|part| part.schema != *expected) else { return Ok(()) };
    let describe = |schema: &Schema, position: usize| match schema.columns().get(position) {
        Some(column) => format!("the {} column {:?}", column.value_type(), column.name()),
        None => "no more columns".to_owned(),
    };
    let other = if table.is_some() { "the table" } else { "the first part" };
    let width = expected.columns().len().max(odd.schema.columns().len());
    let cause =
        match (0..width).find(|&at| expected.columns().get(at) != odd.schema.columns().get(at)) {
            Some(at) => format!(
                "it has {} where {other} has {}",
                describe(&odd.schema, at),
                describe(expected, at)
            ),
            None => format!("it has another key than {other}"),
        };
    Err(Error::BadPart { path: odd.path().into(), cause })
}
