//! Puts the parts of a store together when it is opened, and shuts them down in order.

use std::sync::Arc;

use notree_formats::fs::Folder;

use super::background::Background;
use super::base::{Base, Config, Mutex, Rank};
use super::commit::{Change, Committer, Reach, Recovered, Versions, ViewCaches, recover};
use super::compact::Compactor;
use super::order::Order;
use super::read::Reader;
use super::runs::{Files, Reserve, layout};
use super::schedule::{Pacer, Scheduler, Settling};
use super::write::{Catalog, Clock, GroupCommit, Ingest, Log, Writer};
use crate::Result;

/// The parts of one open store. Only handles hold this, and no part does, so it is
/// dropped with the last handle.
#[derive(Debug)]
pub struct Core {
    pub base: Arc<Base>,
    pub files: Arc<Files>,
    pub versions: Arc<Versions>,
    pub committer: Arc<Committer>,
    pub view_caches: ViewCaches,
    pub order: Arc<Order>,
    pub scheduler: Arc<Scheduler>,
    pub pacer: Arc<Pacer>,
    pub log: Arc<Log>,
    pub writer: Writer,
    pub catalog: Catalog,
    pub ingest: Arc<Ingest>,
    pub reader: Arc<Reader>,
    pub compactor: Compactor,
    /// None while the store is not open.
    background: Mutex<Option<Background>>,
}

impl Core {
    pub fn open(folder: &Folder, config: Config) -> Result<Self> {
        let folder = layout::hold(folder, config.create && !config.read_only)?;
        let base = Base::new(folder.path().into(), config.on_disk(folder.disk_space()));
        let Recovered { files, version, durable, needs_manifest } = recover(folder, &base)?;

        let reserve = Arc::new(Reserve::new(&base, files.folder.clone()));
        let versions = Arc::new(Versions::new(&base, version));
        let committer = Arc::new(Committer::new(&base, &files, &reserve, &versions, durable));
        if !base.config.read_only {
            if needs_manifest {
                committer.commit(&Change::default())?;
            }
            committer.remove_obsolete_files()?;
            reserve.measure_if_writable()?;
        }
        let core = Self::assemble(base, files, reserve, versions, committer);
        let background = match core.base.config.read_only || core.base.config.stepped {
            true => Background::default(),
            false => Background::start(&core.base, &core.scheduler, &core.committer, core.clock())?,
        };
        *core.background.lock() = Some(background);
        Ok(core)
    }

    fn assemble(
        base: Arc<Base>,
        files: Arc<Files>,
        reserve: Arc<Reserve>,
        versions: Arc<Versions>,
        committer: Arc<Committer>,
    ) -> Self {
        let order = Arc::new(Order::new(&base, &files, &reserve, &versions));
        let scheduler = Arc::new(Scheduler::new(&base, &reserve, &versions, &committer, &order));
        let pacer = Arc::new(Pacer::new(&base, &reserve, &versions, &scheduler));
        let log = Arc::new(Log::new(&base, &files, &reserve, &versions, &scheduler.activity));
        Self {
            view_caches: ViewCaches::new(&files, &committer),
            writer: Writer {
                versions: versions.clone(),
                base: base.clone(),
                reserve: reserve.clone(),
                pacer: pacer.clone(),
                log: log.clone(),
                group_commit: GroupCommit::new(&base, &committer, &log),
            },
            catalog: Catalog {
                versions: versions.clone(),
                committer: committer.clone(),
                log: log.clone(),
            },
            ingest: Arc::new(Ingest {
                base: base.clone(),
                reserve: reserve.clone(),
                versions: versions.clone(),
                committer: committer.clone(),
                order: order.clone(),
                pacer: pacer.clone(),
                log: log.clone(),
            }),
            reader: Arc::new(Reader {
                base: base.clone(),
                files: files.clone(),
                versions: versions.clone(),
                order: order.clone(),
                scheduler: scheduler.clone(),
                log: log.clone(),
            }),
            compactor: Compactor {
                base: base.clone(),
                reserve,
                versions: versions.clone(),
                committer: committer.clone(),
                order: order.clone(),
                scheduler: scheduler.clone(),
                log: log.clone(),
            },
            background: Mutex::new(Rank::Closing, None),
            base,
            files,
            versions,
            committer,
            order,
            scheduler,
            pacer,
            log,
        }
    }

    /// A clock that has seen nothing yet.
    pub fn clock(&self) -> Clock {
        Clock::new(&self.base, &self.versions, &self.scheduler, &self.log)
    }

    /// Settles what has been written so far, in one keyspace or all, and makes the result durable.
    pub fn settle(&self, keyspace: Option<u64>) -> Result<()> {
        let mut log = self.log.lock_to_write()?;
        log.seal()?;
        let horizon = self.versions.current().log.age;
        drop(log);
        self.scheduler.settle(Settling { keyspace, horizon })
    }

    pub fn close(&self) -> Result<()> {
        let Base { config, health, memory, pool, .. } = &*self.base;
        health.check_process()?;
        let mut background = self.background.lock();
        if background.is_none() {
            return health.check_not_stopped();
        }
        let mut log = self.log.lock()?;
        let sealed = log.seal();
        health.close();
        self.files.close();
        drop(log);
        *background = None;

        self.scheduler.forget_merges();
        let durable =
            if config.read_only { Ok(()) } else { self.committer.checkpoint(Reach::Sealed) };
        let removed = self.committer.remove_obsolete_files();
        if !config.read_only {
            self.view_caches.remove_stale(&self.versions.current());
        }
        self.committer.unlock();
        self.files.release();
        pool.close();
        memory.trim();
        sealed.and(durable).and(removed.map(drop))
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        // A failure has been logged where it happened.
        let _ = self.close();
    }
}
