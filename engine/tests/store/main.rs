//! Tests of the byte store, one kind of behaviour to a file.

mod agrees_with_a_map;
mod crashes;
mod model;
mod scheduler;
mod simulation;
mod support;
