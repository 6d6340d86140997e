//! Works out which runs make up a damaged store: from its manifest if that can be read, and
//! otherwise from what each run says of itself.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

use notree_formats::frame::Kind;
use notree_formats::fs::{Access, File, Folder};
use notree_formats::key::{self, KeyRange};
use notree_formats::manifest::{Manifest, RunId};
use notree_formats::raw::{self, Beginning, Survey};
use notree_formats::salvage::{Salvager, Stretch};
use notree_formats::sorted::{Contents, Footer, References};
use notree_formats::typed::definition::Definition;
use notree_formats::{Age, Label};

use crate::store::runs::layout::missing;
use crate::{Error, Result};

/// A run to be saved.
#[derive(Debug)]
pub struct ListedRun {
    pub id: RunId,
    pub len: u64,
    pub salt: u64,
    /// Without a manifest, only the oldest is known.
    pub ages: RangeInclusive<Age>,
    /// What a sorted run should hold.
    pub contents: Contents,
    /// What the checksum of its footer should be.
    pub checksum: u32,
    /// What it refers to in value files.
    pub references: Arc<References>,
    pub live: Vec<LiveRange>,
}

/// Keys of one keyspace for which a run counts.
#[derive(Debug)]
pub struct LiveRange {
    /// The keyspace's id within the run, which may differ from that of the label.
    pub id_in_run: u64,
    pub label: Label,
    pub range: KeyRange,
}

impl LiveRange {
    fn new(label: Label, range: KeyRange) -> Self {
        Self { id_in_run: label.id, label, range }
    }
}

#[derive(Debug, Default)]
pub struct Inventory {
    pub labels: Vec<Label>,
    pub runs: Vec<ListedRun>,
    /// The id of a keyspace with that of each part that it has adopted.
    pub adopted: Vec<(u64, u128)>,
    /// The salt of each value file.
    pub value_salts: BTreeMap<RunId, u64>,
    /// What is wrong with the files that cannot be placed at all.
    pub damage: Vec<Error>,
}

/// Tells damage, which a repair works around, from failures that should stop it.
pub fn unless_damaged<T>(result: notree_formats::Result<T>) -> Result<Result<T>> {
    const INPUT_OUTPUT_ERROR: i32 = 5;
    let is_damage = |error: &Error| match error {
        Error::Io { cause, .. } => cause.raw_os_error() == Some(INPUT_OUTPUT_ERROR),
        error => matches!(error, Error::Damaged { .. }),
    };
    match result.map_err(Error::from) {
        Err(error) if !is_damage(&error) => Err(error),
        result => Ok(result),
    }
}

impl Inventory {
    pub fn from_manifest(folder: &Folder, manifest: &Manifest) -> Result<Self> {
        let salt = |id: RunId| id.salt(manifest.store_id);
        let runs = manifest.runs.iter().map(|run| ListedRun {
            id: run.id,
            len: run.len,
            salt: salt(run.id),
            ages: run.ages.clone(),
            contents: run.contents,
            checksum: run.checksum,
            references: run.references.clone(),
            live: Vec::new(),
        });
        let mut inventory =
            Self { runs: runs.collect(), adopted: manifest.adopted.clone(), ..Self::default() };
        inventory.value_salts =
            inventory.value_files().into_iter().map(|id| (id, salt(id))).collect();
        for keyspace in &manifest.keyspaces {
            let label = &keyspace.label;
            inventory.labels.push(label.clone());
            for (run, slice) in &keyspace.intervals {
                inventory.runs[*run].live.push(LiveRange::new(label.clone(), slice.range.clone()));
            }
        }

        // The log, as recovery would take it up, but going on past damage.
        let mut log = manifest.log;
        loop {
            let id = RunId::Raw(log.number);
            let (len, goes_on) = match folder.find(&id.file_name(), Access::Read)? {
                None => (log.synced_len, false),
                Some(file) => match unless_damaged(Survey::of(&file, salt(id), log.synced_len))? {
                    Ok(survey) if survey.age == Some(log.age) => (survey.len, survey.sealed),
                    Ok(_) => (0, false),
                    Err(_) => (committed_len(&file, salt(id))?.max(log.synced_len), true),
                },
            };
            if len > 0 {
                let whole = |label: &Label| LiveRange::new(label.clone(), key::everything());
                let live = inventory.labels.iter().map(whole).collect();
                let (ages, contents) =
                    (log.age..=log.age + raw::age_span(len) - 1, Contents::default());
                inventory.runs.push(ListedRun {
                    id,
                    len,
                    salt: salt(id),
                    ages,
                    contents,
                    checksum: 0,
                    references: Arc::default(),
                    live,
                });
            }
            if !goes_on {
                return Ok(inventory);
            }
            (log.number, log.age, log.synced_len) =
                (log.number + 1, log.age + raw::age_span(len), 0);
        }
    }

    pub fn from_runs(folder: &Folder) -> Result<Self> {
        let mut inventory = Self::default();
        let ids = Vec::from_iter(folder.list()?.iter().filter_map(|name| RunId::of_file(name)));
        for &id in ids.iter().filter(|id| matches!(id, RunId::Sorted(_))) {
            inventory.add(describe_sorted(id, &open(folder, id)??))?;
        }
        // A raw run that is a value file has been sorted, and much in it may be long out of date.
        let value_files = inventory.value_files();
        for &id in ids.iter().filter(|id| matches!(id, RunId::Raw(_)) && !value_files.contains(id))
        {
            inventory.add(describe_raw(id, &open(folder, id)??))?;
        }
        for id in value_files {
            // Without its salt, each of its values is reported as lost.
            if let Ok(file) = open(folder, id)?
                && let Ok(Beginning { salt, .. }) = unless_damaged(Beginning::read(&file))?
            {
                inventory.value_salts.insert(id, salt);
            }
        }
        inventory.runs.sort_by_key(|listed| (*listed.ages.start(), listed.id));
        inventory.name_keyspaces();
        Ok(inventory)
    }

    fn add(&mut self, described: notree_formats::Result<ListedRun>) -> Result<()> {
        match unless_damaged(described)? {
            Ok(listed) => self.runs.push(listed),
            Err(damage) => self.damage.push(damage),
        }
        Ok(())
    }

    fn value_files(&self) -> BTreeSet<RunId> {
        self.runs
            .iter()
            .flat_map(|listed| &listed.references.files)
            .map(|used| used.file.id)
            .collect()
    }

    /// Gives each name its newest label, and a new id. Ids in runs cannot be relied on: a load
    /// into a new keyspace only guesses its id.
    fn name_keyspaces(&mut self) {
        let mut newest = BTreeMap::new();
        for LiveRange { id_in_run: id, label, .. } in
            self.runs.iter().flat_map(|listed| &listed.live)
        {
            let (greatest_id, known) = newest.remove(&label.name).unwrap_or((0, label.clone()));
            // A merge of old runs may have been made after the table was altered.
            let history =
                |label: &Label| Definition::decode(&label.metadata).ok().map(|one| one.history);
            let is_outdated = known.id == label.id && history(label) < history(&known);
            let label = if is_outdated { known } else { label.clone() };
            newest.insert(label.name.clone(), (greatest_id.max(*id), label));
        }
        for ((_, label), id) in newest.values_mut().zip(0..) {
            label.id = id;
            self.labels.push(label.clone());
        }
        for listed in &mut self.runs {
            // A raw run outlives a dropped keyspace if it also holds others.
            let is_raw = matches!(listed.id, RunId::Raw(_));
            listed.live.retain(|one| !is_raw || one.id_in_run == newest[&one.label.name].0);
            listed.live.iter_mut().for_each(|one| one.label = newest[&one.label.name].1.clone());
        }
    }
}

/// Opens a run. One that is missing is damage.
pub fn open(folder: &Folder, id: RunId) -> Result<Result<File>> {
    let name = id.file_name();
    Ok(folder.find(&name, Access::Read)?.ok_or_else(|| missing(folder, &name)))
}

/// The length of a raw run without a last batch that is plainly unfinished.
fn committed_len(file: &File, salt: u64) -> notree_formats::Result<u64> {
    let size = file.size()?;
    let mut len = size.min(Beginning::END);
    let mut salvager = Salvager::new(file, salt, Beginning::END..size);
    while let Some(window) = salvager.next_window() {
        for stretch in window.stretches {
            match stretch {
                Stretch::Intact(frame)
                    if matches!(frame.header.kind, Kind::Commit | Kind::Synced | Kind::Seal) =>
                {
                    len = frame.end();
                }
                // What may have ended a batch stays in, so that its loss is reported.
                Stretch::Damaged { kind: None | Some(Kind::Commit | Kind::Seal), .. } => len = size,
                _ => {}
            }
        }
    }
    Ok(len)
}

fn describe_sorted(id: RunId, file: &File) -> notree_formats::Result<ListedRun> {
    let Footer { label, age, range, contents, references, file_len: len, checksum, .. } =
        Footer::read(file)?;
    let (salt, live) = (id.salt(0), vec![LiveRange::new(label, range)]);
    Ok(ListedRun { id, len, salt, ages: age..=age, contents, checksum, references, live })
}

fn describe_raw(id: RunId, file: &File) -> notree_formats::Result<ListedRun> {
    let Beginning { age, salt } = Beginning::read(file)?;
    let len = committed_len(file, salt)?;
    let mut live = Vec::new();
    let mut salvager = Salvager::new(file, salt, Beginning::END..len);
    while let Some(window) = salvager.next_window() {
        for stretch in window.stretches {
            if let Stretch::Intact(frame) = stretch
                && frame.header.kind == Kind::Label
                && let Ok(label) = raw::read_label(frame.payload)
            {
                live.push(LiveRange::new(label, key::everything()));
            }
        }
    }
    Ok(ListedRun {
        id,
        len,
        salt,
        ages: age..=age,
        contents: Contents::default(),
        checksum: 0,
        references: Arc::default(),
        live,
    })
}
