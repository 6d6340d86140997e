//! Lookups and scans, each of the store at one moment.

mod candidates;
mod get;
mod get_many;
mod inputs;
mod point;
mod read_ahead;
mod reader;
mod scanner;
mod segments;
mod share_queues;
mod sight;
mod spec;
mod stream;
mod submerge;
mod sweep;

pub use get_many::get_many;
pub use point::ReadPoint;
pub use reader::Reader;
pub use scanner::Scanner;
pub use sight::Sight;
pub use spec::StreamSpec;
pub use sweep::{Extent, Portion, Stretch, Sweep, even_cuts, known_count};
