//! Lookups and scans, each of the store at one moment.

mod get;
mod inputs;
mod point;
mod read_ahead;
mod reader;
mod scanner;
mod segments;
mod sight;
mod stream;
mod sweep;

pub use point::ReadPoint;
pub use reader::Reader;
pub use scanner::Scanner;
pub use sight::Sight;
pub use stream::StreamSpec;
pub use sweep::{Extent, Portion, Stretch, Sweep, known_count};
