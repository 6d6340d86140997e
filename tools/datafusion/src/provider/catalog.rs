//! All the tables of a store.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::{CatalogProvider, SchemaProvider, TableProvider};
use datafusion::error::Result;
use notree::Store;

use super::settings::Settings;
use super::snapshots::Snapshots;
use super::table::Provider;
use crate::error::external;

/// DataFusion's name for the schema in which it looks by default.
pub(crate) const SCHEMA: &str = "public";

/// The tables that a store has when a query is planned. A query reads one snapshot of them all.
///
/// It is a catalogue with the one schema `public`, and can also serve as a schema in another.
///
/// ```
/// use std::sync::Arc;
///
/// use notree::{Schema, Store, Type};
/// use notree_datafusion::Catalog;
/// use notree_datafusion::datafusion::prelude::SessionContext;
///
/// # let folder = tempfile::tempdir()?;
/// let store = Store::open(folder.path())?;
/// let schema = Schema::builder().column("n", Type::Integer).build()?;
/// store.create_table("numbers", schema)?.insert(&[7.into()])?;
///
/// let context = SessionContext::new();
/// context.register_catalog("db", Arc::new(Catalog::new(&store)));
/// let count = async { context.sql("SELECT n FROM db.public.numbers").await?.count().await };
/// assert_eq!(tokio::runtime::Runtime::new()?.block_on(count)?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Catalog {
    snapshots: Arc<Snapshots>,
    settings: Settings,
}

impl Catalog {
    /// The catalogue of a store.
    pub fn new(store: &Store) -> Self {
        Self::with_settings(store, Settings::default())
    }

    pub(crate) fn with_settings(store: &Store, settings: Settings) -> Self {
        Self { snapshots: Snapshots::new(store), settings }
    }
}

impl CatalogProvider for Catalog {
    fn schema_names(&self) -> Vec<String> {
        vec![SCHEMA.to_owned()]
    }

    fn schema(&self, name: &str) -> Option<Arc<dyn SchemaProvider>> {
        (name == SCHEMA).then(|| Arc::new(self.clone()) as _)
    }
}

#[async_trait]
impl SchemaProvider for Catalog {
    fn table_names(&self) -> Vec<String> {
        self.snapshots.store.tables()
    }

    async fn table(&self, name: &str) -> Result<Option<Arc<dyn TableProvider>>> {
        if !self.table_exist(name) {
            return Ok(None);
        }
        let provider = Provider::sharing(self.snapshots.clone(), name, self.settings.clone());
        Ok(Some(Arc::new(provider.map_err(external)?)))
    }

    fn table_exist(&self, name: &str) -> bool {
        self.table_names().iter().any(|table| table == name)
    }
}
