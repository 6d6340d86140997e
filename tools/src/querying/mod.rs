//! Runs statements as the flags say, and prints their results.

mod flags;
mod full_sql;
mod printer;
mod runner;
mod screen;

pub use self::flags::{QueryFlags, Using};
pub use self::full_sql::check_or_leave_to_full_sql;
pub use self::runner::{Access, QueryRunner};
pub use self::screen::Screen;
