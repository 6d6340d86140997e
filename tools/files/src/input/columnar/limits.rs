//! How much of the memory budget a columnar file may take. Its writer has chosen how much must be
//! unpacked at once, so a file that needs more is refused before that memory is taken.

use std::fmt::Display;

use notree_text::with_thousands;

use crate::error::{Error, Result};

/// So much may be unpacked under any budget, since ordinary files need nearly that.
const LEAST_UNPACKED_BYTES: u64 = 16 << 20;

#[derive(Clone, Copy)]
pub struct Limits {
    pub budget_bytes: u64,
}

impl Limits {
    /// What the rows that are decoded together should stay within.
    pub fn batch_bytes(self) -> u64 {
        (self.budget_bytes / 32).min(32 << 20)
    }

    /// For a footer, the pages of Parquet that are open at once, or a batch of Arrow.
    pub fn check_unpacked(self, what: impl Display, bytes: u64) -> Result<()> {
        let most_bytes = (self.budget_bytes / 2).max(LEAST_UNPACKED_BYTES);
        if bytes <= most_bytes {
            return Ok(());
        }
        let needed = bytes.div_ceil(1 << 20);
        let (enough, needed) = (2 * needed.next_power_of_two(), with_thousands(needed));
        Err(Error::input(format!(
            "{what} would take {needed} MiB at once, and the limit is half of --memory; \
             pass --memory {enough}MiB"
        )))
    }

    /// A row is copied several times on its way into the store.
    pub fn row_bytes(self) -> u64 {
        self.budget_bytes / 16
    }

    pub fn row_is_too_long(self) -> Error {
        let most = self.row_bytes() as f64 / f64::from(1 << 20);
        Error::input(format!(
            "the row is over {most:.1} MiB, and the limit is a sixteenth of --memory"
        ))
    }
}
