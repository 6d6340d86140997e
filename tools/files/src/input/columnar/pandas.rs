//! What pandas keeps in a file's metadata rather than in its columns.

use arrow_array::Int64Array;
use arrow_schema::extension::EXTENSION_TYPE_METADATA_KEY;
use arrow_schema::{DataType, Field, Schema};
use serde_json::{Value, json};

use super::fields::with_extension;

pub const PERIOD_EXTENSION: &str = "pandas.period";
pub const INTERVAL_EXTENSION: &str = "pandas.interval";

/// The description of a data frame. It is null if the file has none that can be read.
pub struct Frame(Value);

/// An index that counts in even steps, of which only the bounds are stored.
pub struct RangeIndex {
    pub name: String,
    pub rows: u64,
    start: i64,
    step: i64,
}

impl Frame {
    pub fn of(schema: &Schema) -> Self {
        let text = schema.metadata().get("pandas");
        Self(text.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default())
    }

    /// `None` also for an index without a name, which is only a row's position.
    pub fn range_index(&self) -> Option<RangeIndex> {
        let indexes = self.0["index_columns"].as_array()?;
        let index = indexes.iter().find(|index| index["kind"] == "range")?;
        let name = match &index["name"] {
            Value::Null => return None,
            Value::String(name) => name.clone(),
            other => other.to_string(),
        };
        let [start, stop, step] = ["start", "stop", "step"].map(|bound| index[bound].as_i64());
        let (start, stop, step) = (start?, stop?, step.filter(|&step| step != 0)?);
        let distance = if (stop > start) == (step > 0) { stop.abs_diff(start) } else { 0 };
        Some(RangeIndex { name, rows: distance.div_ceil(step.unsigned_abs()), start, step })
    }

    /// fastparquet writes periods as plain integers, and tells only here what they are.
    pub fn with_periods(&self, field: Field) -> Field {
        let is_plain = *field.data_type() == DataType::Int64 && field.metadata().is_empty();
        let Some(frequency) = is_plain.then(|| self.frequency(field.name())).flatten() else {
            return field;
        };
        let mut field = with_extension(field, PERIOD_EXTENSION);
        let parameters = json!({ "freq": frequency }).to_string();
        field.metadata_mut().insert(EXTENSION_TYPE_METADATA_KEY, parameters);
        field
    }

    fn frequency(&self, name: &str) -> Option<&str> {
        let column = self.0["columns"].as_array()?.iter().find(|column| column["name"] == name)?;
        column["numpy_type"].as_str()?.strip_prefix("period[")?.strip_suffix(']')
    }
}

impl RangeIndex {
    pub fn values(&self, rows_before: u64, rows: usize) -> Int64Array {
        // The product may overflow, though the sum lies between the bounds.
        let value = |row: u64| self.start.wrapping_add(self.step.wrapping_mul(row.cast_signed()));
        Int64Array::from_iter_values((rows_before..).take(rows).map(value))
    }
}

/// Whether pandas has made the name up, for an index that had none.
pub fn is_unnamed_index(name: &str) -> bool {
    name.starts_with("__index_level_") && name.ends_with("__")
}
