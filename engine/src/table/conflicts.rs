//! Loads in which a later row does not simply win. The rows are sorted with all their repeats, and
//! then read beside the table's, so memory stays bounded however many there are.

use notree_formats::typed::ordered;

use super::encoding::{key_values, unreadable};
use super::external_sort::ExternalSorter;
use crate::store::check_record;
use crate::{Cursor, Error, Keyspace, Loader, Result, Schema};

/// Beginning a scan at a key takes about as long as passing so many.
const STEPS_PER_SEEK: u32 = 1024;

/// What a load does with a row whose key the table has, or an earlier row of the load.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnConflict {
    /// The later row replaces the earlier.
    #[default]
    Replace,
    /// The later row is left out.
    Keep,
    /// The load fails with [`Error::DuplicateKey`].
    Error,
}

/// Holds back the rows of a load, to apply a rule to them at its end.
pub(super) struct ConflictResolver {
    rule: OnConflict,
    sorter: ExternalSorter,
    /// The latest key, in a form that is a prefix of no other.
    terminated: Vec<u8>,
    /// A load that has lost rows to an error can only fail.
    failure: Option<Error>,
}

impl ConflictResolver {
    pub(super) fn new(rule: OnConflict, budget_bytes: usize) -> Self {
        let sorter = ExternalSorter::new(u64::MAX, budget_bytes);
        Self { rule, sorter, terminated: Vec::new(), failure: None }
    }

    pub(super) fn hold(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        check_record(key, value)?;
        self.terminated.clear();
        ordered::terminate(key, &mut self.terminated);
        let held = self.sorter.push(&self.terminated, |output| output.extend_from_slice(value));
        held.inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// Gives the loader the first row of each key that `existing` lacks.
    pub(super) fn resolve(
        self,
        name: &str,
        schema: &Schema,
        existing: Option<&Keyspace>,
        loader: &mut Loader,
    ) -> Result<()> {
        self.failure.map_or(Ok(()), Err)?;
        let mut rows = self.sorter.finish()?;
        loader.exclude_writers()?;
        let mut existing = ExistingKeys { keyspace: existing, cursor: None, reached: None };
        let (mut key, mut previous) = (Vec::new(), None::<Vec<u8>>);
        while let Some((terminated, value)) = rows.next()? {
            ordered::unterminate(terminated, &mut key).map_err(|cause| unreadable(name, cause))?;
            let is_repeat = previous.as_ref() == Some(&key);
            if !is_repeat && !existing.contains(&key)? {
                loader.insert(&key, value)?;
            } else if self.rule == OnConflict::Error {
                let key = key_values(schema, &key).unwrap_or_default();
                return Err(Error::DuplicateKey { name: name.to_owned(), key: key.into() });
            }
            previous.get_or_insert_default().clone_from(&key);
        }
        Ok(())
    }
}

/// A keyspace's keys, for one who asks about them in ascending order.
struct ExistingKeys<'a> {
    /// None once all its keys have been passed.
    keyspace: Option<&'a Keyspace>,
    cursor: Option<Cursor>,
    reached: Option<Vec<u8>>,
}

impl ExistingKeys<'_> {
    fn contains(&mut self, key: &[u8]) -> Result<bool> {
        let mut steps = 0;
        while let Some(keyspace) = self.keyspace
            && self.reached.as_deref() < Some(key)
        {
            steps += 1;
            if steps == STEPS_PER_SEEK {
                self.cursor = None;
            }
            match self.cursor.get_or_insert_with(|| keyspace.range(key..).cursor()).next()? {
                Some((next, _)) => next.clone_into(self.reached.get_or_insert_default()),
                None => self.keyspace = None,
            }
        }
        Ok(self.reached.as_deref() == Some(key))
    }
}
