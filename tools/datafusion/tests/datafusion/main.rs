//! Tables in DataFusion, against a plain scan of their rows and against `notree-sql`.

mod both_engines;
mod budget;
mod filters;
mod plans;
mod statements;
mod tables;
