//! Where bytes come from, unpacked. A file is open only while it is read, so any number can be
//! loaded.

mod allowance;
mod archive;
mod compression;
mod member;
mod scratch;
mod stored;
mod streams;

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use self::allowance::Allowance;
pub use self::archive::{Archive, Package, is_zip};
pub use self::compression::Compression;
pub use self::member::Member;
use self::scratch::ScratchCopy;
pub use self::stored::cannot_read;
use self::stored::{Span, Stored};
use self::streams::Streams;
use crate::error::{Error, Result};
use crate::options::ReadOptions;
use crate::resources::{Meter, Phase, Resources};

/// What tells every kind of compression.
const MAGIC_BYTES: u64 = 10;

/// A file, a pipe's contents or a member of an archive.
#[derive(Clone)]
pub struct Source {
    name: String,
    /// What a whole reading counts on its meter.
    pub size_bytes: u64,
    pub compression: Option<Compression>,
    /// Whether its bytes are those of a zip archive as they stand.
    pub is_zip: bool,
    holder: Holder,
    /// The part of the holder that it is, if that is an archive.
    member: Option<Member>,
    allowance: Allowance,
    memory_bytes: usize,
}

#[derive(Clone)]
enum Holder {
    Stored(Arc<Stored>),
    Copy(Arc<ScratchCopy>),
}

impl Source {
    /// The path `-` is standard input.
    pub fn new(path: &Path, options: &ReadOptions, resources: &Resources) -> Result<Self> {
        let stored = Stored::new(path, resources)?;
        let start = read_start(Span::whole(stored.file()?), MAGIC_BYTES)
            .map_err(|cause| stored.cannot_read(cause))?;
        let compression = Compression::detect(&start);
        Ok(Self {
            name: stored.name.clone(),
            size_bytes: stored.size_bytes,
            compression,
            is_zip: is_zip(&start),
            allowance: Allowance::new(options.max_unpacked_bytes, stored.size_bytes, compression),
            holder: Holder::Stored(Arc::new(stored)),
            member: None,
            memory_bytes: resources.memory_bytes,
        })
    }

    /// Its table of contents. It must be a zip archive that is not compressed further.
    pub fn archive(&self) -> Result<Archive> {
        Archive::read(self.file()?)
    }

    /// Some members of its [archive](Self::archive). Together they have its allowance.
    pub fn members<'a>(&self, members: impl IntoIterator<Item = &'a Member>) -> Result<Vec<Self>> {
        let members = Vec::from_iter(members);
        let stated_bytes = members.iter().map(|member| member.unpacked_bytes);
        let checked = self.allowance.check(stated_bytes.fold(0, u64::saturating_add));
        checked.map_err(|cause| Error::from(cause).in_file(self))?;
        let open = |member: &Member| {
            let mut source = Self {
                name: format!("{self}/{}", member.name),
                size_bytes: member.packed_bytes,
                is_zip: false,
                member: Some(member.clone()),
                allowance: self.allowance.for_another_part(),
                ..self.clone()
            };
            let start = source.start(MAGIC_BYTES).map_err(|cause| cause.in_file(&source))?;
            source.compression = Compression::detect(&start);
            Ok(source)
        };
        members.into_iter().map(open).collect()
    }

    /// Whether the file's name has one of these endings, also before that of a compressor.
    pub fn has_ending(&self, endings: &[&str]) -> bool {
        let name = self.name.rsplit('/').next().unwrap_or_default().to_lowercase();
        name.split('.').skip(1).any(|ending| endings.contains(&ending))
    }

    /// The first of the unpacked bytes.
    pub fn start(&self, bytes: u64) -> Result<Vec<u8>> {
        Ok(read_start(self.open(&Meter::unobserved())?, bytes)?)
    }

    /// For formats that are not read from start to end.
    pub fn unpack(&mut self, resources: &Resources) -> Result<()> {
        if self.compression.is_none() && self.member.is_none() {
            return Ok(());
        }
        let packed = self.clone();
        self.replace(resources, move |meter, output| {
            io::copy(&mut packed.open(meter)?, output)?;
            Ok(())
        })
    }

    /// From now on its bytes are those that `write` gives, which must be the same each time.
    pub fn replace(
        &mut self,
        resources: &Resources,
        write: impl Fn(&Meter, &mut dyn Write) -> Result<()> + Send + Sync + 'static,
    ) -> Result<()> {
        let allowance = self.allowance.clone();
        let copy = ScratchCopy::new(move |meter, output| {
            write(meter, &mut allowance.limit_writes(output))
        });
        self.size_bytes = copy.file(&resources.begin(Phase::Receiving, None))?.metadata()?.len();
        (self.holder, self.member, self.compression) = (Holder::Copy(Arc::new(copy)), None, None);
        Ok(())
    }

    /// Gives up any copy that can be made again, since each takes one of the few files that a
    /// process may have open.
    pub fn release_copy(&self) {
        if let Holder::Copy(copy) = &self.holder {
            copy.release();
        }
    }

    /// Reads the unpacked bytes from their start, and counts the packed ones on `meter`.
    pub fn open(&self, meter: &Meter) -> Result<Box<dyn Read>> {
        let file = self.file()?;
        let bytes: Box<dyn Read> = match &self.member {
            Some(member) => member.open(file, meter, self.memory_bytes)?,
            None => Box::new(meter.count_reads(Span::whole(file))),
        };
        Ok(match self.compression {
            Some(compression) => {
                self.allowance.limit_reads(Streams::new(compression, bytes, self.memory_bytes))
            }
            None if self.member.is_some() => self.allowance.limit_reads(bytes),
            None => bytes,
        })
    }

    /// The bytes as they are stored. They are its own once it is [unpacked](Self::unpack).
    pub fn file(&self) -> Result<File> {
        match &self.holder {
            Holder::Stored(stored) => stored.file(),
            Holder::Copy(copy) => copy.file(&Meter::unobserved()),
        }
    }
}

fn read_start(input: impl Read, bytes: u64) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    input.take(bytes).read_to_end(&mut start)?;
    Ok(start)
}

impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}
