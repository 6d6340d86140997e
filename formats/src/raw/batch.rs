//! A batch in the very bytes that will be appended to a raw run.

use std::ops::Range;

use super::Coverage;
use super::operation::{self, put_keyspace, put_operation};
use super::operation::{Change, Operation, for_each_operation};
use crate::codec::Codec;
use crate::frame::{HEADER_BYTES, Header, Kind};
use crate::key::KeyRange;
use crate::limits::{MAX_INLINE_BYTES, PIECE_BYTES};
use crate::pieces::Piece;
use crate::record::{LargeValue, Value};

/// A frame of operations is ended once it is this long.
const FRAME_BYTES: usize = 128 << 10;

/// A batch of up to this size may share a frame with others.
const SMALL_BYTES: usize = 1 << 10;

/// Operations, laid out as frames whose headers are filled in when the batch finds its place.
/// Keys and values must be within their limits.
#[derive(Debug, Default)]
pub struct RawBatch {
    bytes: Vec<u8>,
    frames: Vec<Begun>,
    /// The keyspace that the last frame is at, if more operations may go into that frame.
    keyspace: Option<u64>,
    /// The length at which the last frame is full.
    frame_limit: usize,
    headers: Vec<Header>,
    coverage: Coverage,
}

/// A frame whose header is blank.
#[derive(Debug, Clone, Copy)]
struct Begun {
    kind: Kind,
    codec: Codec,
    payload_start: usize,
}

impl RawBatch {
    /// An empty batch with room for so many bytes.
    pub fn with_capacity(bytes: usize) -> Self {
        Self { bytes: Vec::with_capacity(bytes), ..Self::default() }
    }

    /// Sets a key.
    #[inline]
    pub fn insert(&mut self, keyspace: u64, key: &[u8], value: &[u8]) {
        if value.len() > MAX_INLINE_BYTES {
            return self.insert_large(keyspace, key, value.len(), Piece::all_of(value));
        }
        self.coverage.add_key(keyspace, key, value.len() as u64);
        self.put(keyspace, operation::INSERT, key, value);
    }

    /// Removes a key.
    pub fn remove(&mut self, keyspace: u64, key: &[u8]) {
        self.coverage.add_removed_key(keyspace, key);
        self.put(keyspace, operation::REMOVE, key, &[]);
    }

    /// Removes a range of keys. An empty range is no operation.
    pub fn remove_range(&mut self, keyspace: u64, range: &KeyRange) {
        let Some(start) = range.start.key().filter(|_| !range.is_empty()) else { return };
        self.coverage.add_range(keyspace, range);
        match range.end.key() {
            Some(end) => self.put(keyspace, operation::REMOVE_RANGE, start, end),
            None => self.put(keyspace, operation::REMOVE_FROM, start, &[]),
        }
    }

    /// What the batch covers.
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// The frames. Their headers are blank until the batch is written.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The kind of each frame, and where in [`RawBatch::bytes`] its payload is.
    pub fn payloads(&self) -> impl Iterator<Item = (Kind, Range<usize>)> {
        (0..self.frames.len()).map(|frame| (self.frames[frame].kind, self.payload(frame)))
    }

    fn payload(&self, frame: usize) -> Range<usize> {
        let next = self.frames.get(frame + 1);
        let end = next.map_or(self.bytes.len(), |next| next.payload_start - HEADER_BYTES);
        self.frames[frame].payload_start..end
    }

    /// Where the pieces of its large values are.
    pub fn piece_payloads(&self) -> impl Iterator<Item = Range<usize>> {
        self.payloads().filter(|(kind, _)| *kind == Kind::Piece).map(|(_, payload)| payload)
    }

    /// The same batch with its pieces as they have been [packed](crate::pieces::pack).
    pub fn with_packed(&self, packed: &[Option<Vec<u8>>]) -> Self {
        let sizes = self.piece_payloads().zip(packed).map(|(plain, packed)| (plain.len(), packed));
        let saved = sizes.filter_map(|(len, packed)| Some(len - packed.as_ref()?.len()));
        let (mut batch, mut packed) =
            (Self::with_capacity(self.bytes.len() - saved.sum::<usize>()), packed.iter());
        self.for_each_operation(|Operation { keyspace, change, .. }| match change {
            Change::Key(key, Value::Inline(value)) => batch.insert(keyspace, key, value),
            Change::Key(key, Value::Large(value)) => {
                let pieces = self.pieces(value).zip(&mut packed).map(|(plain, packed)| {
                    packed.as_ref().map_or(plain, |packed| Piece::in_memory(Codec::Zstd, packed))
                });
                batch.insert_large(keyspace, key, value.len as usize, pieces);
            }
            Change::Key(key, Value::Removed) => batch.remove(keyspace, key),
            Change::Range(range) => batch.remove_range(keyspace, &range),
        });
        batch
    }

    /// Passes `take` the operations on one keyspace, in order.
    pub fn for_each_change(&self, keyspace: u64, mut take: impl FnMut(Change<'_>)) {
        self.for_each_operation(|operation| {
            if operation.keyspace == keyspace {
                take(operation.change);
            }
        });
    }

    fn for_each_operation(&self, mut take: impl FnMut(Operation<'_>)) {
        for (_, payload) in self.payloads().filter(|(kind, _)| *kind != Kind::Piece) {
            let offset = payload.start as u64;
            let read = for_each_operation(&self.bytes()[payload], offset, &mut take);
            read.expect("a batch's own frames are well-formed");
        }
    }

    /// The whole of one of its large values.
    pub fn large_value(&self, value: LargeValue) -> Vec<u8> {
        let mut whole = Vec::with_capacity(value.len as usize);
        let unpacked = self.pieces(value).try_for_each(|piece| piece.append_to(&mut whole));
        unpacked.expect("a batch's own frames are well-formed");
        whole
    }

    /// The pieces of a large value in the batch, whose offset counts from the batch's start.
    pub fn pieces(&self, value: LargeValue) -> impl Iterator<Item = Piece<'_>> {
        let first = self.frames.partition_point(|one| one.payload_start as u64 <= value.offset());
        let frames = first..first + (value.len as usize).div_ceil(PIECE_BYTES);
        frames.map(|at| Piece::in_memory(self.frames[at].codec, &self.bytes[self.payload(at)]))
    }

    /// Ends the batch and takes its checksums, which needs no lock on the run.
    #[inline]
    pub fn finish(&mut self) {
        if self.small_payload().is_none() {
            self.take_checksums();
        }
    }

    /// All its operations, if they are so few that their checksum is left to the frame that they join.
    #[inline]
    pub(super) fn small_payload(&self) -> Option<&[u8]> {
        (self.frames.len() == 1 && self.bytes.len() <= SMALL_BYTES)
            .then(|| &self.bytes[HEADER_BYTES..])
    }

    fn take_checksums(&mut self) {
        if let Some(last) = self.frames.last_mut() {
            last.kind = Kind::Commit;
        }
        self.headers.clear();
        for (frame, &Begun { kind, codec, .. }) in self.frames.iter().enumerate() {
            self.headers.push(Header::new(kind, codec, &self.bytes[self.payload(frame)]));
        }
    }

    /// Empties the batch and keeps its memory.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.frames.clear();
        self.keyspace = None;
        self.coverage.clear();
    }

    /// Fills in the headers of a finished batch for a place in a run.
    pub(super) fn place(&mut self, salt: u64, offset: u64) -> &[u8] {
        assert_eq!(self.headers.len(), self.frames.len(), "the batch is not finished");
        for (header, &Begun { payload_start, .. }) in self.headers.iter().zip(&self.frames) {
            let at = payload_start - HEADER_BYTES;
            self.bytes[at..payload_start].copy_from_slice(&header.encode(salt, offset + at as u64));
        }
        &self.bytes
    }

    /// Sets a key to a large value of `len` bytes, whose pieces take the `stored_bytes` directly before
    /// what the batch has from here on.
    pub(super) fn refer_to_pieces(
        &mut self,
        keyspace: u64,
        key: &[u8],
        len: usize,
        stored_bytes: u64,
    ) {
        let pieces_end = self.bytes.len();
        self.keyspace = None;
        self.put(keyspace, operation::INSERT_LARGE, key, &[0; LargeValue::ENCODED_BYTES]);
        let at = self.bytes.len() - LargeValue::ENCODED_BYTES;
        let distance = stored_bytes + (at - pieces_end) as u64;
        self.bytes[at..]
            .copy_from_slice([distance, len as u64].map(u64::to_le_bytes).as_flattened());
        self.coverage.add_key(keyspace, key, distance);
    }

    #[cold]
    fn insert_large<'a>(
        &mut self,
        keyspace: u64,
        key: &[u8],
        len: usize,
        pieces: impl Iterator<Item = Piece<'a>>,
    ) {
        let start = self.bytes.len();
        for piece in pieces {
            self.begin_frame(Kind::Piece, piece.codec());
            self.bytes.extend_from_slice(piece.stored);
        }
        self.refer_to_pieces(keyspace, key, len, (self.bytes.len() - start) as u64);
    }

    #[inline(always)]
    fn put(&mut self, keyspace: u64, code: u64, key: &[u8], value: &[u8]) {
        if self.keyspace != Some(keyspace) || self.bytes.len() >= self.frame_limit {
            self.switch_to(keyspace);
        }
        put_operation(&mut self.bytes, code, key, value);
    }

    #[cold]
    fn switch_to(&mut self, keyspace: u64) {
        if self.keyspace.is_none() || self.bytes.len() >= self.frame_limit {
            self.begin_frame(Kind::Operations, Codec::Plain);
        }
        put_keyspace(&mut self.bytes, keyspace);
        self.keyspace = Some(keyspace);
    }

    fn begin_frame(&mut self, kind: Kind, codec: Codec) {
        self.bytes.extend([0; HEADER_BYTES]);
        self.frames.push(Begun { kind, codec, payload_start: self.bytes.len() });
        self.frame_limit = self.bytes.len() + FRAME_BYTES;
    }
}
