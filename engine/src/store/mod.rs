//! Byte keys and values on disk.
