//! Decides how a row group is decoded within the limits, and checks that its counts agree.

use std::fs::File;
use std::sync::Arc;

use notree_text::with_thousands;
use parquet::file::metadata::{ColumnChunkMetaData, RowGroupMetaData};

use super::headers::{self, PageHeader};
use super::profile::{Profile, open_bytes};
use crate::error::{Error, Result};
use crate::guard::DecodeResult;
use crate::guess::check_count;
use crate::input::columnar::bytes::unsigned;
use crate::input::columnar::limits::Limits;

const MAX_BATCH_ROWS: u64 = 2048;

pub struct Plan {
    pub batch_rows: usize,
    /// The leaves that are read as views, in order.
    pub viewed: Vec<usize>,
    /// The size of the pages that views keep in memory.
    pub viewed_bytes: u64,
}

impl Plan {
    /// `number` is that of the row group, from 1.
    pub fn new(
        file: &Arc<File>,
        group: &RowGroupMetaData,
        number: usize,
        leaves: &[usize],
        limits: Limits,
    ) -> DecodeResult<Self> {
        let (rows, witness) = (unsigned(group.num_rows())?, format!("its row group {number}"));
        let (mut viewed, mut viewed_bytes, mut pages_bytes) = (Vec::new(), 0, 0);
        let chunks = Vec::from_iter(leaves.iter().map(|&leaf| group.column(leaf)));
        let all_headers = chunks.iter().map(|chunk| headers::read(file, chunk));
        let all_headers = all_headers.collect::<Result<Vec<_>>>()?;
        for (chunk, headers) in chunks.iter().zip(&all_headers) {
            check_values(chunk, headers)?;
            pages_bytes += open_bytes(chunk, headers);
        }
        limits.check_unpacked("a page of each column", pages_bytes)?;

        let mut profiles = Vec::new();
        for ((&leaf, chunk), headers) in leaves.iter().zip(chunks).zip(&all_headers) {
            let profile = Profile::read(file, chunk, headers)?;
            check_count(&witness, rows, profile.rows())?;
            if profile.needs_views {
                viewed.push(leaf);
                viewed_bytes += open_bytes(chunk, headers);
            }
            profiles.push(profile);
        }

        let batch_bytes = |rows| {
            profiles.iter().map(|profile| profile.batch_bytes(rows)).fold(0, u64::saturating_add)
        };
        let row_bytes = batch_bytes(1);
        limits.check_unpacked("its longest row", row_bytes)?;
        // A few long rows do not make all batches short.
        let mut batch_rows = MAX_BATCH_ROWS;
        while batch_bytes(batch_rows) > row_bytes + limits.batch_bytes() {
            batch_rows /= 2;
        }
        Ok(Self { batch_rows: batch_rows as usize, viewed, viewed_bytes })
    }
}

fn check_values(chunk: &ColumnChunkMetaData, headers: &[PageHeader]) -> Result<()> {
    let name = chunk.column_path().string();
    let pages = headers.iter().filter(|page| !page.is_dictionary);
    let (stated, found) =
        (unsigned(chunk.num_values())?, pages.clone().map(|page| page.values).sum());
    // In lists, values are not rows, and well-known writers have miscounted a page's rows.
    if chunk.column_descr().max_rep_level() == 0 {
        for page in pages {
            let witness = format_args!("a page of the column {name:?}");
            check_count(witness, page.rows.unwrap_or(page.values), page.values)?;
        }
        return check_count(format_args!("a chunk of the column {name:?}"), stated, found);
    }
    if stated == found {
        return Ok(());
    }
    let (stated, found) = (with_thousands(stated), with_thousands(found));
    Err(Error::input(format!(
        "a chunk of the column {name:?} counts {stated} values, but its pages have {found}"
    )))
}
