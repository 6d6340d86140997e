//! Ends long reads from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::{Error, Result};

/// A flag that ends the scans which have been [given](crate::Query::interrupt) it, or a clone of it.
///
/// ```
/// use notree::{Error, Interrupt, Schema, Store, Type};
///
/// # let folder = tempfile::tempdir()?;
/// let schema = Schema::builder().column("n", Type::Integer).build()?;
/// let table = Store::open(folder.path())?.create_table("t", schema)?;
/// table.insert(&[7.into()])?;
///
/// let interrupt = Interrupt::default();
/// let query = table.query().interrupt(&interrupt);
/// interrupt.raise();
/// assert!(matches!(query.count(), Err(Error::Interrupted)));
/// interrupt.clear();
/// assert_eq!(query.count()?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Ends those that run, and those that begin before it is cleared. A signal handler may call it.
    pub fn raise(&self) {
        self.0.store(true, Relaxed);
    }

    /// Lets scans run again.
    pub fn clear(&self) {
        self.0.store(false, Relaxed);
    }

    /// For work of your own that is to end with the scans.
    ///
    /// # Errors
    ///
    /// [`Error::Interrupted`] if it has been raised.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.0.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// One that is raised for as long as a flag is true, such as that of a signal handler.
impl From<Arc<AtomicBool>> for Interrupt {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}
