//! Public types as JSON, for the processes that share a load. The form is private, so the types do
//! not implement serde's traits themselves.

use notree::{Schema, Type};
use notree_formats::typed::definition;
use notree_text::names;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::decimal_mark::DecimalMark;
use crate::error::{Error, Result};
use crate::options::{Quoting, parse_type};

/// A type, by the name that `--type` takes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct NamedType(#[serde(with = "self")] pub Type);

pub fn serialize<S: Serializer>(value_type: &Type, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value_type)
}

pub fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Type, D::Error> {
    parse_type(&String::deserialize(deserializer)?).ok_or_else(|| D::Error::custom("no such type"))
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "DecimalMark")]
pub enum DecimalMarkNames {
    Point,
    Comma,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Quoting")]
pub enum QuotingNames {
    Double,
    Backslash,
    Single,
    None,
}

#[derive(Serialize, Deserialize)]
pub struct PortableSchema {
    columns: Vec<(String, NamedType)>,
    key: Vec<String>,
    /// All of it as a store keeps it, where the above are not enough: for rules, and for the places
    /// of an altered table's columns.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    definition: Option<Vec<u8>>,
}

impl PortableSchema {
    pub fn new(schema: &Schema) -> Self {
        let columns = schema
            .columns()
            .iter()
            .map(|column| (column.name().into(), NamedType(column.value_type())));
        let key = names::of_key(schema).into_iter().map(Into::into).collect();
        let plain = Self { columns: columns.collect(), key, definition: None };
        let whole = definition::encode(schema, 0);
        let is_enough = plain.to_schema().is_ok_and(|read| definition::encode(&read, 0) == whole);
        Self { definition: (!is_enough).then_some(whole), ..plain }
    }

    pub fn to_schema(&self) -> Result<Schema> {
        if let Some(definition) = &self.definition {
            return definition::schema(definition).map_err(Error::codec);
        }
        let mut builder = Schema::builder().key(&self.key);
        for (name, NamedType(value_type)) in &self.columns {
            builder = builder.column(name, *value_type);
        }
        builder.build().map_err(Error::codec)
    }
}

/// A schema as text that another process can read.
pub fn schema_to_json(schema: &Schema) -> String {
    serde_json::to_string(&PortableSchema::new(schema)).expect("it is names and lists")
}

/// Reads what [`schema_to_json`] wrote.
pub fn schema_from_json(json: &str) -> Result<Schema> {
    serde_json::from_str::<PortableSchema>(json).map_err(Error::codec)?.to_schema()
}
