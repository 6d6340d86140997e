//! Drives a store with random operations, beside `BTreeMap`s that say what it must hold.
//!
//! The model keeps every state since the last durable one, because after a crash the store may be
//! in any of them, and in no other.

mod operations;
mod reading;

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;
use notree::{Durability, Result, Snapshot, Store, StoreBuilder};

pub use operations::Operation;
pub use reading::contents;

use crate::simulation::Machine;

pub const FOLDER: &str = "/data/store";

/// More than the operations between two crashes can fill.
const DISK_BYTES: u64 = 1 << 30;

pub type Map = BTreeMap<Rc<[u8]>, Rc<[u8]>>;

/// Every keyspace by its name.
pub type Contents = BTreeMap<String, Rc<Map>>;

/// How a store goes down.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Close,
    /// The writer alone is killed, and its readers go on.
    KillWriter,
    Kill,
    PowerLoss,
}

/// A store as it was at some moment, and what it held then.
enum Witness {
    Snapshot(Snapshot, Vec<notree::Keyspace>),
    /// A read-only store in the process of this number.
    Reader(Store, u64),
}

pub struct Driver {
    pub machine: Machine,
    pub random: Rng,
    pub store: Option<Store>,
    /// Whether background work runs on real threads, so that a seed does not repeat exactly.
    pub threaded: bool,
    pub k: usize,
    /// The process that was started last, and that of the writer.
    newest_process: u64,
    writer_process: u64,
    durability: Durability,
    /// The states since the last that is known to be durable, which is the first.
    history: Vec<Contents>,
    /// The index of the last state that the operating system is known to have.
    flushed: usize,
    /// Whether the last state is that of a write that failed.
    in_doubt: bool,
    witnesses: Vec<(Witness, Contents)>,
    writes: u64,
    /// So many in a hundred values are large, which gives the store value files.
    pub large_percent: u8,
}

impl Driver {
    pub fn new(seed: u64) -> Self {
        // A store knows of a disk's end only if the disk tells its size.
        let machine = Machine::new(seed);
        Self {
            machine: if seed % 3 == 1 { machine.with_disk_of(DISK_BYTES) } else { machine },
            random: Rng::with_seed(seed),
            store: None,
            threaded: false,
            k: 0,
            newest_process: 0,
            writer_process: 0,
            durability: Durability::Process,
            history: vec![Contents::new()],
            flushed: 0,
            in_doubt: false,
            witnesses: Vec::new(),
            writes: 0,
            large_percent: 0,
        }
    }

    /// Under some seeds, many or nearly all values are large.
    pub fn with_any_values(seed: u64) -> Self {
        Self { large_percent: [0, 0, 0, 15, 0, 0, 95][seed as usize % 7], ..Self::new(seed) }
    }

    pub fn store(&self) -> &Store {
        self.store.as_ref().expect("the store is open")
    }

    pub fn expected(&self) -> &Contents {
        self.history.last().expect("there is always a state")
    }

    /// Opens the store with new options, and checks that it is in one of the allowed states.
    pub fn open(&mut self) -> Result<()> {
        self.durability = self.any_durability();
        let builder = self.builder().durability(self.durability);
        self.writer_process = self.newest_process;
        let store = builder.open()?;
        // Reading the store itself would sort and merge it, and leave less for later steps to do.
        let found = contents(&self.builder().read_only(true).open()?)?;
        let state = self.history.iter().rposition(|state| *state == found);
        let allowed = self.flushed..self.history.len();
        assert!(self.allows(&found), "the store is in state {state:?}, not one of {allowed:?}");
        (self.history, self.flushed, self.in_doubt) = (vec![found], 0, false);
        self.store = Some(store);
        Ok(())
    }

    /// Brings the store down, if it is open, and forgets the states that this rules out.
    pub fn end(&mut self, ending: Ending) {
        match ending {
            Ending::Close => {
                if self.store.as_ref().is_some_and(|store| store.close().is_ok()) {
                    // A write that failed without stopping the store has left nothing behind.
                    self.history.truncate(self.history.len() - usize::from(self.in_doubt));
                    self.note_durable();
                }
            }
            Ending::KillWriter => self.machine.kill_process(self.writer_process),
            Ending::Kill => self.machine.kill(),
            Ending::PowerLoss => self.machine.lose_power(),
        }
        if ending == Ending::PowerLoss {
            self.flushed = 0;
        }
        let spares_readers = matches!(ending, Ending::Close | Ending::KillWriter);
        let survives = |witness: &Witness| spares_readers && matches!(witness, Witness::Reader(..));
        let may_have_failed = self.machine.has_faulted() && !self.machine.is_squeezed();
        self.witnesses.retain(|(witness, _)| survives(witness) && !may_have_failed);
        self.store = None;
    }

    /// Whether the store may hold this.
    fn allows(&self, found: &Contents) -> bool {
        self.history[self.flushed..].contains(found)
    }

    fn builder(&mut self) -> StoreBuilder {
        self.k = self.random.usize(2..6);
        let file_system;
        (self.newest_process, file_system) = self.machine.numbered_process();
        let builder = Store::builder(FOLDER)
            .file_system(file_system)
            .memory(8 << 20)
            .threads(self.random.usize(1..4))
            .run_weight([500, 1500, 6000, 30_000, 120_000][self.random.usize(..5)])
            .block_bytes([1, 24, 128, 4096][self.random.usize(..4)])
            .k(self.k);
        let builder = if self.random.u8(..8) == 0 { builder.max_backlog(2000) } else { builder };
        let builder = if self.random.u8(..4) == 0 { builder.paced() } else { builder };
        if self.threaded { builder } else { builder.stepped() }
    }

    fn any_durability(&mut self) -> Durability {
        use Durability::*;
        [Buffered, Deferred, Process, Process, Process, Disk][self.random.usize(..6)]
    }

    fn note_durable(&mut self) {
        self.history.drain(..self.history.len() - 1);
        self.flushed = 0;
    }

    /// Makes a write that leads to `next`. Even if it fails, the store may end up there.
    fn write(
        &mut self,
        next: Contents,
        durability: Durability,
        write: impl FnOnce(&Store) -> Result<()>,
    ) -> Result<()> {
        self.history.push(next);
        write(self.store()).inspect_err(|_| self.in_doubt = true)?;
        match durability {
            Durability::Disk => self.note_durable(),
            Durability::Process => self.flushed = self.history.len() - 1,
            _ => {}
        }
        Ok(())
    }
}
