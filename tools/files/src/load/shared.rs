//! A load whose files are read by different processes. Each file is surveyed, one process joins the
//! surveys, and each file is then converted under its assignment. So every cell still has its say
//! in the types, and the table is the one that a single process would make.
//!
//! Surveys and assignments travel between the processes as JSON.

use std::collections::HashMap;
use std::path::Path;

use notree::{Part, Rules, Schema, StoreBuilder};
use serde::{Deserialize, Serialize};

use crate::cell_reader::CellReader;
use crate::constraints::{Constraints, TargetTable};
use crate::error::{Error, Result};
use crate::input::{Input, Pass, Syntax};
use crate::options::ReadOptions;
use crate::passes::{Import, Layout, LayoutBuilder, Reading, Survey, Surveyor, add_path_cells};
use crate::portable::PortableSchema;
use crate::resources::{Meter, Resources};
use crate::rules;

/// What the processes of one load have in common.
#[derive(Debug)]
pub struct SharedLoad {
    /// The key's columns.
    pub key: Vec<String>,
    /// The table's rules, as for [`Load::rules`](crate::Load::rules).
    pub rules: Rules,
    /// The table's schema, if it exists.
    pub existing: Option<Schema>,
    /// How the files are read.
    pub options: ReadOptions,
    /// What this process may use.
    pub resources: Resources,
}

/// How one file is to be read.
#[derive(Serialize, Deserialize)]
struct Assignment {
    schema: PortableSchema,
    readers: Vec<CellReader>,
    mapping: HashMap<String, usize>,
    reading: Option<Reading>,
    rows: Option<u64>,
}

impl SharedLoad {
    /// The first pass over one file.
    pub fn survey(&self, file: &Path) -> Result<String> {
        let Self { options, resources, .. } = self;
        let mut constraints = self.constraints()?;
        let mut input = Input::open(file, options, &constraints, resources)?;
        constraints.name_columns(&input.header.names)?;
        input.check_has_key_and_version(&constraints)?;
        let pass = &Pass::new(resources, Meter::unobserved());
        let surveyor = Surveyor { options, constraints: &constraints, pass, skips_bad_rows: false };
        let mut survey = surveyor.survey(&mut input)?;
        survey.guesses = input.guesses.clone().followed_by(survey.guesses);
        add_path_cells(&mut survey, &input, options);
        serde_json::to_string(&survey).map_err(Error::codec)
    }

    /// An assignment for each survey.
    pub fn assign(&self, surveys: &[String]) -> Result<Vec<String>> {
        let surveys = surveys.iter().map(|json| serde_json::from_str(json).map_err(Error::codec));
        let surveys = surveys.collect::<Result<Vec<Survey>>>()?;
        let mut constraints = self.constraints()?;
        if let Some(first) = surveys.iter().find(|survey| !survey.columns.is_empty()) {
            let names = first.columns.iter().map(|column| column.name.clone());
            constraints.name_columns(&Vec::from_iter(names))?;
        }
        let details = Vec::from_iter(surveys.iter().map(|survey| (survey.reading, survey.rows)));
        let mut layout = LayoutBuilder::new(self.existing.as_ref());
        surveys.into_iter().try_for_each(|survey| layout.add(survey))?;
        let Layout { schema, readers, mappings, notes } =
            layout.finish(&self.options, &constraints)?;
        notes.iter().for_each(|note| self.resources.note(note));

        let assign = |(mapping, (reading, rows))| {
            let (schema, readers) = (PortableSchema::new(&schema), readers.clone());
            let assignment = Assignment { schema, readers, mapping, reading, rows };
            serde_json::to_string(&assignment).map_err(Error::codec)
        };
        mappings.into_iter().zip(details).map(assign).collect()
    }

    /// The second pass over one file, into a part in the builder's folder.
    pub fn write_part(&self, file: &Path, assignment: &str, builder: StoreBuilder) -> Result<Part> {
        let Self { options, resources, .. } = self;
        let Assignment { schema, readers, mapping, reading, rows } =
            serde_json::from_str(assignment).map_err(Error::codec)?;
        let (schema, constraints) = (schema.to_schema()?, self.constraints()?);
        let mut input = Input::open(file, options, &constraints, resources)?;
        if let (Syntax::Csv(csv), Some(reading)) = (&mut input.syntax, reading) {
            reading.apply_to(csv);
        }
        let layout = Layout { schema, readers, mappings: vec![mapping], notes: Vec::new() };
        let import =
            Import { inputs: vec![input], surveyed_rows: vec![rows], layout, options, resources };

        let mut writer = builder.part_writer(import.schema().clone())?;
        import.load(0, None, |rows| Ok(writer.loader().append(rows)?))?;
        Ok(writer.finish()?)
    }

    fn constraints(&self) -> Result<Constraints> {
        let Self { key, rules, existing, .. } = self;
        existing.iter().try_for_each(|schema| rules::check_are_of(rules, schema))?;
        let table = TargetTable {
            key,
            rules,
            existing: existing.as_ref(),
            stored: None,
            takes_declared: false,
            sorting: None,
        };
        Ok(Constraints::new(&self.options, table))
    }
}
