//! Tests of the byte store, one kind of behaviour to a file.

mod agrees_with_a_map;
mod allocations;
mod backup;
mod compaction;
mod concurrency;
mod crashes;
mod damage;
mod failures;
mod lifecycle;
mod limits;
mod long_scans;
mod model;
mod parts;
mod readers;
mod removal;
mod repair;
mod scheduler;
mod simulation;
mod specimen;
mod support;
