//! Locks that have a [`Rank`]. In a release build they do just what those of `parking_lot` do.

use std::ops::{Deref, DerefMut};

use super::rank::{Held, Rank};

#[derive(Debug)]
pub struct Mutex<T> {
    rank: Rank,
    inner: parking_lot::Mutex<T>,
}

#[derive(Debug)]
pub struct RwLock<T> {
    rank: Rank,
    inner: parking_lot::RwLock<T>,
}

#[derive(Debug, Default)]
pub struct Condvar(parking_lot::Condvar);

/// Holds a lock, and with it the lock's rank.
#[derive(Debug)]
pub struct Guard<G> {
    _held: Held,
    inner: G,
}

pub type MutexGuard<'a, T> = Guard<parking_lot::MutexGuard<'a, T>>;

impl<T> Mutex<T> {
    pub fn new(rank: Rank, value: T) -> Self {
        Self { rank, inner: parking_lot::Mutex::new(value) }
    }

    #[inline]
    #[track_caller]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        Guard { _held: Held::in_order(self.rank), inner: self.inner.lock() }
    }

    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        let inner = self.inner.try_lock()?;
        Some(Guard { _held: Held::without_waiting(self.rank), inner })
    }
}

impl<T> RwLock<T> {
    pub fn new(rank: Rank, value: T) -> Self {
        Self { rank, inner: parking_lot::RwLock::new(value) }
    }

    #[inline]
    #[track_caller]
    pub fn read(&self) -> Guard<parking_lot::RwLockReadGuard<'_, T>> {
        Guard { _held: Held::in_order(self.rank), inner: self.inner.read() }
    }

    #[inline]
    #[track_caller]
    pub fn write(&self) -> Guard<parking_lot::RwLockWriteGuard<'_, T>> {
        Guard { _held: Held::in_order(self.rank), inner: self.inner.write() }
    }
}

impl Condvar {
    pub fn wait<T>(&self, guard: &mut MutexGuard<'_, T>) {
        self.0.wait(&mut guard.inner);
    }

    pub fn notify_one(&self) {
        self.0.notify_one();
    }

    pub fn notify_all(&self) {
        self.0.notify_all();
    }
}

impl<G: Deref> Deref for Guard<G> {
    type Target = G::Target;

    #[inline(always)]
    fn deref(&self) -> &G::Target {
        &self.inner
    }
}

impl<G: DerefMut> DerefMut for Guard<G> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut G::Target {
        &mut self.inner
    }
}

#[cfg(all(test, debug_assertions))]
mod tests {
    use super::*;

    #[test]
    #[should_panic = "the lock Log is taken out of rank"]
    fn an_outer_lock_cannot_be_taken_under_an_inner_one() {
        let (log, manifest) = (Mutex::new(Rank::Log, ()), Mutex::new(Rank::Manifest, ()));
        let _manifest = manifest.lock();
        let _log = log.lock();
    }

    // A writer that came between the two would wait for the first, and the second for the writer.
    #[test]
    #[should_panic = "the lock Gaps is taken out of rank"]
    fn a_lock_cannot_be_read_twice() {
        let gaps = RwLock::new(Rank::Gaps, ());
        let _first = gaps.read();
        let _second = gaps.read();
    }

    #[test]
    #[should_panic = "the lock Manifest is taken out of rank"]
    fn a_lock_counts_until_it_is_released_whatever_is_released_before_it() {
        let [log, manifest, schedule] =
            [Rank::Log, Rank::Manifest, Rank::Schedule].map(|rank| Mutex::new(rank, ()));
        let (outer, _inner) = (log.lock(), schedule.lock());
        drop(outer);
        assert!(log.try_lock().is_some());
        let _manifest = manifest.lock();
    }
}
