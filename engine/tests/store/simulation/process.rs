//! The file trait over a simulated machine.

use std::ffi::OsString;
use std::io;
use std::ops::Range;
use std::panic::Location;
use std::path::{Path, PathBuf};

use notree_formats::fs::{Access, DiskSpace, FileSystem, Lock, Mapping, OpenFile, ScratchFolder};
use parking_lot::Mutex;

use super::disk::Inode;
use super::{Call, Machine, SCRATCH, State};

#[derive(Debug, Clone)]
pub struct Process {
    pub machine: Machine,
    pub number: u64,
}

impl Process {
    /// Makes a call. If it is to fail, `act` is told so, and decides what effect it has anyway.
    fn call<T>(
        &self,
        call: Call,
        path: &Path,
        act: impl FnOnce(&mut State, bool) -> io::Result<T>,
    ) -> io::Result<T> {
        let state = &mut *self.machine.0.lock();
        let verdict = state.begin(self.number, call, path)?;
        let result = act(state, verdict.is_err());
        verdict.and(result)
    }

    /// Makes a call that has either its whole effect or, if it fails, possibly none.
    fn change(
        &self,
        call: Call,
        path: &Path,
        act: impl FnOnce(&mut State) -> io::Result<()>,
    ) -> io::Result<()> {
        self.call(
            call,
            path,
            |state, fails| if fails && state.random.bool() { Ok(()) } else { act(state) },
        )
    }
}

impl FileSystem for Process {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn OpenFile>> {
        let call = if access == Access::Create { Call::TakesSpace } else { Call::Other };
        let inode = self.call(call, path, |state, fails| {
            if fails {
                return Ok(Inode::default());
            }
            if access == Access::Create {
                state.disk.add(path, Some(Inode::default()))?;
            }
            state.disk.find(path)
        })?;
        let (process, path, lock) = (self.clone(), path.into(), Mutex::default());
        Ok(Box::new(SimulatedFile { process, path, inode, access, lock }))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.change(Call::Other, from, |state| state.disk.rename(from, to))
    }

    fn link(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.change(Call::TakesSpace, to, |state| state.disk.add(to, Some(state.disk.find(from)?)))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.change(Call::Other, path, |state| state.disk.remove(path))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        self.call(Call::Other, folder, |state, _| Ok(state.disk.list(folder)?.collect()))
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        self.change(Call::TakesSpace, path, |state| state.disk.add(path, None))
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        let site = Location::caller();
        self.change(Call::Other, path, |state| {
            if state.begin_sync(site) {
                state.disk.sync_folder(path);
            }
            Ok(())
        })
    }

    fn scratch_folder(&self) -> io::Result<ScratchFolder> {
        self.call(Call::Other, SCRATCH.as_ref(), |state, _| {
            let path = Path::new(SCRATCH).join(state.calls.to_string());
            state.disk.add(&path, None).map(|()| Box::new(path) as ScratchFolder)
        })
    }

    fn descriptor_limit(&self) -> usize {
        64
    }

    fn disk_space(&self, folder: &Path) -> Option<DiskSpace> {
        let state = self.machine.0.lock();
        let total_bytes = state.size_bytes.filter(|_| !folder.starts_with(SCRATCH))?;
        Some(DiskSpace { total_bytes, free_bytes: state.free_bytes()? })
    }
}

#[derive(Debug)]
struct SimulatedFile {
    process: Process,
    path: PathBuf,
    inode: Inode,
    access: Access,
    lock: Mutex<Option<Lock>>,
}

/// Now and then a read or write does less than it was asked to, as it may.
fn perhaps_short(state: &mut State, len: usize) -> usize {
    if len > 1 && state.random.u8(..32) == 0 { state.random.usize(1..len) } else { len }
}

impl SimulatedFile {
    fn as_much_as_fits(&self, state: &mut State, offset: u64, len: usize) -> io::Result<usize> {
        let free_bytes = state.free_bytes().filter(|_| !self.path.starts_with(SCRATCH));
        let Some(free_bytes) = free_bytes else { return Ok(len) };
        let size = self.inode.lock().cached.len() as u64;
        let end = (offset + len as u64).min(size + free_bytes);
        if end <= offset && len > 0 {
            return Err(io::ErrorKind::StorageFull.into());
        }
        let taken_bytes = state.squeezed_to_bytes.or(state.size_bytes).unwrap_or(0) - free_bytes;
        state.peak_bytes = state.peak_bytes.max(taken_bytes + end.saturating_sub(size));
        Ok(end.saturating_sub(offset) as usize)
    }
}

impl OpenFile for SimulatedFile {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.process.call(Call::Other, &self.path, |state, _| {
            assert!(!std::mem::take(&mut state.does_next_read_panic), "this read is to panic");
            let contents = self.inode.lock();
            let rest = contents.cached.get(offset as usize..).unwrap_or_default();
            let len = perhaps_short(state, buffer.len().min(rest.len()));
            buffer[..len].copy_from_slice(&rest[..len]);
            state.bytes_read += len as u64;
            state.reading_threads.insert(std::thread::current().id());
            Ok(len)
        })
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        assert_ne!(self.access, Access::Read, "{:?} is open for reading only", self.path);
        self.process.call(Call::TakesSpace, &self.path, |state, fails| {
            let len = match fails {
                true => [bytes.len(), state.random.usize(..bytes.len())][state.random.usize(..2)],
                false => perhaps_short(state, bytes.len()),
            };
            let len = self.as_much_as_fits(state, offset, len)?;
            self.inode.lock().write(offset as usize, &bytes[..len]);
            Ok(len)
        })
    }

    fn size(&self) -> io::Result<u64> {
        self.process.call(Call::Other, &self.path, |_, _| Ok(self.inode.lock().cached.len() as u64))
    }

    fn map(&self, part: Range<u64>) -> io::Result<Mapping> {
        let is_worker = std::thread::current().name() == Some("notree-worker");
        while is_worker && self.process.machine.0.lock().are_workers_stalled {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        self.process.call(Call::Other, &self.path, |state, _| {
            state.bytes_read += part.end - part.start;
            let bytes = self.inode.lock().cached[part.start as usize..part.end as usize].to_vec();
            Ok(Box::new(bytes) as Mapping)
        })
    }

    fn start_write_back(&self, _: Range<u64>) {}

    fn sync(&self) -> io::Result<()> {
        let site = Location::caller();
        self.process
            .call(Call::Other, &self.path, |state, fails| {
                if fails {
                    self.inode.lock().fail_sync(&mut state.random);
                } else if state.begin_sync(site) {
                    self.inode.lock().sync();
                }
                Ok(state.sync_time)
            })
            .map(std::thread::sleep)
    }

    fn try_lock(&self, lock: Lock) -> io::Result<bool> {
        self.process.call(Call::Other, &self.path, |_, fails| {
            let locks = &mut self.inode.lock().locks;
            let free = !fails
                && locks.iter().all(|&(_, held)| (held, lock) == (Lock::Shared, Lock::Shared));
            if free {
                locks.push((self.process.number, lock));
                *self.lock.lock() = Some(lock);
            }
            Ok(free)
        })
    }
}

impl Drop for SimulatedFile {
    fn drop(&mut self) {
        let Some(lock) = *self.lock.get_mut() else { return };
        let _state = self.process.machine.0.lock();
        let locks = &mut self.inode.lock().locks;
        let own = locks.iter().position(|&held| held == (self.process.number, lock));
        if let Some(own) = own {
            locks.remove(own);
        }
    }
}
