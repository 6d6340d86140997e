//! Decodes the batches of an Arrow file or stream, each only once it is known to fit the limits.

use std::collections::HashMap;
use std::fs::File;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_ipc::{MessageHeader, root_as_message};
use arrow_schema::{Field, Schema, SchemaRef};

use super::footer::Footer;
use super::message::{Item, Message, damaged};
use super::{schema, stream};
use crate::error::{Error, Result};
use crate::guard::DecodeResult;
use crate::input::columnar::bytes::read;
use crate::input::columnar::decoded::{Decoded, Decoder};
use crate::input::columnar::limits::Limits;

pub struct IpcDecoder {
    file: File,
    file_bytes: u64,
    /// The offsets of a file's messages that are left. A stream's follow one another.
    listed: Option<std::vec::IntoIter<u64>>,
    /// The end of the last message, and how far the batches so far stand for the file.
    offset: u64,
    counted_bytes: u64,
    schema: SchemaRef,
    retype: fn(&Field) -> Field,
    roots: Vec<usize>,
    limits: Limits,
    dictionaries: HashMap<i64, ArrayRef>,
    dictionary_bytes: HashMap<i64, u64>,
}

impl IpcDecoder {
    pub fn of_file(file: File, roots: Vec<usize>, limits: Limits) -> DecodeResult<Self> {
        let Footer { schema, messages, .. } = Footer::read(&file, limits)?;
        Ok(Self { listed: Some(messages.into_iter()), ..Self::new(file, schema, roots, limits)? })
    }

    pub fn of_stream(file: File, roots: Vec<usize>, limits: Limits) -> DecodeResult<Self> {
        let schema = stream::first_schema(&file, limits)?;
        Ok(Self::new(file, schema, roots, limits)?)
    }

    fn new(file: File, schema: Schema, roots: Vec<usize>, limits: Limits) -> Result<Self> {
        Ok(Self {
            file_bytes: file.metadata()?.len(),
            file,
            listed: None,
            offset: 0,
            counted_bytes: 0,
            schema: schema.into(),
            retype: Field::clone,
            roots,
            limits,
            dictionaries: HashMap::new(),
            dictionary_bytes: HashMap::new(),
        })
    }

    pub fn projected_schema(&self) -> DecodeResult<Schema> {
        Ok(self.schema.project(&self.roots)?)
    }

    /// Decodes each field as another of the same layout.
    pub fn retyped(mut self, retype: fn(&Field) -> Field) -> Self {
        self.retype = retype;
        self.begin_stream(&self.schema.clone());
        self
    }

    /// Each stream numbers its dictionaries anew.
    fn begin_stream(&mut self, schema: &Schema) {
        let fields = schema.fields().iter().map(|field| (self.retype)(field));
        self.schema = Schema::new(Vec::from_iter(fields)).into();
        self.dictionaries.clear();
        self.dictionary_bytes.clear();
    }

    fn next_offset(&mut self) -> Option<u64> {
        match &mut self.listed {
            Some(listed) => listed.next(),
            None => Some(self.offset).filter(|&offset| offset < self.file_bytes),
        }
    }

    /// Gives a record batch with its size, and takes note of any other message.
    fn decode(&mut self, message: &Message) -> DecodeResult<Option<(RecordBatch, u64)>> {
        if message.kind == MessageHeader::Schema {
            self.begin_stream(&schema::of_message(&message.metadata)?);
            return Ok(None);
        }
        let parsed =
            root_as_message(&message.metadata).map_err(|cause| damaged("a message", cause))?;
        let version = parsed.version();
        if let Some(dictionary) = parsed.header_as_dictionary_batch() {
            if !dictionary.isDelta() {
                self.dictionaries.remove(&dictionary.id());
                self.dictionary_bytes.remove(&dictionary.id());
            }
            let (body, bytes) = self.read_body(message, dictionary.data())?;
            *self.dictionary_bytes.entry(dictionary.id()).or_default() += bytes;
            read_dictionary(&body, dictionary, &self.schema, &mut self.dictionaries, &version)?;
            return Ok(None);
        }
        let encoded = parsed.header_as_record_batch();
        let encoded = encoded.ok_or_else(|| Error::input("a message in it holds no rows"))?;
        let (body, bytes) = self.read_body(message, Some(encoded))?;
        let (schema, roots) = (self.schema.clone(), Some(&self.roots[..]));
        let batch = read_record_batch(&body, encoded, schema, &self.dictionaries, roots, &version)?;
        Ok(Some((batch, bytes)))
    }

    /// Also tells how much memory the body takes with all that it unpacks to.
    fn read_body(
        &self,
        message: &Message,
        encoded: Option<arrow_ipc::RecordBatch<'_>>,
    ) -> Result<(Buffer, u64)> {
        let stored_bytes = message.body.end - message.body.start;
        let check = |bytes: u64| {
            let all_bytes = bytes.saturating_add(self.dictionary_bytes.values().sum());
            self.limits.check_unpacked("a batch of its rows", all_bytes)
        };
        check(stored_bytes)?;
        let body = read(&self.file, message.body.start, stored_bytes)?;
        let packed = encoded.filter(|encoded| encoded.compression().is_some());
        let buffers = packed.and_then(|encoded| encoded.buffers()).into_iter().flatten();
        let sizes = buffers.filter_map(|buffer| unpacked_bytes(buffer, &body));
        let bytes = sizes.fold(stored_bytes, u64::saturating_add);
        check(bytes)?;
        Ok((Buffer::from_vec(body), bytes))
    }
}

/// A compressed buffer begins with its length, which is -1 if it is stored as it is after all.
fn unpacked_bytes(buffer: &arrow_ipc::Buffer, body: &[u8]) -> Option<u64> {
    let bytes = body.get(buffer.offset().try_into().ok()?..).filter(|_| buffer.length() > 0)?;
    i64::from_le_bytes(*bytes.first_chunk()?).try_into().ok()
}

impl Decoder for IpcDecoder {
    fn next_batch(&mut self) -> DecodeResult<Option<Decoded>> {
        while let Some(offset) = self.next_offset() {
            let item = Item::read(&self.file, offset, self.limits)?;
            self.offset = item.end();
            if let Item::Message(message) = item
                && let Some((batch, kept_bytes)) = self.decode(&message)?
            {
                let file_bytes = self.offset.saturating_sub(self.counted_bytes);
                self.counted_bytes += file_bytes;
                return Ok(Some(Decoded { batch, file_bytes, kept_bytes }));
            }
        }
        Ok(None)
    }
}
