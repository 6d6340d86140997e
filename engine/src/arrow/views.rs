//! Gathers text as string views, in which a row of a dictionary takes no copy of its text.
//!
//! Invariant: each view is that of a `str`, and a long one points at its copy in `bytes`.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::{NullBufferBuilder, make_view};
use arrow_array::{ArrayRef, StringViewArray};
use arrow_buffer::Buffer;
use notree_formats::columns::{Data, Strings, Vector};

use super::buffers::{extend_nulls, take};

/// A view holds text of up to this length itself.
const INLINE_BYTES: usize = 12;

const OF_NO_TEXT: u128 = 0;

pub(super) struct TextViews {
    views: Vec<u128>,
    bytes: Vec<u8>,
    nulls: NullBufferBuilder,
}

impl TextViews {
    pub fn new() -> Self {
        Self { views: Vec::new(), bytes: Vec::new(), nulls: NullBufferBuilder::new(0) }
    }

    /// Appends some rows of a vector of text, and counts the bytes that they take beside their views.
    pub fn extend(&mut self, vector: &Vector, rows: Range<usize>) -> usize {
        let bytes_before = self.bytes.len();
        match vector.data() {
            Data::Coded { codes, dictionary } if dictionary.count() <= rows.len() => {
                let entries = self.views_of(dictionary);
                // The code of a null may be any number.
                let view = |&code: &u32| entries.get(code as usize).copied().unwrap_or(OF_NO_TEXT);
                self.views.extend(codes[rows.clone()].iter().map(view));
            }
            _ => vector.for_each_text(rows.clone(), |text| {
                self.views.push(view_of(text.unwrap_or_default(), &mut self.bytes));
            }),
        }
        extend_nulls(&mut self.nulls, vector, rows);
        self.bytes.len() - bytes_before
    }

    #[expect(unsafe_code, reason = "checking each view again takes longer than making it")]
    pub fn finish(&mut self) -> ArrayRef {
        let (views, nulls) = (take(&mut self.views), self.nulls.finish());
        assert!(nulls.as_ref().is_none_or(|nulls| nulls.len() == views.len()));
        assert!(i32::try_from(self.bytes.len()).is_ok());
        let buffers = Arc::from([Buffer::from_vec(take(&mut self.bytes))]);
        // SAFETY: every view is empty or from `view_of`, which is given UTF-8 and has put any long
        // text where the view points. By the assertions, no offset was cut short, and there is a
        // bit for each view.
        Arc::new(unsafe { StringViewArray::new_unchecked(views.into(), buffers, nulls) })
    }

    fn views_of(&mut self, dictionary: &Strings) -> Vec<u128> {
        let text = dictionary.texts();
        let view = |entry| view_of(text(entry).expect("its values are valid"), &mut self.bytes);
        (0..dictionary.count()).map(view).collect()
    }
}

#[inline]
fn view_of(text: &str, bytes: &mut Vec<u8>) -> u128 {
    let view = make_view(text.as_bytes(), 0, bytes.len() as u32);
    if text.len() > INLINE_BYTES {
        bytes.extend_from_slice(text.as_bytes());
    }
    view
}
