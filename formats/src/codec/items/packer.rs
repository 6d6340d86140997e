//! Chooses the form of the keys or the values in a series of blocks that are likely to be alike.

use super::template::Landmark;
use super::{Form, Items, lanes, learning, template};
use crate::codec::bits::Lengths;
use crate::key::shared_len;
use crate::vector::vectorized;

/// A template is learnt again if one item in so many lacks a landmark.
const ITEMS_PER_LACKING_LANDMARK: usize = 8;

/// Learning takes as long as packing dozens of blocks. So the wait before it doubles each time, up
/// to this many blocks.
const MAX_BLOCKS_BEFORE_LEARNING: u32 = 1 << 12;

#[derive(Debug)]
pub(crate) struct ItemsPacker {
    are_keys: bool,
    /// The one that did best in the last trial.
    form: Form,
    lanes: lanes::Packer,
    template: template::Packer,
    landmarks: Vec<Landmark>,
    is_template_poor: bool,
    blocks_since_learning: u32,
    blocks_before_learning: u32,
}

impl ItemsPacker {
    /// Keys must come in order.
    pub fn new(are_keys: bool) -> Self {
        Self {
            are_keys,
            form: Form::Plain,
            lanes: lanes::Packer::default(),
            template: template::Packer::default(),
            landmarks: Vec::new(),
            is_template_poor: true,
            blocks_since_learning: 0,
            blocks_before_learning: 0,
        }
    }

    /// Whether each block repeats a template, and so had better be large.
    pub fn has_template(&self) -> bool {
        self.form == Form::Fields && !self.are_keys && !self.landmarks.is_empty()
    }

    /// Notes that a block was packed in another way.
    pub fn skip_block(&mut self) {
        self.blocks_since_learning = self.blocks_since_learning.saturating_add(1);
    }

    /// Appends the items in the form that did best in the last trial, or in this one.
    pub fn pack(&mut self, items: Items, is_trial: bool, out: &mut Vec<u8>) {
        self.skip_block();
        if items.count() == 0 {
            return self.pack_as(Form::Plain, items, out);
        }
        if is_trial {
            self.form = self.try_all(items, out);
        }
        self.pack_as(self.form, items, out);
    }

    fn try_all(&mut self, items: Items, out: &mut Vec<u8>) -> Form {
        let start = out.len();
        let mut size_as = |form| {
            self.pack_as(form, items, out);
            out.drain(start..).len()
        };
        let mut best = (Form::Plain, size_as(Form::Plain));
        let has_enough_for_lanes = items.count() >= lanes::MIN_ITEMS;
        for form in has_enough_for_lanes.then_some(Form::Lanes).into_iter().chain([Form::Fields]) {
            // Each is slower than the one before, and must save enough to pay for that.
            let size = size_as(form);
            if size < best.1 - best.1 / 8 {
                best = (form, size);
            }
        }
        best.0
    }

    fn pack_as(&mut self, form: Form, items: Items, out: &mut Vec<u8>) {
        if form == Form::Fields {
            self.choose_landmarks(items);
        }
        out.push(form as u8);
        vectorized(
            #[inline(always)]
            || {
                let extremes = Lengths::put(out, items.lengths);
                match form {
                    Form::Plain => out.extend_from_slice(items.all_bytes()),
                    Form::Lanes => self.lanes.pack(items, extremes, self.are_keys, out),
                    Form::Fields => {
                        let lacking = self.template.pack(items, &self.landmarks, out);
                        self.is_template_poor = self.landmarks.is_empty()
                            || lacking * ITEMS_PER_LACKING_LANDMARK > items.count();
                    }
                }
            },
        );
    }

    /// The one landmark of keys is what they all begin with.
    fn choose_landmarks(&mut self, items: Items) {
        if self.are_keys {
            let (first, last) = (items.get(0), items.get(items.count() - 1));
            let prefix = &first[..shared_len(first, last)];
            self.landmarks.clear();
            self.landmarks.extend((!prefix.is_empty()).then(|| Landmark::new(prefix)));
        } else if self.is_template_poor && self.blocks_since_learning >= self.blocks_before_learning
        {
            (self.landmarks, self.template) = (learning::learn(items), template::Packer::default());
            self.blocks_since_learning = 0;
            self.blocks_before_learning =
                (2 * self.blocks_before_learning).clamp(1, MAX_BLOCKS_BEFORE_LEARNING);
        }
    }
}
