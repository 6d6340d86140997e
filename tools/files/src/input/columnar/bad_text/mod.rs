//! Finds text that is not UTF-8. The decoders refuse a whole batch or dictionary for it, and name
//! neither column nor row, so the file is then read again with its text as bytes.

mod found;
mod ipc;
mod pages;

pub use self::found::BadText;
use super::container::Container;
use super::ipc::IpcDecoder;
use super::limits::Limits;
use crate::guard::without_panics;
use crate::input::source::Source;

/// `None` also if the file has other faults, for which the decoder's own error has to do.
pub fn find(
    container: Container,
    source: &Source,
    columns: &[usize],
    limits: Limits,
) -> Option<BadText> {
    let found = without_panics(|| match container {
        Container::Parquet => pages::find(source.file()?, columns),
        Container::ArrowFile => {
            ipc::find(IpcDecoder::of_file(source.file()?, columns.into(), limits)?)
        }
        Container::ArrowStream => {
            ipc::find(IpcDecoder::of_stream(source.file()?, columns.into(), limits)?)
        }
    });
    found.ok()?
}
