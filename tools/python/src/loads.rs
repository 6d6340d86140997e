//! What a load is asked to do, and the load of Arrow data.

use std::path::PathBuf;

use notree::{Error, Rules, Store, TableLoader};
use notree_files::internal::{Declaration, declared_text};
use notree_files::{Load, Observer, Phase, Resources};
use notree_text::names;
use pyo3::prelude::*;

use crate::c_stream::Stream;
use crate::definitions::{self, GivenRules};
use crate::errors::Result;
use crate::options::{self, NamedOption};
use crate::streams;
use crate::watcher::Watcher;

/// The arguments of `Store.load` that apply to all kinds of data.
#[derive(FromPyObject)]
pub struct Request {
    pub name: String,
    key: Vec<String>,
    /// Whether a new table takes the key and the rules that the data declare.
    takes_declared: bool,
    rules: GivenRules,
    on_conflict: String,
    replace: bool,
}

impl Request {
    pub fn for_files(
        self,
        files: Vec<PathBuf>,
        rejects: Option<PathBuf>,
        reading: &[NamedOption],
        resources: Resources,
    ) -> Result<Load> {
        let load = Load::new(self.name, files)
            .key(self.key.iter().flat_map(|names| options::column_names(names)))
            .declared_key(self.takes_declared)
            .on_conflict(options::conflict_rule_for_files(&self.on_conflict)?)
            .rules(self.rules.parse()?)
            .replace(self.replace)
            .options(options::read_options(reading)?)
            .resources(resources);
        Ok(rejects.into_iter().fold(load, Load::rejects))
    }

    /// The key must be that of the table, if the table stays.
    pub fn load_stream(self, store: &Store, stream: Stream, watcher: &Watcher) -> Result<()> {
        let on_conflict = options::conflict_rule_for_streams(&self.on_conflict)?;
        let mut loader = self.loader(store, &stream.schema())?;
        loader.on_conflict(on_conflict)?;
        streams::load(stream, &mut loader, watcher)?;
        watcher.phase_began(Phase::Committing, None);
        watcher.check()?;
        Ok(loader.finish()?)
    }

    fn loader(self, store: &Store, columns: &arrow_schema::Schema) -> Result<TableLoader> {
        let Self { name, key, takes_declared, rules, replace, .. } = self;
        let rules = rules.parse()?;
        let old = match store.table(&name) {
            Err(Error::NoSuchTable { .. }) => None,
            table if replace => table.ok(),
            table => {
                let table = table?;
                rules.check_against(table.schema().rules())?;
                return Ok(table.loader()?);
            }
        };
        let all = Vec::from_iter(columns.fields().iter().map(|field| field.name()));
        let declaration =
            Declaration::read(declared_text(columns).filter(|_| takes_declared), &all)?;
        let schema = |rules: &Rules| {
            let (key, rules) = declaration.complete(&key, rules)?;
            let spelled = |name: &String| {
                names::find("column", name, &all).map_or(name, |at| all[at]).clone()
            };
            definitions::schema_of_arrow(columns, &Vec::from_iter(key.iter().map(spelled)), rules)
        };
        let kept = old
            .as_ref()
            .map(|old| old.schema().rules())
            .filter(|kept| rules.is_empty() && !kept.is_empty());
        let schema = match kept {
            Some(kept) => {
                // Any fault that is left after this is one of the rules.
                schema(&rules)?;
                let context = format!(
                    "a table that is replaced keeps its rules ({kept}), unless it is given others \
                     or dropped first"
                );
                schema(kept).map_err(|failure| failure.context(context))?
            }
            None => schema(&rules)?,
        };
        Ok(if replace {
            store.replacing_loader(&name, schema)
        } else {
            store.table_loader(&name, schema)
        }?)
    }
}
