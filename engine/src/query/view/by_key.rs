//! Finds the rows of a view by their keys, through its key index.

use std::ops::Bound;

use notree_formats::key::{self, Cut, KeyRange};
use notree_formats::typed::record::Encoder;

use super::picked::Picked;
use super::state::{LeastLive, Pick, State};
use crate::query::stages::Stage;
use crate::{Result, Row, Schema, Value};

pub(super) fn get(state: &State, key: &[Value<'_>], least_live: LeastLive) -> Result<Option<Row>> {
    let mut encoder = Encoder::default();
    let key = encoder.key(state.generation.schema(), key)?;
    let number = state.key_index()?.get(key, state.version_count());
    let main = &state.generation.main;
    let pick = number.and_then(|number| state.pick_of(number));
    Ok(pick.filter(|&pick| !state.has_expired(pick, least_live)).map(|pick| match pick {
        Pick::Main { row, .. } => {
            (0..main.types.len()).map(|column| main.value(row, column)).collect()
        }
        Pick::Delta(index) => state.delta_row(index).clone(),
    }))
}

/// Rows with all the columns that the view holds, in key order.
pub(super) fn range(
    state: State,
    start: Bound<&[Value<'_>]>,
    end: Bound<&[Value<'_>]>,
    least_live: LeastLive,
) -> Result<Box<dyn Stage>> {
    let schema = state.generation.schema();
    let start = match start {
        Bound::Included(values) => keys_with(schema, values)?.start,
        Bound::Excluded(values) => keys_with(schema, values)?.end,
        Bound::Unbounded => keys_with(schema, &[])?.start,
    };
    let end = match end {
        Bound::Included(values) => keys_with(schema, values)?.end,
        Bound::Excluded(values) => keys_with(schema, values)?.start,
        Bound::Unbounded => Cut::End,
    };
    // An index that does not fit is an error of this call, and not of the first row.
    state.key_index()?;
    let columns = state.generation.columns();
    Ok(Picked::in_key_range(state, start..end, least_live).fetch(columns))
}

/// The keys whose leading columns have these values.
fn keys_with(schema: &Schema, values: &[Value<'_>]) -> Result<KeyRange> {
    let mut encoder = Encoder::default();
    let key = encoder.key_prefix(schema, values)?;
    let is_whole = values.len() == schema.key().len();
    Ok(if is_whole { Cut::before(key)..Cut::after(key) } else { key::starting_with(key) })
}
