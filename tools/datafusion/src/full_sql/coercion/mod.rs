//! Gives values that meet the type that they would have in `notree-sql`, before DataFusion chooses one
//! that cannot hold them.

mod floats;
mod rule;
mod times;

pub(super) use self::rule::EarlyCoercion;
