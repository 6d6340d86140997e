//! Has DataFusion spill to the store's scratch space, in files that are gone however the process ends.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::pin::Pin;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::common::{Result, exec_datafusion_err};
use datafusion::execution::{SpillFile, SpillWriter, TempFileFactory};
use futures::{Stream, stream};
use notree_formats::fs::{temporary_folder, unnamed_file};

const READ_BYTES: usize = 64 << 10;

pub(super) struct ScratchSpace;

/// It is written from its start to its end, and read at offsets.
#[derive(Clone)]
struct Spilled(Arc<File>);

impl TempFileFactory for ScratchSpace {
    fn create_temp_file(&self, _description: &str) -> Result<Arc<dyn SpillFile>> {
        let folder = temporary_folder();
        let file = unnamed_file(&folder).map_err(|cause| {
            exec_datafusion_err!("cannot create a scratch file in {}: {cause}", folder.display())
        })?;
        Ok(Arc::new(Spilled(file.into())))
    }
}

impl SpillFile for Spilled {
    fn size(&self) -> Option<u64> {
        self.0.metadata().ok().map(|metadata| metadata.len())
    }

    fn read_stream(&self) -> Result<Pin<Box<dyn Stream<Item = Result<Bytes>> + Send>>> {
        let (file, length) = (self.0.clone(), self.0.metadata()?.len());
        let read = move |offset: u64| {
            let mut piece = vec![0; (length - offset).min(READ_BYTES as u64) as usize];
            file.read_exact_at(&mut piece, offset)?;
            Ok(piece.into())
        };
        Ok(Box::pin(stream::iter((0..length).step_by(READ_BYTES).map(read))))
    }

    fn open_writer(&self) -> Result<Box<dyn SpillWriter>> {
        Ok(Box::new(self.clone()))
    }
}

impl Write for Spilled {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&*self.0).write(bytes).map_err(|cause| {
            let folder = temporary_folder();
            io::Error::new(cause.kind(), format!("cannot spill to {}: {cause}", folder.display()))
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl SpillWriter for Spilled {
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}
