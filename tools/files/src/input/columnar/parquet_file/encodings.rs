//! Finds how far a page's encodings make it grow, without decoding its values. Each function gives
//! `None` for a page that is damaged.

use parquet::basic::Encoding;
use parquet::column::page::Page;
use parquet::schema::types::ColumnDescriptor;

use super::thrift::{varint, zigzag};

/// How the values of a page are shared out among rows.
#[derive(Default)]
pub struct RowLengths {
    /// How many begin in it.
    pub rows: u64,
    /// The values that belong to a row of the page before.
    pub carried: u64,
    /// The most values that one of its rows has in it.
    pub longest: u64,
}

/// The lengths of what a page's values copy from elsewhere.
#[derive(Default)]
pub struct Copies {
    pub longest: u64,
    pub sum: u64,
}

/// Each value of a dictionary follows its length.
pub fn longest_value(dictionary: &Page) -> Option<u64> {
    let (mut rest, mut longest) = (&dictionary.buffer()[..], 0);
    // Some writers pad the page.
    for _ in 0..dictionary.num_values() {
        longest = longest.max(length_prefixed(&mut rest)?.len());
    }
    Some(longest as u64)
}

/// A value begins a row if its repetition level is zero.
pub fn row_lengths(page: &Page, leaf: &ColumnDescriptor) -> Option<RowLengths> {
    let (mut lengths, mut current) = (RowLengths::default(), 0);
    let add = |level, count| {
        if level == 0 {
            (lengths.rows, current) = (lengths.rows + count, 1);
        } else if lengths.rows == 0 {
            lengths.carried += count;
        } else {
            current += count;
        }
        lengths.longest = lengths.longest.max(current);
    };
    let (repetitions, _) = split(page, leaf)?;
    repetitions.for_each_run(page.num_values().into(), add)?;
    Some(lengths)
}

/// What the values share with their forerunners. Those lengths come first, as differences in blocks
/// of packed bits.
pub fn prefixes(page: &Page, leaf: &ColumnDescriptor) -> Option<Copies> {
    let (_, mut input) = split(page, leaf)?;
    if input.is_empty() {
        return Some(Copies::default());
    }
    let [block_length, parts, count] = [(); 3].map(|()| varint(&mut input).ok());
    let (parts, count) = (parts?, count.filter(|&count| count <= page.num_values().into())?);
    let part_length = block_length?.checked_div(parts).filter(|&length| length > 0)?;
    let mut length = zigzag(&mut input).ok()? as u32;
    let mut found = Copies { longest: length.into(), sum: length.into() };
    let mut left = count.saturating_sub(1);
    while left > 0 {
        let least_step = zigzag(&mut input).ok()? as u32;
        for &width in input.split_off(..parts as usize)? {
            let (steps, width) = (left.min(part_length), u64::from(width));
            for index in 0..steps {
                length = length.wrapping_add(least_step).wrapping_add(bits(input, index, width)?);
                found.longest = found.longest.max(length.into());
                found.sum += u64::from(length);
            }
            input = input.get(part_length.checked_mul(width)? as usize / 8..).unwrap_or_default();
            left -= steps;
        }
    }
    Some(found)
}

struct Levels<'a> {
    bytes: &'a [u8],
    width: u64,
    /// Otherwise they are in the first encoding that the format had, which is only packed bits.
    has_runs: bool,
}

/// A data page's repetition levels and its values. The definition levels lie between them.
fn split<'a>(page: &'a Page, leaf: &ColumnDescriptor) -> Option<(Levels<'a>, &'a [u8])> {
    let width = |most: i16| u64::from(i16::BITS - most.leading_zeros());
    let mut rest = &page.buffer()[..];
    let repetitions = match *page {
        Page::DataPage { num_values, rep_level_encoding, def_level_encoding, .. } => {
            let mut levels = |width: u64, encoding| {
                let has_runs = encoding == Encoding::RLE;
                let bytes = match has_runs && width > 0 {
                    true => length_prefixed(&mut rest)?,
                    false => {
                        rest.split_off(..(u64::from(num_values) * width).div_ceil(8) as usize)?
                    }
                };
                Some(Levels { bytes, width, has_runs })
            };
            let repetitions = levels(width(leaf.max_rep_level()), rep_level_encoding)?;
            levels(width(leaf.max_def_level()), def_level_encoding)?;
            repetitions
        }
        Page::DataPageV2 { rep_levels_byte_len, def_levels_byte_len, .. } => {
            let bytes = rest.split_off(..rep_levels_byte_len as usize)?;
            rest.split_off(..def_levels_byte_len as usize)?;
            Levels { bytes, width: width(leaf.max_rep_level()), has_runs: true }
        }
        Page::DictionaryPage { .. } => return None,
    };
    Some((repetitions, rest))
}

impl Levels<'_> {
    /// Gives `take` each level and how often it comes in a row, which is at least once.
    fn for_each_run(self, mut left: u64, mut take: impl FnMut(u32, u64)) -> Option<()> {
        let Self { mut bytes, width, has_runs } = self;
        while left > 0 {
            let head = if has_runs { varint(&mut bytes).ok()? } else { left << 1 | 1 };
            let (length, is_packed) = (head >> 1, head & 1 == 1);
            let count = left.min(if is_packed { length.saturating_mul(8) } else { length });
            if is_packed {
                for index in 0..count {
                    take(bits(bytes, index, width)?, 1);
                }
            } else if count > 0 {
                take(bits(bytes, 0, width)?, count);
            }
            let run_bytes =
                if is_packed { length.saturating_mul(width) } else { width.div_ceil(8) };
            bytes = bytes.get(run_bytes as usize..).unwrap_or_default();
            left -= count;
        }
        Some(())
    }
}

fn length_prefixed<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_le_bytes(input.split_off(..4)?.try_into().ok()?);
    input.split_off(..length as usize)
}

/// One of many numbers that are packed from the lowest bit on.
fn bits(bytes: &[u8], index: u64, width: u64) -> Option<u32> {
    let first_bit = index * width;
    let bytes = bytes.get(first_bit as usize / 8..(first_bit + width).div_ceil(8) as usize)?;
    let word = bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
    (width <= 32).then(|| (word >> (first_bit % 8) & ((1 << width) - 1)) as u32)
}
