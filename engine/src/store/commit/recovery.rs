//! Opens a store: creates it, or reads its manifest and takes up the log where that ends.
//!
//! The log counts up to its first gap: a raw run that is missing, torn or not sealed. What lies
//! behind a gap was never acknowledged as durable, and keeping it would leave a hole in history.

use std::collections::BTreeSet;
use std::sync::Arc;

use notree_formats::fs::{Access, Folder};
use notree_formats::manifest::{Manifest, RunId};
use notree_formats::raw::Survey;

use super::checkpoint::Durable;
use super::manifest;
use super::obsolete_files::ObsoleteFiles;
use crate::Result;
use crate::store::base::Base;
use crate::store::runs::Files;
use crate::store::runs::layout::{self, Found, NEW_MANIFEST, missing, require_store};
use crate::store::version::Version;

/// A store as it was found.
#[derive(Debug)]
pub struct Recovered {
    pub files: Arc<Files>,
    pub version: Version,
    pub durable: Durable,
    /// Whether a writer has to write a manifest before anything else. Nothing is removed on the
    /// word of one whose own sync may have failed.
    pub needs_manifest: bool,
}

/// The folder must be [held](layout::hold).
pub fn recover(folder: Folder, base: &Base) -> Result<Recovered> {
    let config = &base.config;
    let mut durable = Durable::default();
    let mut manifest = if config.read_only {
        require_store(&folder, layout::look_into(&folder)?)?;
        durable.gate = layout::enter_gate(&folder, manifest::read(&folder)?.reader_gate)?;
        // Only a manifest that is read inside the gate is sure to keep its files.
        manifest::read(&folder)?
    } else {
        lock_and_read(&folder, config.create, &mut durable)?
    };

    let mut unlisted: BTreeSet<_> =
        folder.list()?.iter().filter_map(|name| RunId::of_file(name)).collect();
    if let Some(id) = manifest.file_ids().into_iter().find(|id| !unlisted.remove(id)) {
        return Err(missing(&folder, &id.file_name()));
    }
    let mut next_raw = manifest.log.number;
    for id in &unlisted {
        match *id {
            RunId::Raw(number) => next_raw = next_raw.max(number + 1),
            RunId::Sorted(number) | RunId::Values(number) => {
                manifest.next_sorted = manifest.next_sorted.max(number + 1);
            }
        }
    }

    let files = Files::new(folder, &manifest, config.cache_bytes(), base.signals.committer.clone());
    let mut version = manifest::restore(&manifest, &files);
    durable.pinned = version.files().into_values().map(|(file, _)| file.clone()).collect();
    (durable.log, durable.obsolete) = (manifest.log, ObsoleteFiles::new(manifest.reader_gate));
    recover_log(&files, &manifest, &mut version, config.read_only)?;
    version.log.number = version.log.number.max(next_raw);
    version.runs().keys().for_each(|id| _ = unlisted.remove(id));

    let needs_manifest = version.log.number != manifest.log.number || !unlisted.is_empty();
    if !config.read_only {
        durable.obsolete.add(unlisted);
    }
    Ok(Recovered { files, version, durable, needs_manifest })
}

fn lock_and_read(folder: &Folder, create: bool, durable: &mut Durable) -> Result<Manifest> {
    match layout::look_into(folder)? {
        Found::Nothing if create => folder.create()?,
        // A store that will be refused gets no lock files either.
        found => require_store(folder, found).and_then(|()| manifest::read(folder)).map(drop)?,
    }
    durable.writer_lock = Some(layout::lock_for_writing(folder)?);

    // Another writer may have come and gone before the lock was taken.
    if create && layout::look_into(folder)? == Found::Nothing {
        let manifest = manifest::of_new_store();
        manifest::write(folder, &manifest)?;
        return Ok(manifest);
    }
    let manifest = manifest::read(folder)?;
    folder.remove(NEW_MANIFEST)?;
    // The last writer may have been killed between its rename and its sync.
    folder.sync()?;
    Ok(manifest)
}

/// Adds the whole batches of the log to `version`.
fn recover_log(
    files: &Arc<Files>,
    manifest: &Manifest,
    version: &mut Version,
    read_only: bool,
) -> Result<()> {
    let mut synced_len = manifest.log.synced_len;
    loop {
        let number = version.log.number;
        let name = RunId::Raw(number).file_name();
        let access = if read_only { Access::Read } else { Access::Write };
        let Some(file) = files.folder.find(&name, access)? else {
            return if synced_len > 0 { Err(missing(&files.folder, &name)) } else { Ok(()) };
        };
        let survey = Survey::of(&file, RunId::Raw(number).salt(files.store_id), synced_len)?;
        // Another age means that this run follows a change which only a later manifest has.
        if survey.age != Some(version.log.age) {
            return Ok(());
        }
        if !read_only {
            // After a failed sync, the system may serve bytes that it will never write. Writing
            // them again is what lets the next sync vouch for them.
            file.copy_to(&file, survey.synced_len..survey.len)?;
        }
        tracing::info!(run = name, bytes = survey.len, "recovered a raw run");
        version.seal(files.existing(RunId::Raw(number), 0), survey.len, &survey.coverage);
        if !survey.sealed {
            return Ok(());
        }
        synced_len = 0;
    }
}
