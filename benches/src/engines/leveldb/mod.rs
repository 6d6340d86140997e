//! LevelDB, the C++ library, called through its C interface so that its cursor lends its bytes.
//!
//! Invariant: its durability is notree's default. Each batch reaches the operating system before
//! the commit returns, and the load ends with a sync.

#![expect(unsafe_code, reason = "LevelDB is a foreign library")]

mod interface;

use std::ffi::{CStr, CString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{ptr, slice};

use anyhow::{Result, bail};

use self::interface::*;
use super::{Engine, Setup};
use crate::files;
use crate::workloads::batch::Batch;

const BLOOM_BITS_PER_KEY: i32 = 10;
/// With the default of 2 MiB, a large load has more files than LevelDB keeps open.
const FILE_BYTES: usize = 32 << 20;

/// A live handle, with the function that destroys it.
struct OwnedHandle(Handle, unsafe extern "C" fn(Handle));

impl Drop for OwnedHandle {
    fn drop(&mut self) {
        let Self(handle, destroy) = *self;
        // SAFETY: the handle is live, has no other owner, and came with this destructor.
        unsafe { destroy(handle) }
    }
}

pub struct Leveldb {
    // Declared first, so that it is closed before the cache and the filter that it uses.
    database: OwnedHandle,
    _cache_and_filter: [OwnedHandle; 2],
    write_options: OwnedHandle,
    read_options: OwnedHandle,
    uncached_read_options: OwnedHandle,
    directory: PathBuf,
}

// SAFETY: a database may be shared between threads, and the options are only read once it is open.
unsafe impl Sync for Leveldb {}

/// Turns the message that a LevelDB call leaves into an error.
fn checked<T>(call: impl FnOnce(Failure) -> T) -> Result<T> {
    let mut message = ptr::null_mut();
    let result = call(&mut message);
    if message.is_null() {
        return Ok(result);
    }
    // SAFETY: LevelDB left a terminated string of its own allocation, which is copied and freed.
    unsafe {
        let text = CStr::from_ptr(message).to_string_lossy().into_owned();
        leveldb_free(message.cast());
        bail!(text)
    }
}

impl Leveldb {
    fn read(
        &self,
        options: &OwnedHandle,
        start: &[u8],
        limit: usize,
        mut visit: impl FnMut(&[u8], &[u8]),
    ) -> Result<()> {
        // SAFETY: the handles are live. The cursor is only read and moved while it is valid, and
        // its bytes are lent only until it moves.
        unsafe {
            let cursor = leveldb_create_iterator(self.database.0, options.0);
            let cursor = OwnedHandle(cursor, leveldb_iter_destroy);
            leveldb_iter_seek(cursor.0, start.as_ptr(), start.len());
            for remaining in (0..limit).rev() {
                if leveldb_iter_valid(cursor.0) == 0 {
                    break;
                }
                let (mut key_bytes, mut value_bytes) = (0, 0);
                let key = leveldb_iter_key(cursor.0, &mut key_bytes);
                let value = leveldb_iter_value(cursor.0, &mut value_bytes);
                visit(
                    slice::from_raw_parts(key, key_bytes),
                    slice::from_raw_parts(value, value_bytes),
                );
                if remaining > 0 {
                    leveldb_iter_next(cursor.0);
                }
            }
            checked(|failure| leveldb_iter_get_error(cursor.0, failure))
        }
    }
}

impl Engine for Leveldb {
    fn create(directory: &Path, Setup { budget, .. }: Setup) -> Result<Self> {
        let name = CString::new(directory.as_os_str().as_bytes())?;
        // SAFETY: each handle is used while its owner lives. Opening copies the options, and the
        // cache and the filter outlive the database.
        unsafe {
            let cache = OwnedHandle(
                leveldb_cache_create_lru(budget.memory_bytes / 4),
                leveldb_cache_destroy,
            );
            let filter = leveldb_filterpolicy_create_bloom(BLOOM_BITS_PER_KEY);
            let filter = OwnedHandle(filter, leveldb_filterpolicy_destroy);
            let options = OwnedHandle(leveldb_options_create(), leveldb_options_destroy);
            leveldb_options_set_create_if_missing(options.0, 1);
            // There are at most two memtables, and they share what the cache leaves.
            leveldb_options_set_write_buffer_size(options.0, budget.memory_bytes / 8 * 3);
            leveldb_options_set_max_file_size(options.0, FILE_BYTES);
            leveldb_options_set_cache(options.0, cache.0);
            leveldb_options_set_filter_policy(options.0, filter.0);
            let read_options = |fills_cache: bool| {
                let options =
                    OwnedHandle(leveldb_readoptions_create(), leveldb_readoptions_destroy);
                // As notree, RocksDB and fjall do without being asked.
                leveldb_readoptions_set_verify_checksums(options.0, 1);
                leveldb_readoptions_set_fill_cache(options.0, fills_cache.into());
                options
            };
            let database = checked(|failure| leveldb_open(options.0, name.as_ptr(), failure))?;
            Ok(Self {
                database: OwnedHandle(database, leveldb_close),
                _cache_and_filter: [cache, filter],
                write_options: OwnedHandle(
                    leveldb_writeoptions_create(),
                    leveldb_writeoptions_destroy,
                ),
                read_options: read_options(true),
                uncached_read_options: read_options(false),
                directory: directory.to_owned(),
            })
        }
    }

    fn write(&self, records: &Batch) -> Result<()> {
        // SAFETY: the handles are live, and the batch copies each slice during the call.
        unsafe {
            let batch = OwnedHandle(leveldb_writebatch_create(), leveldb_writebatch_destroy);
            for (key, value) in records.records() {
                leveldb_writebatch_put(
                    batch.0,
                    key.as_ptr(),
                    key.len(),
                    value.as_ptr(),
                    value.len(),
                );
            }
            checked(|failure| {
                leveldb_write(self.database.0, self.write_options.0, batch.0, failure)
            })
        }
    }

    fn sync(&self) -> Result<()> {
        // A synced write would cover the newest log only, not that of a memtable being flushed.
        files::sync_with_extension(&self.directory, "log")
    }

    fn scan(&self, visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        self.read(&self.uncached_read_options, &[], usize::MAX, visit)
    }

    fn scan_from(&self, start: &[u8], limit: usize, visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
        self.read(&self.read_options, start, limit, visit)
    }

    fn settle(&mut self) -> Result<()> {
        // SAFETY: the database is live, and null bounds stand for all keys.
        unsafe { leveldb_compact_range(self.database.0, ptr::null(), 0, ptr::null(), 0) };
        // A compaction reports no error itself, but one that failed makes the next write fail.
        self.write(&Batch::default())
    }

    fn get(&self, key: &[u8], visit: impl FnOnce(&[u8])) -> Result<()> {
        let (database, options, mut bytes) = (self.database.0, self.read_options.0, 0);
        // SAFETY: the handles are live. A value that is found is an allocation of `bytes` bytes,
        // which is the caller's to free.
        unsafe {
            let value = checked(|failure| {
                leveldb_get(database, options, key.as_ptr(), key.len(), &mut bytes, failure)
            })?;
            if !value.is_null() {
                let _owner = OwnedHandle(value.cast(), leveldb_free);
                visit(slice::from_raw_parts(value, bytes));
            }
        }
        Ok(())
    }
}
