//! Records in key order, from either end.

use std::iter::FusedIterator;
use std::ops::{self, Bound, RangeBounds};
use std::sync::Arc;

use notree_formats::key::{self, Direction, KeyRange};

use super::handle::Store;
use crate::store::base::Local;
use crate::store::read::{ReadPoint, Scanner, Sight};
use crate::store::version::IntervalSet;
use crate::{Error, Result};

/// A range of keys: `..`, `a..b`, `a..=b`, `a..`, `..b`, `..=b` or a pair of [`Bound`]s, over
/// anything that is bytes. A range whose ends are the wrong way round is empty.
pub trait KeyBounds {
    #[doc(hidden)]
    fn key_range(&self) -> Sealed;
}

/// Cannot be named outside this crate, so nobody else can implement [`KeyBounds`].
#[derive(Debug)]
pub struct Sealed(pub(super) KeyRange);

impl KeyBounds for ops::RangeFull {
    fn key_range(&self) -> Sealed {
        Sealed(key::everything())
    }
}

macro_rules! key_bounds {
    ($($range:ty),*) => {$(
        impl<K: AsRef<[u8]>> KeyBounds for $range {
            fn key_range(&self) -> Sealed {
                Sealed(key::between(self.start_bound().map(K::as_ref), self.end_bound().map(K::as_ref)))
            }
        }
    )*};
}

key_bounds!(
    ops::Range<K>,
    ops::RangeInclusive<K>,
    ops::RangeFrom<K>,
    ops::RangeTo<K>,
    ops::RangeToInclusive<K>,
    (Bound<K>, Bound<K>)
);

/// The keys and values of a range, in key order from either end, as they were when it was made.
///
/// An error is the last item: it never looks like the end of the data.
#[derive(Debug)]
#[must_use = "a scan reads nothing until it is iterated"]
pub struct Scan {
    cursor: Cursor,
    has_failed: bool,
}

impl Scan {
    pub(super) fn new(
        store: Store,
        point: Local<ReadPoint>,
        set: Result<Arc<IntervalSet>>,
        range: KeyRange,
    ) -> Self {
        let rule = set.as_ref().ok().and_then(|set| set.rule.as_deref());
        let sight = Sight::Rows(store.shared.base.time_for(rule));
        let cursor =
            Cursor { scanners: [None, None], set, range, sight, has_ended: false, point, store };
        Self { cursor, has_failed: false }
    }

    /// Goes on as a cursor, which lends each record rather than allocating it.
    pub fn cursor(self) -> Cursor {
        self.cursor
    }

    /// A cursor over what each key's changes come to, deleted and expired rows included.
    pub(crate) fn changes(self) -> Cursor {
        Cursor { sight: Sight::Changes, ..self.cursor }
    }

    fn step(&mut self, direction: Direction) -> Option<Result<(Vec<u8>, Vec<u8>)>> {
        if self.has_failed {
            return None;
        }
        let record = self.cursor.step(direction).transpose()?;
        self.has_failed = record.is_err();
        Some(record.map(|(key, value)| (key.to_vec(), value.to_vec())))
    }
}

impl Iterator for Scan {
    type Item = Result<(Vec<u8>, Vec<u8>)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.step(Direction::Forward)
    }
}

impl DoubleEndedIterator for Scan {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.step(Direction::Backward)
    }
}

impl FusedIterator for Scan {}

/// A [`Scan`] that lends its keys and values. After an error, every call returns that error.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = notree::Store::open(folder.path())?;
/// # let events = store.keyspace("events")?;
/// # events.insert("a", "12345")?;
/// let mut cursor = events.iter().cursor();
/// let mut bytes = 0;
/// while let Some((key, value)) = cursor.next()? {
///     bytes += key.len() + value.len();
/// }
/// # assert_eq!(bytes, 6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a cursor reads nothing until it is moved"]
pub struct Cursor {
    /// From the front and from the back. Each is at the record that it returned last.
    scanners: [Option<Local<Scanner>>; 2],
    /// The keyspace, or why the cursor has failed.
    set: Result<Arc<IntervalSet>>,
    range: KeyRange,
    sight: Sight,
    has_ended: bool,
    point: Local<ReadPoint>,
    /// Dropped after the point, so that closing finds its files unused.
    store: Store,
}

impl Cursor {
    /// The first record that has not been returned.
    #[inline]
    #[allow(clippy::should_implement_trait, reason = "an `Iterator` cannot lend")]
    pub fn next(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        self.step(Direction::Forward)
    }

    /// The last record that has not been returned.
    #[inline]
    pub fn next_back(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        self.step(Direction::Backward)
    }

    #[inline(always)]
    fn step(&mut self, direction: Direction) -> Result<Option<(&[u8], &[u8])>> {
        let side = usize::from(direction == Direction::Backward);
        if self.scanners[1 - side].is_none()
            && self.scanners[side].as_mut().is_some_and(|scanner| scanner.advance_at_hand())
        {
            return Ok(self.scanners[side].as_deref().map(Scanner::record));
        }
        self.step_slowly(side, direction)
    }

    #[inline(never)]
    fn step_slowly(&mut self, side: usize, direction: Direction) -> Result<Option<(&[u8], &[u8])>> {
        match self.advance(side, direction) {
            Ok(true) => Ok(self.scanners[side].as_deref().map(Scanner::record)),
            Ok(false) => {
                (self.scanners, self.has_ended) = ([None, None], true);
                Ok(None)
            }
            Err(error) => Err(self.fail(error)),
        }
    }

    #[inline]
    fn advance(&mut self, side: usize, direction: Direction) -> Result<bool> {
        let Some(scanner) = &mut self.scanners[side] else { return self.start(side, direction) };
        Ok(scanner.advance()? && !self.have_met())
    }

    #[cold]
    fn start(&mut self, side: usize, direction: Direction) -> Result<bool> {
        self.store.shared.base.health.check_process()?;
        let set = self.set.clone()?;
        if self.has_ended {
            return Ok(false);
        }
        let (reader, point) = (self.store.shared.reader.clone(), ReadPoint::clone(&self.point));
        let scanner =
            Local::new(Scanner::new(reader, point, set, self.range.clone(), direction, self.sight));
        let has_record = self.scanners[side].insert(scanner).start()?;
        Ok(has_record && !self.have_met())
    }

    #[inline]
    fn have_met(&self) -> bool {
        matches!(&self.scanners, [Some(front), Some(back)] if front.record().0 >= back.record().0)
    }

    #[cold]
    fn fail(&mut self, error: Error) -> Error {
        (self.scanners, self.set) = ([None, None], Err(error.clone()));
        error
    }
}

impl std::fmt::Debug for Cursor {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Cursor").field("store", &self.store).finish_non_exhaustive()
    }
}
