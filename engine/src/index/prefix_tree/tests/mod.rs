//! Tests of the tree's shape and size, and of its answers against a model.

mod model;
mod shape;

use super::PrefixLength::{self, EightBits, FourBits, OneBit, TwoBits};

const PREFIX_LENGTHS: [PrefixLength; 4] = [OneBit, TwoBits, FourBits, EightBits];
