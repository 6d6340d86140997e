//! Decodes some fields of a file of any container.

use std::fs::File;

use arrow_array::{RecordBatch, RecordBatchOptions};
use arrow_schema::{Schema, SchemaRef};

use super::container::Container;
use super::decoded::{Contents, Decoded, Decoder};
use super::ipc::{self, IpcDecoder};
use super::limits::Limits;
use super::parquet_file::{self, ParquetDecoder};
use super::wide_integers::{self, Form};
use crate::error::Error;
use crate::guard::DecodeResult;
use crate::guess::Guesses;

pub fn describe(
    container: Container,
    file: &File,
    limits: Limits,
    guesses: &mut Guesses,
) -> DecodeResult<Contents> {
    match container {
        Container::Parquet => parquet_file::describe(file, limits, guesses),
        Container::ArrowFile => ipc::describe_file(file, limits),
        Container::ArrowStream => ipc::describe_stream(file, limits, guesses),
    }
}

/// How one file is decoded.
pub struct Reader {
    container: Container,
    schema: SchemaRef,
    pub limits: Limits,
    /// The fields that are decoded.
    roots: Vec<usize>,
    /// For each of those, what its integers of 128 bits become, if it has any.
    forms: Vec<Option<Form>>,
}

impl Reader {
    /// Looks through the values of the fields whose type depends on them.
    pub fn new(
        container: Container,
        file: &File,
        schema: Schema,
        roots: &[usize],
        limits: Limits,
    ) -> DecodeResult<Self> {
        let form =
            |&root: &usize| wide_integers::are_within(schema.field(root)).then_some(Form::Decimal);
        let forms = roots.iter().map(form).collect();
        let mut reader =
            Self { container, schema: schema.into(), limits, roots: roots.into(), forms };
        let wide = Vec::from_iter((0..roots.len()).filter(|&at| reader.forms[at].is_some()));
        if wide.is_empty() {
            return Ok(reader);
        }
        let mut decoder =
            reader.decoder_of(file.try_clone()?, wide.iter().map(|&at| roots[at]).collect())?;
        while let Some(Decoded { batch, .. }) = decoder.next_batch()? {
            for (&at, array) in wide.iter().zip(batch.columns()) {
                let field = reader.schema.field(roots[at]);
                if wide_integers::convert(field, array, Form::Decimal)?.is_none() {
                    reader.forms[at] = Some(Form::Text);
                }
            }
        }
        Ok(reader)
    }

    /// Its batches are yet to be [finished](Self::finish).
    pub fn decoder(&self, file: File) -> DecodeResult<Box<dyn Decoder>> {
        self.decoder_of(file, self.roots.clone())
    }

    fn decoder_of(&self, file: File, roots: Vec<usize>) -> DecodeResult<Box<dyn Decoder>> {
        Ok(match self.container {
            Container::Parquet => {
                Box::new(ParquetDecoder::new(file, self.schema.clone(), &roots, self.limits)?)
            }
            Container::ArrowFile => Box::new(IpcDecoder::of_file(file, roots, self.limits)?),
            Container::ArrowStream => Box::new(IpcDecoder::of_stream(file, roots, self.limits)?),
        })
    }

    /// A finished batch without rows, which shows the types.
    pub fn empty_batch(&self) -> DecodeResult<RecordBatch> {
        self.finish(RecordBatch::new_empty(self.schema.project(&self.roots)?.into()))
    }

    /// Gives the integers of 128 bits their form.
    pub fn finish(&self, batch: RecordBatch) -> DecodeResult<RecordBatch> {
        if self.forms.iter().all(Option::is_none) {
            return Ok(batch);
        }
        let (schema, mut arrays, rows) = batch.into_parts();
        let mut fields = schema.fields().to_vec();
        for (at, form) in self.forms.iter().enumerate() {
            let Some(form) = *form else { continue };
            let converted = wide_integers::convert(&fields[at], &arrays[at], form)?;
            arrays[at] = converted.ok_or_else(|| Error::input("it changed while it was read"))?;
            let data_type = arrays[at].data_type().clone();
            fields[at] = fields[at].as_ref().clone().with_data_type(data_type).into();
        }
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        Ok(RecordBatch::try_new_with_options(Schema::new(fields).into(), arrays, &options)?)
    }
}
