//! Threads that each sort one buffer while the next is filled.

use std::collections::VecDeque;
use std::thread::{Scope, ScopedJoinHandle};

use anyhow::{Result, anyhow};

pub struct Sorters<'scope, 'env, T> {
    scope: &'scope Scope<'scope, 'env>,
    threads: usize,
    running: VecDeque<ScopedJoinHandle<'scope, Result<T>>>,
    started: usize,
}

impl<'scope, 'env, T: Send + 'scope> Sorters<'scope, 'env, T> {
    pub fn new(scope: &'scope Scope<'scope, 'env>, threads: usize) -> Self {
        Self { scope, threads, running: VecDeque::new(), started: 0 }
    }

    /// Passes `sort` its number. If no thread is free, this waits for the oldest and gives its result.
    pub fn start(
        &mut self,
        sort: impl FnOnce(usize) -> Result<T> + Send + 'scope,
    ) -> Result<Option<T>> {
        let oldest = if self.running.len() == self.threads { self.oldest()? } else { None };
        let number = self.started;
        self.running.push_back(self.scope.spawn(move || sort(number)));
        self.started += 1;
        Ok(oldest)
    }

    /// Waits for the oldest that has not given its result.
    pub fn oldest(&mut self) -> Result<Option<T>> {
        let join = |thread: ScopedJoinHandle<'_, Result<T>>| {
            thread.join().map_err(|_| anyhow!("a sorting thread panicked"))?
        };
        self.running.pop_front().map(join).transpose()
    }
}
