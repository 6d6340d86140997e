//! Gives the `parquet` crate the pages of one row group.

use std::fs::File;
use std::sync::Arc;

use parquet::arrow::arrow_reader::RowGroups;
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::Result;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;

pub struct GroupPages<'a> {
    pub file: &'a Arc<File>,
    pub metadata: &'a ParquetMetaData,
    pub group: &'a RowGroupMetaData,
}

impl RowGroups for GroupPages<'_> {
    fn num_rows(&self) -> usize {
        self.group.num_rows() as usize
    }

    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>> {
        Ok(Box::new(OneChunk(Some((self.file.clone(), self.group.column(leaf).clone())))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::once(self.group))
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.metadata
    }
}

/// A chunk that is opened when it is first read.
struct OneChunk(Option<(Arc<File>, ColumnChunkMetaData)>);

impl PageIterator for OneChunk {}

impl Iterator for OneChunk {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        let (file, chunk) = self.0.take()?;
        let pages = SerializedPageReader::new(file, &chunk, 0, None);
        Some(pages.map(|pages| Box::new(Pages(Some(pages))) as _))
    }
}

/// Drops its decompressor with the last page. In a wide file those outweigh the pages by far.
struct Pages(Option<SerializedPageReader<File>>);

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(pages) = &mut self.0 else { return Ok(None) };
        let page = pages.get_next_page()?;
        if pages.peek_next_page()?.is_none() {
            self.0 = None;
        }
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.0.as_mut().map_or(Ok(None), PageReader::peek_next_page)
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.0.as_mut().map_or(Ok(()), PageReader::skip_next_page)
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
