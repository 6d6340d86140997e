//! Checks all of a sorted run: every byte against its checksum, and its parts against each other.

use super::reader::load_group;
use super::{BlockCursor, Contents, SALT, SortedRun, UsedFile};
use crate::block::Block;
use crate::codec::Codec;
use crate::error::{Malformed, Result, require};
use crate::frame::{FrameReader, Kind, PREAMBLE_BYTES};
use crate::key::{self, Direction};
use crate::pieces::PieceReader;
use crate::record::{Age, LargeValue, Value};

const NOT_INDEXED: Malformed = Malformed("the index does not lead to a block");

/// Checks every byte of a run against its checksum, but unpacks nothing.
pub fn check_sums(run: &impl SortedRun) -> Result<()> {
    let (file, footer) = (run.file()?, run.footer()?);
    let mut frames = FrameReader::new(&file, SALT, PREAMBLE_BYTES as u64..footer.file_len);
    while frames.next_frame()?.is_some() {}
    Ok(())
}

/// Reads a whole run, and returns the newest age in it, counted from its oldest. Value files
/// are not read.
pub fn check(run: &impl SortedRun) -> Result<Age> {
    let (file, footer) = (run.file()?, run.footer()?);
    let damaged = |offset| move |cause: Malformed| cause.at(&run.path(), offset);
    let tombstones = footer.tombstones.as_slice();
    let mut newest = tombstones.iter().map(|(_, age)| *age).max().unwrap_or(0);
    let mut found = Contents {
        range_tombstones: tombstones.len() as u64,
        data_end: PREAMBLE_BYTES as u64,
        zstd_level: footer.contents.zstd_level,
        is_by_column: footer.contents.is_by_column,
        ..Contents::default()
    };
    let mut unseen = footer.references.files.clone();

    // The frames as they lie in the file must be the blocks and groups that the index leads to.
    let mut frames = FrameReader::new(&file, SALT, PREAMBLE_BYTES as u64..footer.file_len);
    let mut cursor = BlockCursor::new(key::everything(), Direction::Forward, 128 << 10);
    let (mut block, mut last_key) = (Block::default(), Vec::new());
    let mut has_block = cursor.next_block(run, &mut block)?.is_some();
    while let Some(frame) = frames.next_frame()? {
        if !matches!(frame.header.kind, Kind::Block | Kind::Group) {
            continue;
        }
        found.has_dictionary |= frame.needs_dictionary();
        found.has_split_blocks |= frame.header.codec == Codec::Split;
        let (damaged, offset) = (damaged(frame.offset), frame.offset);
        let place = cursor.current.filter(|place| has_block && place.offset == offset);
        let place = place.ok_or(NOT_INDEXED).map_err(damaged)?;
        if place.is_group() {
            require(found.is_by_column, "a run that is not by column has a group")
                .map_err(damaged)?;
            load_group(run, place)?.check()?;
        }
        while has_block && cursor.current == Some(place) {
            for end in [block.key(0), block.key(block.count() - 1)] {
                let is_indexed = run.offset_of(&key::Cut::before(end))? == offset;
                require(is_indexed, NOT_INDEXED.0).map_err(damaged)?;
                require(key::holds(&footer.range, end), "a key lies outside its run's range")
                    .map_err(damaged)?;
            }
            for index in 0..block.count() {
                let key = block.key(index);
                require(found.records == 0 || *key > last_key[..], "keys are out of order")
                    .map_err(damaged)?;
                require(cursor.leaves.may_hold(key), "a filter lacks a key").map_err(damaged)?;
                key.clone_into(&mut last_key);
                found.records += 1;
                found.longest_key = found.longest_key.max(key.len() as u64);
                newest = newest.max(block.age(index));
                match block.value(index) {
                    Value::Removed => found.tombstones += 1,
                    Value::Large(large) => match large.file() {
                        None => {
                            PieceReader { file: &file, salt: SALT, len: offset }.check(large)?
                        }
                        Some(index) => {
                            found.has_references = true;
                            take_off(unseen.get_mut(index), large).map_err(damaged)?;
                        }
                    },
                    Value::Inline(_) => {}
                }
            }
            has_block = cursor.next_block(run, &mut block)?.is_some();
        }
        found.data_end = place.end();
    }
    let agrees =
        found == footer.contents && !has_block && unseen.iter().all(|one| one.used_bytes == 0);
    require(agrees, "the footer does not describe the records").map_err(damaged(found.data_end))?;
    Ok(newest)
}

/// Takes a reference off what the footer counts for its file.
fn take_off(unseen: Option<&mut UsedFile>, value: LargeValue) -> Result<(), Malformed> {
    value.check()?;
    let bytes = u64::from(value.stored_bytes);
    let fits =
        |one: &&mut UsedFile| bytes <= one.used_bytes && value.offset() + bytes <= one.file.len;
    unseen.filter(fits).ok_or(Malformed("a reference is not as the footer has it"))?.used_bytes -=
        bytes;
    Ok(())
}
