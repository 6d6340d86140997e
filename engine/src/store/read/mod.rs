//! Lookups and scans, each of the store at one moment.

mod get;
mod point;
mod read_ahead;
mod reader;
mod scanner;
mod segments;
mod sight;
mod stream;

pub use point::ReadPoint;
pub use reader::Reader;
pub use scanner::Scanner;
pub use sight::Sight;
