//! To the store there is one NaN, which is the greatest number. DataFusion goes by a NaN's bits: one with
//! its sign set, such as `0.0 / 0.0` on x86, is the least number, and differs from other NaNs.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::datatypes::Float64Type;

/// `f64::NAN` does not promise its bits.
const NAN: f64 = f64::from_bits(0x7ff8 << 48);

/// The same array, with all its NaNs alike if it is of floats.
pub(crate) fn with_one_nan(array: ArrayRef) -> ArrayRef {
    match array.as_primitive_opt::<Float64Type>() {
        Some(floats) if floats.values().iter().filter(|float| float.is_nan()).count() > 0 => {
            Arc::new(
                floats.unary::<_, Float64Type>(|float| if float.is_nan() { NAN } else { float }),
            )
        }
        _ => array,
    }
}
