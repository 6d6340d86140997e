//! What the stretches of one segment share.

use std::sync::Arc;

use crate::store::read::reader::Reader;
use crate::store::read::spec::StreamSpec;
use crate::store::version::Level;

#[derive(Debug)]
pub(super) struct Setting {
    pub reader: Arc<Reader>,
    pub spec: StreamSpec,
    /// The sorted intervals that are not of the base.
    pub delta: Vec<Level>,
    /// The positions of the columns that are read, in order.
    pub columns: Arc<[usize]>,
}
