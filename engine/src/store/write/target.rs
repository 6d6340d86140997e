//! The keyspace that a handle stands for, and whether it may still be used as the handle knows it.

use std::sync::Arc;

use notree_formats::Label;
use notree_formats::fold::Rule;
use notree_formats::typed::definition;

use crate::store::commit::Versions;
use crate::store::version::IntervalSet;
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct Target {
    pub id: u64,
    /// For errors. The keyspace may have been renamed since.
    pub name: Arc<str>,
    /// The revision of a table's definition by which the handle writes and reads rows.
    pub revision: Option<u64>,
}

impl Target {
    pub fn of(label: &Label) -> Self {
        let revision = (!label.metadata.is_empty()).then(|| definition::revision(&label.metadata));
        Self { id: label.id, name: label.name.clone(), revision }
    }

    /// A handle can read the rows of an earlier revision, but not those of a later one.
    #[inline]
    pub fn check_revision(&self, set: &IntervalSet) -> Result<()> {
        match self.revision {
            Some(known) if definition::revision(&set.label.metadata) > known => {
                Err(Error::TableChanged { name: self.name.to_string() })
            }
            _ => Ok(()),
        }
    }

    /// Checks a write to a table, while the log is held. `admit` is called only if the table's rule
    /// may refuse a row.
    #[inline]
    pub fn check_write(
        &self,
        versions: &Versions,
        admit: impl FnOnce(&Rule) -> Result<()>,
    ) -> Result<()> {
        if self.revision.is_none() {
            return Ok(());
        }
        let version = versions.current();
        // The log reports a keyspace that has been dropped.
        let Some(set) = version.keyspaces.get(&self.id) else { return Ok(()) };
        self.check_revision(set)?;
        set.rule.as_deref().filter(|rule| rule.has_forgotten()).map_or(Ok(()), admit)
    }
}
