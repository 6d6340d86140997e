//! Copies in scratch space. They have no name, so they go away however the process ends.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::sync::{Mutex, PoisonError};

use notree_formats::fs::{temporary_folder, unnamed_file};

use crate::error::{Error, ErrorKind, Result};
use crate::resources::Meter;

type Recipe = dyn Fn(&Meter, &mut dyn Write) -> Result<()> + Send + Sync;

/// A copy that is made again if it is needed after it was released.
pub struct ScratchCopy {
    recipe: Box<Recipe>,
    file: Mutex<Option<File>>,
}

impl ScratchCopy {
    pub fn new(
        recipe: impl Fn(&Meter, &mut dyn Write) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self { recipe: Box::new(recipe), file: Mutex::default() }
    }

    pub fn file(&self, meter: &Meter) -> Result<File> {
        let mut kept = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let file = match kept.take() {
            Some(file) => file,
            None => fill("it", |output| (self.recipe)(meter, output))?,
        };
        Ok(reopen(kept.insert(file))?)
    }

    pub fn release(&self) {
        self.file.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

/// A new copy of what is called `name`, with the bytes that `write` gives.
pub fn fill(name: &str, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<File> {
    let folder = temporary_folder();
    let filled = unnamed_file(&folder).map_err(Error::from).and_then(|file| {
        let mut output = io::BufWriter::with_capacity(128 << 10, file);
        write(&mut output)?;
        Ok(output.into_inner().map_err(io::IntoInnerError::into_error)?)
    });
    filled.map_err(|cause| match cause.kind() {
        ErrorKind::Io(_) => cause.context(format_args!(
            "cannot copy {name} into {} (NOTREE_TMPDIR chooses the folder)",
            folder.display()
        )),
        _ => cause,
    })
}

pub fn reopen(copy: &File) -> io::Result<File> {
    let mut file = copy.try_clone()?;
    file.rewind()?;
    Ok(file)
}
