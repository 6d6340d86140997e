//! Arrow IPC. A stream is a schema and then dictionaries and batches, each in a message. A file is
//! a stream with a footer that lists them.
//!
//! Arrow's own readers stop at the first end that they meet, and unpack whatever they are given. So
//! the messages are walked here, and only their bodies are left to Arrow.

mod decoder;
mod footer;
mod message;
mod schema;
mod stream;

pub use self::decoder::IpcDecoder;
pub use self::footer::describe as describe_file;
pub use self::schema::of_hint as schema_of_hint;
pub use self::stream::describe as describe_stream;
