//! One module per subcommand. Only `load` opens a store for writing.

pub mod export;
pub mod get;
pub mod inspect;
pub mod load;
pub mod query;

use std::fmt;

/// Arguments that parse, but make no sense together.
#[derive(Debug)]
pub struct WrongCall(String);

impl fmt::Display for WrongCall {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for WrongCall {}
