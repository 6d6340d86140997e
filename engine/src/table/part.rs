//! Parts of a table, which any number of processes can write with no store open.

use std::path::Path;

use notree_formats::fold::Rule;
use notree_formats::typed::alter;
use notree_formats::typed::definition::Definition;

use super::encoding::stored_definition;
use super::loader::TableLoader;
use crate::store::PartFolder;
use crate::{Error, KeyBounds, Result, Schema, Store, StoreBuilder};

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
    has_patches: bool,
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
        let Definition { schema, history, .. } = Definition::decode(&folder.label().metadata)
            .map_err(|cause| refuse(cause.to_string()))?;
        Ok(Self { folder, schema, has_patches: history.has_patches })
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
    /// Begins a part in the builder's folder.
    pub(crate) fn new(builder: StoreBuilder, schema: Schema) -> Result<Self> {
        if schema.key().is_empty() {
            return Err(Error::invalid(
                "a part needs a key, since its rows have no order of arrival",
            ));
        }
        let (store, name) = builder.begin_part()?;
        Ok(Self { loader: TableLoader::creating(&store, &name, schema)?, store })
    }

    /// Takes the rows, in any order. The last row of a key wins, unless the schema has rules.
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

/// Merges what `parts` have in a key range into a new part in the builder's folder.
pub(crate) fn merge(builder: StoreBuilder, parts: &[Part], range: impl KeyBounds) -> Result<Part> {
    check_schemas(parts, None)?;
    let (store, _) = builder.begin_part()?;
    store.merge_part_folders(&folders(parts), range)?;
    store.finish_part().and_then(Part::new)
}

/// Adds parts to the table `name`, and counts those that were new to it. Unless it `verifies` them,
/// only the ends of their files are read.
pub(crate) fn adopt(store: &Store, name: &str, parts: &[Part], verifies: bool) -> Result<usize> {
    store.adopt_part_folders(name, &folders(parts), verifies, |metadata| match metadata {
        None => check_schemas(parts, None),
        Some([]) => Err(Error::AlreadyExists { name: name.to_owned() }),
        Some(metadata) => {
            let table = stored_definition(name, metadata)?;
            check_schemas(parts, Some(&table.schema))?;
            parts.iter().try_for_each(|part| check_history(store, part, &table))
        }
    })
}

/// A part is written without knowing what has been done to its table.
fn check_history(store: &Store, part: &Part, table: &Definition) -> Result<()> {
    let cause = if Rule::of_table(table)
        .is_some_and(|rule| rule.stamps_by_history(store.time_for(&rule)))
    {
        "it could add to rows that expired before the table's age was lengthened; until the new \
         age has passed for those too, use a load"
    } else if part.has_patches && !table.history.has_patches {
        "it is a copy of rows with only some columns, and the table has taken none"
    } else {
        return Ok(());
    };
    Err(Error::BadPart { path: part.path().into(), cause: cause.into() })
}

fn folders(parts: &[Part]) -> Vec<&PartFolder> {
    parts.iter().map(|part| &part.folder).collect()
}

fn check_schemas(parts: &[Part], table: Option<&Schema>) -> Result<()> {
    let Some(expected) = table.or(parts.first().map(Part::schema)) else { return Ok(()) };
    let fits = |schema: &Schema| schema == expected && alter::store_alike(schema, expected);
    let Some(odd) = parts.iter().find(|part| !fits(&part.schema)) else { return Ok(()) };
    let other = if table.is_some() { "the table" } else { "the first part" };
    let cause = difference(&odd.schema, expected, other);
    Err(Error::BadPart { path: odd.path().into(), cause })
}

/// Says where a part's schema first differs from that of `other`.
fn difference(found: &Schema, expected: &Schema, other: &str) -> String {
    let width = expected.columns().len().max(found.columns().len());
    let differs =
        |&position: &usize| expected.columns().get(position) != found.columns().get(position);
    let Some(position) = (0..width).find(differs) else {
        return if found.key() != expected.key() {
            format!("it has another key than {other}")
        } else if found.rules() != expected.rules() {
            format!("its rules ({}) are not those of {other} ({})", found.rules(), expected.rules())
        } else {
            format!(
                "it stores its rows otherwise than {other}, since columns have been dropped or \
                 widened; write it with the schema that the table gives now"
            )
        };
    };
    let describe = |schema: &Schema| match schema.columns().get(position) {
        Some(column) => format!("the {} column {:?}", column.value_type(), column.name()),
        None => "no more columns".to_owned(),
    };
    format!("it has {} where {other} has {}", describe(found), describe(expected))
}
