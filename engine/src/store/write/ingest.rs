//! Adds finished sorted runs to a keyspace, around the log, as loads and parts do.

use std::sync::Arc;

use notree_formats::Label;
use notree_formats::typed::definition;
use notree_merge::plan;

use super::log::{Log, LogGuard};
use crate::store::base::Base;
use crate::store::commit::{Change, Committer, Versions};
use crate::store::order::Order;
use crate::store::runs::Reserve;
use crate::store::schedule::Pacer;
use crate::{Error, Result};

#[derive(Debug)]
pub struct Ingest {
    pub base: Arc<Base>,
    pub reserve: Arc<Reserve>,
    pub versions: Arc<Versions>,
    pub committer: Arc<Committer>,
    pub order: Arc<Order>,
    pub pacer: Arc<Pacer>,
    pub log: Arc<Log>,
}

impl Ingest {
    /// Holds the log, provided that the keyspace of this name is still what was `found`. It waits
    /// while writers are excluded from the keyspace, unless it is the caller who excludes them.
    pub fn lock_keyspace(
        &self,
        name: &str,
        found: Option<&Label>,
        is_own_exclusion: bool,
    ) -> Result<LogGuard<'_>> {
        let awaited = found.filter(|_| !is_own_exclusion).map(|label| label.id);
        let log = self.log.lock_to_write_to(|keyspace| Some(keyspace) == awaited)?;
        if self.versions.current().label_of(name) != found {
            return Err(Error::Conflict { name: name.into() });
        }
        Ok(log)
    }

    /// Commits a change that has a target, and tells views and the scheduler. No run may be open.
    pub fn add(&self, log: &mut LogGuard, change: &Change) -> Result<()> {
        let keyspace = change.target.as_ref().expect("runs are added to a keyspace").id;
        // A view depends on how rows are stored and folded.
        let form = || {
            let set = self.versions.keyspace(keyspace)?;
            Some((definition::revision(&set.label.metadata), set.rule.is_some()))
        };
        let form_before = form();
        self.committer.commit(change)?;
        if let Some(dropped) = change.dropped {
            log.forget_keyspace(dropped);
        }
        if !change.intervals.is_empty() || form() != form_before {
            log.feeds().lose_track_of(keyspace);
        }
        self.order.bursts.lock().note_change(keyspace, plan::bytes(&change.intervals));
        log.note_load(keyspace);
        Ok(())
    }
}
