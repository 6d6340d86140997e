//! Progress bars. They are drawn only on a terminal, and each clears itself when it is dropped.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};
use notree::KeyspaceStats;

const SPINNER_PERIOD: Duration = Duration::from_millis(120);

pub struct Progress {
    is_wanted: bool,
}

impl Progress {
    pub fn new(is_wanted: bool) -> Self {
        Self { is_wanted }
    }

    /// A bar for reading `total_bytes`, if their number is known.
    pub fn bytes(&self, activity: &'static str, total_bytes: Option<u64>) -> ProgressBar {
        let template = match total_bytes {
            Some(_) => "{msg:10} {wide_bar} {bytes} of {total_bytes}, {prefix}{eta} left",
            None => "{msg:10} {spinner} {bytes}, {bytes_per_sec}",
        };
        self.bar(activity, total_bytes, template)
    }

    /// A spinner, for work that reports no progress.
    pub fn spinner(&self, activity: &'static str) -> ProgressBar {
        let spinner = self.bar(activity, None, "{msg:10} {spinner} {elapsed}");
        if !spinner.is_hidden() {
            spinner.enable_steady_tick(SPINNER_PERIOD);
        }
        spinner
    }

    /// Shows a spinner while `work` runs.
    pub fn wait<T>(&self, activity: &'static str, work: impl FnOnce() -> T) -> T {
        let _spinner = self.spinner(activity);
        work()
    }

    /// Shows how far `work` has come in merging the intervals that `stats` describes.
    pub fn merging<T>(
        &self,
        activity: &'static str,
        stats: impl Fn() -> KeyspaceStats + Sync,
        work: impl FnOnce() -> T,
    ) -> T {
        let bar = self.bytes(activity, Some(0));
        if bar.is_hidden() {
            return work();
        }
        // This may read hundreds of blocks, which is more than a small load does.
        let before = stats();
        bar.set_length(before.disk_bytes);
        thread::scope(|scope| {
            let (_running, ended) = mpsc::channel::<()>();
            let (bar, stats) = (&bar, &stats);
            let follow = move || {
                while ended.recv_timeout(SPINNER_PERIOD) == Err(RecvTimeoutError::Timeout) {
                    let read = stats().merge_bytes_read - before.merge_bytes_read;
                    // A store that is deeper than k is read more than once.
                    let pass_bytes = before.disk_bytes.max(1);
                    bar.set_length(read.div_ceil(pass_bytes).max(1) * pass_bytes);
                    bar.set_position(read);
                    let passes = read as f64 / pass_bytes as f64;
                    show_rows(bar, (passes * before.records as f64) as u64);
                }
            };
            // Without a thread the bar only stands still.
            let _ = thread::Builder::new().spawn_scoped(scope, follow);
            work()
        })
    }

    fn bar(&self, activity: &'static str, length: Option<u64>, template: &str) -> ProgressBar {
        if !self.is_wanted {
            return ProgressBar::hidden();
        }
        (length.map_or_else(ProgressBar::no_length, ProgressBar::new))
            .with_style(ProgressStyle::with_template(template).expect("the templates are fixed"))
            .with_message(activity)
            .with_finish(ProgressFinish::AndClear)
    }
}

/// Shows on a bar of bytes the rate at which so many rows have passed.
pub fn show_rows(bar: &ProgressBar, rows: u64) {
    if !bar.is_hidden() {
        let rate = rows as f64 / bar.elapsed().as_secs_f64().max(1e-3);
        bar.set_prefix(format!("{} rows/s, ", HumanCount(rate as u64)));
    }
}
