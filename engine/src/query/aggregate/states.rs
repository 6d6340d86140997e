//! What each aggregate keeps of one group.

use notree_formats::columns::{Vector, number};
use notree_formats::fold::FloatSum;

use crate::query::expression::Function;
use crate::query::term::scale_of;
use crate::{Decimal, Error, Result, Type};

/// Only values that are not null are added.
pub(super) trait State: Clone + Default + Send + 'static {
    /// Whether it may hold memory beside itself.
    const HAS_HEAP: bool = false;

    fn add_number(&mut self, _number: i128) {}

    fn add_string(&mut self, _string: &[u8]) {}

    fn heap_bytes(&self) -> usize {
        0
    }

    fn save(&self, output: &mut Vec<u8>);

    /// Takes in what another has saved, and takes that off the front of `saved`.
    fn add_saved(&mut self, saved: &mut &[u8]);

    /// Appends the aggregate of values of a type.
    fn finish(&self, function: Function, of: Type, output: &mut Vector) -> Result<()>;
}

pub(super) fn take<const N: usize>(saved: &mut &[u8]) -> [u8; N] {
    let (bytes, rest) = saved.split_first_chunk().expect("it was saved whole");
    *saved = rest;
    *bytes
}

pub(super) fn save_string(string: &[u8], output: &mut Vec<u8>) {
    output.extend((string.len() as u32).to_le_bytes());
    output.extend_from_slice(string);
}

pub(super) fn take_string<'a>(saved: &mut &'a [u8]) -> &'a [u8] {
    let len = u32::from_le_bytes(take(saved)) as usize;
    saved.split_off(..len).expect("it was saved whole")
}

/// The number of values, or if it is `WEIGHTED` the sum of their weights.
#[derive(Clone, Default)]
pub(super) struct Count<const WEIGHTED: bool>(pub u64);

impl<const WEIGHTED: bool> State for Count<WEIGHTED> {
    #[inline(always)]
    fn add_number(&mut self, weight: i128) {
        self.0 += if WEIGHTED { weight as u64 } else { 1 };
    }

    #[inline(always)]
    fn add_string(&mut self, _: &[u8]) {
        self.0 += 1;
    }

    fn save(&self, output: &mut Vec<u8>) {
        output.extend(self.0.to_le_bytes());
    }

    fn add_saved(&mut self, saved: &mut &[u8]) {
        self.0 += u64::from_le_bytes(take(saved));
    }

    fn finish(&self, _: Function, _: Type, output: &mut Vector) -> Result<()> {
        output.push_number(self.0.into());
        Ok(())
    }
}

/// The sum of integers or decimals, which may pass any range on the way.
#[derive(Clone, Default)]
pub(super) struct ExactSum {
    low: i128,
    /// How many times 2¹²⁸ that lacks.
    carries: i64,
    count: u64,
}

impl ExactSum {
    #[inline(always)]
    fn add(&mut self, number: i128) {
        let (sum, has_wrapped) = self.low.overflowing_add(number);
        self.low = sum;
        if has_wrapped {
            self.carries += number.signum() as i64;
        }
    }
}

impl State for ExactSum {
    #[inline(always)]
    fn add_number(&mut self, number: i128) {
        self.add(number);
        self.count += 1;
    }

    fn save(&self, output: &mut Vec<u8>) {
        output.extend(self.low.to_le_bytes());
        output.extend(self.carries.to_le_bytes());
        output.extend(self.count.to_le_bytes());
    }

    fn add_saved(&mut self, saved: &mut &[u8]) {
        self.add(i128::from_le_bytes(take(saved)));
        self.carries += i64::from_le_bytes(take(saved));
        self.count += u64::from_le_bytes(take(saved));
    }

    fn finish(&self, function: Function, of: Type, output: &mut Vector) -> Result<()> {
        let scale = scale_of(of).expect("the type is exact");
        let sum = Decimal::new(self.low, scale).filter(|_| self.carries == 0);
        match (function, sum) {
            _ if self.count == 0 => output.push_null(),
            (Function::Sum, Some(sum)) => output.push_number(sum.units()),
            (Function::Sum, None) => {
                return Err(Error::invalid(format!(
                    "a sum has more than {} digits",
                    Decimal::MAX_DIGITS
                )));
            }
            _ => {
                let units = self.low as f64 + self.carries as f64 * 2_f64.powi(128);
                let divisor = self.count as f64 * 10_u128.pow(scale.into()) as f64;
                output.push((units / divisor).into());
            }
        }
        Ok(())
    }
}

#[derive(Clone, Default)]
pub(super) struct SumOfFloats {
    sum: FloatSum,
    count: u64,
}

impl State for SumOfFloats {
    const HAS_HEAP: bool = true;

    #[inline(always)]
    fn add_number(&mut self, number: i128) {
        self.sum.add(number::to_float(number as i64));
        self.count += 1;
    }

    #[inline(always)]
    fn heap_bytes(&self) -> usize {
        self.sum.heap_bytes()
    }

    fn save(&self, output: &mut Vec<u8>) {
        self.sum.save(output);
        output.extend(self.count.to_le_bytes());
    }

    fn add_saved(&mut self, saved: &mut &[u8]) {
        self.sum.add_saved(saved);
        self.count += u64::from_le_bytes(take(saved));
    }

    fn finish(&self, function: Function, _: Type, output: &mut Vector) -> Result<()> {
        let divisor = if function == Function::Sum { 1.0 } else { self.count as f64 };
        output.push((self.count > 0).then(|| self.sum.to_float() / divisor).into());
        Ok(())
    }
}

/// The least number or the greatest. Before the first it is beyond all, which no value comes near.
#[derive(Clone)]
pub(super) struct ExtremeNumber<const IS_LEAST: bool>(i128);

impl<const IS_LEAST: bool> Default for ExtremeNumber<IS_LEAST> {
    fn default() -> Self {
        Self(if IS_LEAST { i128::MAX } else { i128::MIN })
    }
}

impl<const IS_LEAST: bool> State for ExtremeNumber<IS_LEAST> {
    #[inline(always)]
    fn add_number(&mut self, number: i128) {
        self.0 = if IS_LEAST { self.0.min(number) } else { self.0.max(number) };
    }

    fn save(&self, output: &mut Vec<u8>) {
        output.extend(self.0.to_le_bytes());
    }

    fn add_saved(&mut self, saved: &mut &[u8]) {
        self.add_number(i128::from_le_bytes(take(saved)));
    }

    fn finish(&self, _: Function, _: Type, output: &mut Vector) -> Result<()> {
        if self.0 == Self::default().0 {
            output.push_null()
        } else {
            output.push_number(self.0)
        }
        Ok(())
    }
}

#[derive(Clone, Default)]
pub(super) struct ExtremeString<const IS_LEAST: bool>(Option<Box<[u8]>>);

impl<const IS_LEAST: bool> State for ExtremeString<IS_LEAST> {
    const HAS_HEAP: bool = true;

    #[inline]
    fn add_string(&mut self, string: &[u8]) {
        if self
            .0
            .as_deref()
            .is_none_or(|known| if IS_LEAST { string < known } else { string > known })
        {
            self.0 = Some(string.into());
        }
    }

    /// With what the allocator adds, about.
    fn heap_bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |string| string.len() + 24)
    }

    fn save(&self, output: &mut Vec<u8>) {
        output.push(self.0.is_some().into());
        self.0.iter().for_each(|string| save_string(string, output));
    }

    fn add_saved(&mut self, saved: &mut &[u8]) {
        if take(saved) == [1] {
            self.add_string(take_string(saved));
        }
    }

    fn finish(&self, _: Function, _: Type, output: &mut Vector) -> Result<()> {
        match &self.0 {
            Some(string) => output.push_string(string),
            None => output.push_null(),
        }
        Ok(())
    }
}
