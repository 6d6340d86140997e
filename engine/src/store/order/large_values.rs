//! Decides where the large values of a sorted run go, and writes value files.
//!
//! Where they are many, they get files of their own, which merges leave alone. Best of all is the raw
//! run that they came in. Where they are few, the run holds them and each merge copies them, which
//! costs little and spares a file.

use std::sync::Arc;

use notree_formats::fold::Rule;
use notree_formats::pieces::{Take, USUAL_ZSTD_LEVEL};
use notree_formats::raw::{Beginning, ValueFileWriter};
use notree_formats::sorted::ValueFile;
use notree_formats::{Label, LargeValue};

use crate::Result;
use crate::store::base::Config;
use crate::store::runs::{Files, Run, RunFile};

/// A raw run stays as a value file if all else is no more than this share of it. That is too little
/// garbage for a merge to be begun for it.
const OTHER_SHARE: u64 = 16;

/// Where the large values go that are given to an output.
#[derive(Debug, Clone)]
pub enum Placement {
    /// Into the run.
    Within,
    /// Into new value files. They take about so many bytes where they come from.
    Apart { expected_bytes: u64 },
    /// Nowhere: they all lie in this raw run, and stay there.
    InPlace(Arc<RunFile>, ValueFile),
}

impl Placement {
    /// For new values of this size that cannot stay where they are.
    pub fn of_new(label: &Label, bytes: u64, config: &Config) -> Self {
        if may_set_apart(label, config) { Self::of_copies(bytes, config) } else { Self::Within }
    }

    /// For values of this size, which have to be copied.
    pub fn of_copies(expected_bytes: u64, config: &Config) -> Self {
        match expected_bytes >= config.small_weight() as u64 {
            true => Self::Apart { expected_bytes },
            false => Self::Within,
        }
    }

    /// For the values of a raw run that a sort keeps, if they are nearly all of it.
    pub fn in_place(
        run: &Run,
        label: &Label,
        values: impl Iterator<Item = LargeValue>,
        config: &Config,
    ) -> Option<Self> {
        let (count, bytes) = values
            .fold((0, 0), |(count, bytes), one| (count + 1, bytes + u64::from(one.stored_bytes)));
        let len = run.entry.len;
        let is_nearly_all = (len - len / OTHER_SHARE..=len).contains(&bytes);
        if !is_nearly_all || bytes < config.small_weight() as u64 || !may_set_apart(label, config) {
            return None;
        }
        // Other records make it count as partly dead, so that a compaction leaves none of them behind.
        let has_others = run.operations() > count;
        let full_bytes = if has_others { len } else { bytes };
        let file = ValueFile { id: run.entry.id, len, full_bytes, zstd_level: USUAL_ZSTD_LEVEL };
        Some(Self::InPlace(run.file.clone(), file))
    }

    fn bytes_apart(&self) -> u64 {
        if let Self::Apart { expected_bytes } = self { *expected_bytes } else { 0 }
    }
}

/// Whether a keyspace's new values may lie outside their runs. Rows with a rule are read and rewritten
/// by merges anyway, and the runs of a part have to move to another store by themselves.
fn may_set_apart(label: &Label, config: &Config) -> bool {
    !config.is_part && Rule::of(&label.metadata).is_none()
}

/// Writes values into files of about a run's size. It makes none before it is given a value.
#[derive(Debug)]
pub(super) struct ValueFiles {
    files: Arc<Files>,
    zstd_level: u8,
    file_bytes: u64,
    /// No file is begun for less than this.
    least_bytes: u64,
    /// What is still expected, as it is stored where it comes from.
    expected_bytes: u64,
    open: Option<(Arc<RunFile>, ValueFileWriter)>,
    pub written_bytes: u64,
}

impl ValueFiles {
    pub fn new(files: &Arc<Files>, config: &Config, zstd_level: u8, placement: &Placement) -> Self {
        Self {
            files: files.clone(),
            zstd_level: zstd_level.max(USUAL_ZSTD_LEVEL),
            file_bytes: config.run_weight() as u64,
            least_bytes: config.small_weight() as u64,
            expected_bytes: placement.bytes_apart(),
            open: None,
            written_bytes: 0,
        }
    }

    /// Copies a value. Returns its file, that file as it is so far, and the value's place in it.
    pub fn append(
        &mut self,
        value: LargeValue,
        pieces: impl FnOnce(Take) -> notree_formats::Result<()>,
    ) -> Result<(&Arc<RunFile>, ValueFile, LargeValue)> {
        let is_full = self.open.as_ref().is_some_and(|(_, writer)| writer.end() >= self.file_bytes);
        if is_full && self.expected_bytes >= self.least_bytes {
            self.finish()?;
        }
        let (run_file, writer) = match &mut self.open {
            Some(open) => open,
            none => {
                let (run_file, file) = self.files.create_value_file()?;
                let writer = ValueFileWriter::new(file, run_file.salt(), self.zstd_level);
                none.insert((run_file, writer))
            }
        };
        let copy = writer.append(value.len.into(), pieces)?;
        self.expected_bytes = self.expected_bytes.saturating_sub(value.stored_bytes.into());
        self.written_bytes += u64::from(copy.stored_bytes);
        let (id, len, zstd_level) = (run_file.id, writer.end(), self.zstd_level);
        Ok((run_file, ValueFile { id, len, full_bytes: len - Beginning::END, zstd_level }, copy))
    }

    /// Ends the file that is being written.
    pub fn finish(&mut self) -> Result<()> {
        Ok(self.open.take().map_or(Ok(()), |(_, writer)| writer.finish())?)
    }
}
