//! The part of LevelDB's C interface that the adapter calls, linked from the system's library.
//!
//! Invariant: each declaration matches `leveldb/c.h`, whose handles are all opaque pointers.

use std::ffi::{c_char, c_int, c_void};

pub type Handle = *mut c_void;
/// Receives a message that the caller must free, if the call fails.
pub type Failure = *mut *mut c_char;

#[link(name = "leveldb")]
unsafe extern "C" {
    pub fn leveldb_open(options: Handle, name: *const c_char, failure: Failure) -> Handle;
    pub fn leveldb_close(database: Handle);
    pub fn leveldb_write(database: Handle, options: Handle, batch: Handle, failure: Failure);
    pub fn leveldb_get(
        database: Handle,
        options: Handle,
        key: *const u8,
        key_bytes: usize,
        value_bytes: *mut usize,
        failure: Failure,
    ) -> *mut u8;
    pub fn leveldb_compact_range(
        database: Handle,
        start: *const u8,
        start_bytes: usize,
        end: *const u8,
        end_bytes: usize,
    );
    pub fn leveldb_free(pointer: *mut c_void);

    pub fn leveldb_create_iterator(database: Handle, options: Handle) -> Handle;
    pub fn leveldb_iter_destroy(cursor: Handle);
    pub fn leveldb_iter_seek(cursor: Handle, key: *const u8, key_bytes: usize);
    pub fn leveldb_iter_valid(cursor: Handle) -> u8;
    pub fn leveldb_iter_next(cursor: Handle);
    pub fn leveldb_iter_key(cursor: Handle, bytes: *mut usize) -> *const u8;
    pub fn leveldb_iter_value(cursor: Handle, bytes: *mut usize) -> *const u8;
    pub fn leveldb_iter_get_error(cursor: Handle, failure: Failure);

    pub fn leveldb_writebatch_create() -> Handle;
    pub fn leveldb_writebatch_destroy(batch: Handle);
    pub fn leveldb_writebatch_put(
        batch: Handle,
        key: *const u8,
        key_bytes: usize,
        value: *const u8,
        value_bytes: usize,
    );

    pub fn leveldb_options_create() -> Handle;
    pub fn leveldb_options_destroy(options: Handle);
    pub fn leveldb_options_set_create_if_missing(options: Handle, create: u8);
    pub fn leveldb_options_set_write_buffer_size(options: Handle, bytes: usize);
    pub fn leveldb_options_set_max_file_size(options: Handle, bytes: usize);
    pub fn leveldb_options_set_cache(options: Handle, cache: Handle);
    pub fn leveldb_options_set_filter_policy(options: Handle, filter: Handle);
    pub fn leveldb_cache_create_lru(bytes: usize) -> Handle;
    pub fn leveldb_cache_destroy(cache: Handle);
    pub fn leveldb_filterpolicy_create_bloom(bits_per_key: c_int) -> Handle;
    pub fn leveldb_filterpolicy_destroy(filter: Handle);

    pub fn leveldb_readoptions_create() -> Handle;
    pub fn leveldb_readoptions_destroy(options: Handle);
    pub fn leveldb_readoptions_set_verify_checksums(options: Handle, verify: u8);
    pub fn leveldb_readoptions_set_fill_cache(options: Handle, fill: u8);
    pub fn leveldb_writeoptions_create() -> Handle;
    pub fn leveldb_writeoptions_destroy(options: Handle);
}
