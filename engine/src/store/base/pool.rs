//! The threads of a store. Whatever runs beside a caller runs on one of these.
//!
//! A task gets an idle thread or else a new one, and never waits in a queue: tasks wait for each
//! other, for the disk and for slow callers, so a queue could hold back the one that all others
//! need. Each part bounds its own tasks instead.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Select, Sender};

use super::errors::panic_error;
use super::locks::Mutex;
use super::rank::Rank;
use crate::Result;

/// A thread that has had no task for so long ends, and its compressor's memory goes with it.
const IDLE_TIME: Duration = Duration::from_secs(1);

type Work = Box<dyn FnOnce() + Send>;

#[derive(Debug, Clone)]
pub struct Pool(Arc<Mutex<Idle>>);

#[derive(Debug)]
struct Idle {
    threads: Vec<Thread>,
    limit: usize,
    time: Duration,
}

/// The thread ends once this is dropped.
#[derive(Debug)]
struct Thread {
    inbox: Sender<Work>,
    handle: JoinHandle<()>,
}

/// Work that runs on a thread of the pool. Dropping it waits for the work to end.
#[derive(Debug)]
pub struct Task<T>(Receiver<Outcome<T>>);

struct Outcome<T> {
    result: thread::Result<T>,
    /// The task's thread, if the pool had no room to keep it.
    ending: Option<JoinHandle<()>>,
}

impl Pool {
    pub fn new(max_idle_threads: usize) -> Self {
        let idle = Idle { threads: Vec::new(), limit: max_idle_threads, time: IDLE_TIME };
        Self(Arc::new(Mutex::new(Rank::Pool, idle)))
    }

    pub fn spawn<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<Task<T>> {
        Ok(self.start(self.take_thread()?, work))
    }

    /// The same for a job that is given back if no thread can be had.
    pub fn try_spawn<J: Send + 'static, T: Send + 'static>(
        &self,
        job: J,
        work: impl FnOnce(J) -> T + Send + 'static,
    ) -> Result<Task<T>, J> {
        match self.take_thread() {
            Ok(thread) => Ok(self.start(thread, move || work(job))),
            Err(_) => Err(job),
        }
    }

    /// Gives the result of each job, in their order. This thread and others, so many in all, each take
    /// the next job when they are free, which suits many short ones.
    pub fn map<J: Send + 'static, T: Send + 'static>(
        &self,
        threads: usize,
        jobs: Vec<J>,
        work: impl Fn(J) -> T + Send + Sync + 'static,
    ) -> Result<Vec<T>> {
        let (queue, waiting) = crossbeam_channel::unbounded();
        let helpers = threads.min(jobs.len()).saturating_sub(1);
        jobs.into_iter().enumerate().for_each(|job| queue.send(job).expect("its receiver is here"));
        let take_all =
            Arc::new(move || Vec::from_iter(waiting.try_iter().map(|(at, job)| (at, work(job)))));
        let start = |_| self.try_spawn(take_all.clone(), |take_all| take_all()).ok();
        let helpers = Vec::from_iter((0..helpers).map_while(start));
        let mut results = take_all();
        for helper in helpers {
            results.extend(helper.join()?);
        }
        results.sort_unstable_by_key(|(at, _)| *at);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }

    /// Does the jobs in their order, so many at a time, and hands each result to `take` on this
    /// thread. After an error none is begun, and those under way are waited for. Where no second
    /// thread is needed, or none can be had, the jobs run on this one.
    pub fn run_all<J: Send + 'static, T: Send + 'static>(
        &self,
        threads: usize,
        jobs: Vec<J>,
        work: impl Fn(J) -> Result<T> + Send + Sync + 'static,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let has_failed = Arc::new(AtomicBool::new(false));
        let work = Arc::new({
            let has_failed = has_failed.clone();
            move |job| work(job).inspect_err(|_| has_failed.store(true, Relaxed))
        });
        let is_parallel = threads > 1 && jobs.len() > 1;
        let (mut jobs, mut running) = (jobs.into_iter(), Vec::new());
        loop {
            while is_parallel
                && running.len() < threads
                && jobs.len() > 0
                && !has_failed.load(Relaxed)
                && let Ok(thread) = self.take_thread()
            {
                let (work, job) = (work.clone(), jobs.next().expect("one is left"));
                running.push(self.start(thread, move || work(job)));
            }
            if !running.is_empty() {
                let finished = running.swap_remove(first_to_finish(&running));
                take(finished.join()??)?;
            } else if let Some(job) = jobs.next() {
                take(work(job)?)?;
            } else {
                return Ok(());
            }
        }
    }

    /// Ends the idle threads. From now on, each other ends with its task.
    pub fn close(&self) {
        let mut idle = self.0.lock();
        idle.limit = 0;
        let handles = Vec::from_iter(idle.threads.drain(..).map(|thread| thread.handle));
        drop(idle);
        handles.into_iter().for_each(|handle| drop(handle.join()));
    }

    fn take_thread(&self) -> io::Result<Thread> {
        if let Some(thread) = self.0.lock().threads.pop() {
            return Ok(thread);
        }
        let (pool, (inbox, tasks)) = (self.clone(), crossbeam_channel::bounded(1));
        let builder = thread::Builder::new().name("notree-worker".into());
        Ok(Thread { inbox, handle: builder.spawn(move || pool.serve(&tasks))? })
    }

    /// The thread gives itself back, so a finished task that nobody looks at holds none.
    fn start<T: Send + 'static>(
        &self,
        thread: Thread,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Task<T> {
        let (sender, outcome) = crossbeam_channel::bounded(1);
        let (pool, inbox) = (self.clone(), thread.inbox.clone());
        let run = move || {
            let result = catch_unwind(AssertUnwindSafe(work));
            let _ = sender.send(Outcome { result, ending: pool.give_back(thread) });
        };
        inbox.send(Box::new(run)).expect("the thread lives as long as its inbox");
        Task(outcome)
    }

    /// Keeps the thread, or else lets it end and returns its handle.
    fn give_back(&self, thread: Thread) -> Option<JoinHandle<()>> {
        let mut idle = self.0.lock();
        if idle.threads.len() >= idle.limit {
            return Some(thread.handle);
        }
        idle.threads.push(thread);
        None
    }

    fn serve(&self, tasks: &Receiver<Work>) {
        let (idle_time, own_id) = (self.0.lock().time, thread::current().id());
        loop {
            match tasks.recv_timeout(idle_time) {
                Ok(run) => run(),
                // If it has been taken meanwhile, it is not in the list, and its task is on the way.
                Err(RecvTimeoutError::Timeout) => {
                    self.0.lock().threads.retain(|idle| idle.handle.thread().id() != own_id);
                }
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }
}

fn first_to_finish<T>(tasks: &[Task<T>]) -> usize {
    let mut select = Select::new();
    for task in tasks {
        select.recv(&task.0);
    }
    select.ready()
}

impl<T> Task<T> {
    pub fn is_finished(&self) -> bool {
        !self.0.is_empty()
    }

    /// Waits for what the work returns. A panic in it is an error.
    pub fn join(self) -> Result<T> {
        self.wait().expect("each task sends its outcome").map_err(panic_error)
    }

    /// Gives the result only once.
    fn wait(&self) -> Option<thread::Result<T>> {
        let Outcome { result, ending } = self.0.recv().ok()?;
        drop(ending.map(JoinHandle::join));
        Some(result)
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.wait();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;
    use crate::Error;

    fn pool_with(max_idle_threads: usize, idle_time: Duration) -> Pool {
        let pool = Pool::new(max_idle_threads);
        pool.0.lock().time = idle_time;
        pool
    }

    const NEVER: Duration = Duration::from_secs(3600);

    #[test]
    fn a_thread_outlives_a_panic_and_serves_the_next_task_until_the_pool_is_closed() {
        let pool = pool_with(1, NEVER);
        let thread_id = || pool.spawn(|| thread::current().id()).unwrap().join().unwrap();
        let first = thread_id();
        let error = pool.spawn(|| panic!("on purpose")).unwrap().join().unwrap_err();
        assert_eq!(error.to_string(), "internal error: a thread panicked: on purpose");
        assert_eq!(thread_id(), first);
        pool.close();
        assert_ne!(thread_id(), first);
        assert!(pool.0.lock().threads.is_empty());
    }

    #[test]
    fn tasks_that_wait_for_each_other_all_run_and_few_of_their_threads_stay() {
        let (pool, barrier) = (pool_with(3, NEVER), Arc::new(Barrier::new(8)));
        let meet = |barrier: Arc<Barrier>| pool.spawn(move || barrier.wait()).unwrap();
        drop(Vec::from_iter((0..8).map(|_| meet(barrier.clone()))));
        assert_eq!(pool.0.lock().threads.len(), 3);
    }

    #[test]
    fn an_idle_thread_ends_even_if_nobody_has_joined_its_last_task() {
        let pool = pool_with(1, Duration::from_millis(1));
        let task = pool.spawn(|| 7).unwrap();
        // Each thread holds the pool for as long as it lives.
        let has_ended = || Arc::strong_count(&pool.0) == 1;
        for _ in (0..60_000).take_while(|_| !has_ended()) {
            thread::sleep(Duration::from_millis(1));
        }
        assert!(has_ended());
        assert_eq!(task.join().unwrap(), 7);
    }

    #[test]
    fn every_job_is_done_once_and_an_error_begins_no_more() {
        let (pool, mut results) = (Pool::new(3), Vec::new());
        let keep = |number| {
            results.push(number);
            Ok(())
        };
        pool.run_all(3, Vec::from_iter(0..100), Ok, keep).unwrap();
        results.sort();
        assert_eq!(results, Vec::from_iter(0..100));

        let begun = Arc::new(AtomicUsize::new(0));
        let fail = |begun: Arc<AtomicUsize>| {
            begun.fetch_add(1, SeqCst);
            Err(Error::Closed)
        };
        assert!(matches!(pool.run_all(3, vec![begun.clone(); 100], fail, Ok), Err(Error::Closed)));
        assert!(begun.load(SeqCst) <= 3);
    }
}
