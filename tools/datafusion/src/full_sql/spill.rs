//! Has DataFusion spill to the store's scratch space, in files that are gone however the process ends.

use std::fs::File;
use std::io::{self, Write};
use std::iter;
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

/// It is written from its start to its end. It may be read meanwhile, so a reader does not know its length.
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
        let (file, mut offset) = (self.0.clone(), 0);
        let mut read = move || {
            let mut piece = vec![0; READ_BYTES];
            let length = file.read_at(&mut piece, offset)?;
            piece.truncate(length);
            offset += length as u64;
            Ok((length > 0).then(|| piece.into()))
        };
        Ok(Box::pin(stream::iter(iter::from_fn(move || read().transpose()))))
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

#[cfg(test)]
mod tests {
    use futures::{FutureExt, StreamExt};

    use super::*;

    #[test]
    fn a_reader_gets_what_is_written_after_it_has_begun() {
        let file = ScratchSpace.create_temp_file("test").unwrap();
        let (mut writer, mut reader) = (file.open_writer().unwrap(), file.read_stream().unwrap());
        let mut next = || reader.next().now_or_never().unwrap().map(Result::unwrap);
        for piece in ["first", "second"] {
            writer.write_all(piece.as_bytes()).unwrap();
            assert_eq!(next().unwrap(), piece);
        }
        assert_eq!(next(), None);
    }
}
