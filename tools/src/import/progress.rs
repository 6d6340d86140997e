//! Progress bars. They are drawn only on a terminal, and each clears itself when it is dropped.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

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
            Some(_) => "{msg:10} {wide_bar} {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left",
            None => "{msg:10} {spinner} {bytes}, {bytes_per_sec}",
        };
        self.bar(activity, total_bytes, template)
    }

    /// Shows a spinner while `work` runs.
    pub fn wait<T>(&self, activity: &'static str, work: impl FnOnce() -> T) -> T {
        let spinner = self.bar(activity, None, "{msg:10} {spinner} {elapsed}");
        if !spinner.is_hidden() {
            spinner.enable_steady_tick(SPINNER_PERIOD);
        }
        work()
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
