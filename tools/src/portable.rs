//! Types and schemas as JSON, for the processes that share a load.

use anyhow::Result;
use notree::{Schema, Type};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{import, names};

/// A type, by the name that `--type` takes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Named(#[serde(with = "self")] pub Type);

pub fn serialize<S: Serializer>(value_type: &Type, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value_type)
}

pub fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Type, D::Error> {
    import::parse_type(&String::deserialize(deserializer)?)
        .ok_or_else(|| D::Error::custom("no such type"))
}

#[derive(Serialize, Deserialize)]
pub struct PortableSchema {
    columns: Vec<(String, Named)>,
    key: Vec<String>,
}

impl PortableSchema {
    pub fn new(schema: &Schema) -> Self {
        let columns = schema
            .columns()
            .iter()
            .map(|column| (column.name().into(), Named(column.value_type())));
        Self {
            columns: columns.collect(),
            key: names::of_key(schema).into_iter().map(Into::into).collect(),
        }
    }

    pub fn to_schema(&self) -> Result<Schema> {
        let columns = self.columns.iter();
        Ok(columns
            .fold(Schema::builder(), |schema, (name, named)| schema.column(name, named.0))
            .key(&self.key)
            .build()?)
    }
}
