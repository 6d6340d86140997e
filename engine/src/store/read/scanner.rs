//! One end of a scan. It streams on the caller's thread, until the scan has proved long enough to
//! be worth spreading over the cores.

use std::sync::Arc;

use notree_formats::Value;
use notree_formats::key::{Direction, KeyRange};

use super::point::ReadPoint;
use super::read_ahead::ReadAhead;
use super::reader::Reader;
use super::sight::Sight;
use super::spec::StreamSpec;
use super::stream::{Balance, Stream};
use crate::Result;
use crate::store::runs::Large;
use crate::store::version::IntervalSet;

/// From this size on, a second merge costs a record less than its way through a long queue does.
const WIDE_RECORD_BYTES: usize = 200;

/// After an error it must not be advanced again.
#[derive(Debug)]
pub struct Scanner {
    reader: Arc<Reader>,
    stream: Stream,
    range: KeyRange,
    /// Has the rest of the stream's segment, while it is there.
    read_ahead: Option<ReadAhead>,
    /// How many more bytes are read before read-ahead is considered.
    warm_up_bytes: isize,
    streamed_records: usize,
    streamed_bytes: usize,
    is_long: bool,
    large_value: Option<Vec<u8>>,
}

impl Scanner {
    pub fn new(
        reader: Arc<Reader>,
        point: ReadPoint,
        set: Arc<IntervalSet>,
        range: KeyRange,
        direction: Direction,
        sight: Sight,
    ) -> Self {
        let spec = StreamSpec { point, set, direction, sight, is_shared: false };
        let stream = Stream::new(reader.clone(), spec, range.clone());
        let warm_up_bytes = warm_up_bytes(&reader);
        Self {
            reader,
            stream,
            range,
            read_ahead: None,
            warm_up_bytes,
            streamed_records: 0,
            streamed_bytes: 0,
            is_long: false,
            large_value: None,
        }
    }

    /// Moves to the next record if that takes next to nothing, and tells whether it did.
    #[inline(always)]
    pub fn advance_at_hand(&mut self) -> bool {
        self.read_ahead.as_mut().is_some_and(ReadAhead::step_within_chunk)
    }

    /// The current key and value.
    #[inline(always)]
    pub fn record(&self) -> (&[u8], &[u8]) {
        let (key, value) = match &self.read_ahead {
            Some(read_ahead) => read_ahead.record(),
            None => match self.stream.record() {
                (key, Value::Inline(value)) => (key, value),
                (key, _) => (key, &[][..]),
            },
        };
        (key, self.large_value.as_deref().unwrap_or(value))
    }

    /// Moves to the next record, and tells whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        if self.advance_at_hand() {
            return Ok(true);
        }
        self.reader.base.health.check_open()?;
        let spare = self.large_value.take();
        if self.warm_up_bytes < 0 {
            self.spread()?;
        }
        if let Some(read_ahead) = &mut self.read_ahead {
            if read_ahead.next_chunk()? {
                let large = read_ahead.take_large();
                return self.read_large(large, spare);
            }
            self.read_ahead = None;
        }
        let has_record = self.stream.advance()?;
        self.arrive(has_record, spare)
    }

    /// Moves to the first record, and tells whether there is one.
    pub fn start(&mut self) -> Result<bool> {
        self.reader.base.health.check_open()?;
        let has_record = self.stream.start()?;
        self.arrive(has_record, None)
    }

    /// Calls in other threads for the rest of the segment, which share it by key range or by level.
    #[cold]
    fn spread(&mut self) -> Result<()> {
        self.warm_up_bytes = 8 * warm_up_bytes(&self.reader);
        if !std::mem::replace(&mut self.is_long, true) {
            self.reader.base.memory.trim();
        }
        self.reader.log.note_long_read();
        let record_bytes = self.streamed_bytes / self.streamed_records.max(1);
        let is_wide = record_bytes >= WIDE_RECORD_BYTES;
        if self.stream.has_submerges() || (is_wide && self.stream.share_levels(Balance::Even)?) {
            return Ok(());
        }
        self.read_ahead = ReadAhead::take_over(&self.reader, &mut self.stream, record_bytes)?;
        if self.read_ahead.is_none() {
            self.stream.share_levels(Balance::Any)?;
        }
        Ok(())
    }

    #[inline]
    fn arrive(&mut self, has_record: bool, spare: Option<Vec<u8>>) -> Result<bool> {
        if !has_record {
            return Ok(false);
        }
        if let (key, Value::Inline(value)) = self.stream.record() {
            let bytes = key.len() + value.len();
            self.warm_up_bytes -= bytes as isize + 1;
            self.streamed_records += 1;
            self.streamed_bytes += bytes;
            return Ok(true);
        }
        self.read_large(self.stream.large()?, spare)
    }

    fn read_large(&mut self, large: Option<Large>, spare: Option<Vec<u8>>) -> Result<bool> {
        if let Some(large) = large {
            large.read_into(self.large_value.insert(spare.unwrap_or_default()))?;
        }
        Ok(true)
    }
}

impl Drop for Scanner {
    // Reporting only now keeps the merge that follows from competing with this scan.
    fn drop(&mut self) {
        if let Some(set) = self.stream.merged_set() {
            self.reader.scheduler.note_deep_read(set, || self.range.clone());
        }
        if self.is_long {
            self.reader.scheduler.activity.note_end_of_read();
        }
    }
}

fn warm_up_bytes(reader: &Reader) -> isize {
    (reader.base.config.run_weight() / 8) as isize
}
