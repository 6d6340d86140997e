//! Unpacks compressed streams that follow one another. Each must be whole, and nothing but zeros
//! may lie between or after them.

use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lz4_flex::frame::FrameDecoder;
use lzma_rust2::XzReader;

use super::compression::{Compression, bad_data, explain, is_skippable_frame};

/// The window that is allowed under any budget. It is zstd's own default, and twice that of `xz
/// -9`.
const LEAST_WINDOW_BYTES: usize = 128 << 20;

type Rest = BufReader<Box<dyn Read>>;

/// The first bytes of a stream, which have been looked at, and all that follows them.
type Packed = Chain<Cursor<Vec<u8>>, Rest>;

pub struct Streams {
    compression: Compression,
    max_window_bytes: usize,
    state: State,
}

enum State {
    Between(Rest),
    Within(Box<Decoder>),
    Ended,
}

enum Decoder {
    Gzip(GzDecoder<Packed>),
    Zstd(zstd::Decoder<'static, Packed>),
    Bzip2(BzDecoder<Packed>),
    Xz(Box<XzReader<Packed>>),
    Lz4(FrameDecoder<Unending>),
}

impl Streams {
    pub fn new(compression: Compression, packed: Box<dyn Read>, memory_bytes: usize) -> Self {
        Self {
            compression,
            max_window_bytes: memory_bytes.max(LEAST_WINDOW_BYTES),
            state: State::Between(BufReader::with_capacity(128 << 10, packed)),
        }
    }

    fn read_on(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let State::Within(decoder) = &mut self.state {
                let length = decoder.read(buffer)?;
                if length > 0 || buffer.is_empty() {
                    return Ok(length);
                }
            }
            self.state = match std::mem::replace(&mut self.state, State::Ended) {
                State::Between(rest) => self.begin_next(rest)?,
                State::Within(decoder) => State::Between(decoder.into_packed().into_inner().1),
                State::Ended => return Ok(0),
            };
        }
    }

    fn begin_next(&self, mut rest: Rest) -> io::Result<State> {
        skip_zeros(&mut rest)?;
        let (compression, mut start) = (self.compression, Vec::new());
        rest.by_ref().take(4).read_to_end(&mut start)?;
        if start.is_empty() {
            Ok(State::Ended)
        } else if is_skippable_frame(&start) {
            skip_frame(&mut rest)?;
            Ok(State::Between(rest))
        } else if start.starts_with(compression.magic()) {
            Ok(State::Within(Box::new(self.decoder(Cursor::new(start).chain(rest))?)))
        } else if compression.magic().starts_with(&start) {
            Err(io::ErrorKind::UnexpectedEof.into())
        } else {
            rest.take(12).read_to_end(&mut start)?;
            Err(bad_data(format!(
                "other bytes follow the end of the {compression} data, beginning with \"{}\"",
                start.escape_ascii()
            )))
        }
    }

    fn decoder(&self, packed: Packed) -> io::Result<Decoder> {
        Ok(match self.compression {
            Compression::Gzip => Decoder::Gzip(GzDecoder::new(packed)),
            Compression::Bzip2 => Decoder::Bzip2(BzDecoder::new(packed)),
            Compression::Lz4 => Decoder::Lz4(FrameDecoder::new(Unending(packed))),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?.single_frame();
                decoder.window_log_max(self.max_window_bytes.ilog2().min(31))?;
                Decoder::Zstd(decoder)
            }
            Compression::Xz => {
                // The decoder counts its own few tables beside the window.
                let limit_kibibytes = (self.max_window_bytes >> 10) + 1024;
                let limit_kibibytes = limit_kibibytes.try_into().unwrap_or(u32::MAX);
                Decoder::Xz(Box::new(XzReader::new_mem_limit(packed, false, limit_kibibytes)))
            }
        })
    }

    fn explain(&self, cause: io::Error) -> io::Error {
        // The decoders have no kind of error for this, only words.
        let (words, example) = match self.compression {
            Compression::Zstd => ("too much memory", "zstd --long=30 needs --memory 1GiB"),
            Compression::Xz => ("memory too big", "xz --lzma2=dict=1GiB needs --memory 1GiB"),
            _ => return explain(self.compression, cause),
        };
        if !cause.to_string().contains(words) {
            return explain(self.compression, cause);
        }
        bad_data(format!(
            "the {} data was written with a window that is too large for the limit of {} MiB; \
             --memory raises it ({example})",
            self.compression,
            self.max_window_bytes >> 20
        ))
    }
}

impl Read for Streams {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_on(buffer).map_err(|cause| self.explain(cause))
    }
}

impl Decoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            _ if buffer.is_empty() => Ok(0),
            Self::Gzip(decoder) => decoder.read(buffer),
            Self::Zstd(decoder) => decoder.read(buffer),
            Self::Bzip2(decoder) => decoder.read(buffer),
            Self::Xz(decoder) => decoder.read(buffer),
            Self::Lz4(decoder) => decoder.read(buffer),
        }
    }

    fn into_packed(self) -> Packed {
        match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
            Self::Xz(decoder) => decoder.into_inner(),
            Self::Lz4(decoder) => decoder.into_inner().0,
        }
    }
}

/// The decoder of lz4 takes the end of its input for that of the frame, wherever a block could
/// begin.
struct Unending(Packed);

impl Read for Unending {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if !buffer.is_empty() => Err(io::Error::other("a frame has no end")),
            length => Ok(length),
        }
    }
}

/// Tapes and some tools fill up a file's last block.
fn skip_zeros(rest: &mut Rest) -> io::Result<()> {
    loop {
        let zeros = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(());
        }
        rest.consume(zeros);
    }
}

fn skip_frame(rest: &mut Rest) -> io::Result<()> {
    let mut length = [0; 4];
    rest.read_exact(&mut length)?;
    let length = u64::from(u32::from_le_bytes(length));
    let skipped = io::copy(&mut rest.take(length), &mut io::sink())?;
    if skipped == length { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}
