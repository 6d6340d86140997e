//! Sizes that the formats fix.

/// The longest key.
pub const MAX_KEY_BYTES: usize = 64 << 10;

/// The longest value.
pub const MAX_VALUE_BYTES: usize = 1 << 30;

/// The longest value that is stored beside its key. A longer one is stored in pieces, so that no
/// sort, merge or block ever has to hold it whole.
pub const MAX_INLINE_BYTES: usize = 16 << 10;

/// The longest row of a table with rules. Rows are held in memory while they are combined.
pub const MAX_RULED_ROW_BYTES: usize = 16 << 20;

/// The size of every piece of a large value but the last.
pub const PIECE_BYTES: usize = 128 << 10;

/// The longest keyspace name.
pub const MAX_NAME_BYTES: usize = 1 << 10;

/// The most metadata, such as a schema, that a keyspace can carry.
pub const MAX_METADATA_BYTES: usize = 512 << 10;

/// The most that a compressed frame may unpack to.
pub const MAX_UNPACKED_BYTES: usize = 1 << 20;

/// The most rows in a column group.
pub const MAX_GROUP_ROWS: usize = 1 << 14;

/// The most that the chunks of one group take in their file.
pub const MAX_GROUP_BYTES: usize = 16 << 20;
