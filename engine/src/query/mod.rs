//! Views and the queries that they answer.
