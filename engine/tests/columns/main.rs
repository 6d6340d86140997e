//! Tables that are stored by column, and the queries on them, against a plain scan of their rows.

mod agrees_with_a_scan;
mod budget;
mod damage;
mod expressions;
mod kept;
mod oracle;
mod partitions;
mod tables;
mod updates;
mod views;
