//! A load whose files are read by different processes. Each file is surveyed, one process joins the
//! surveys, and each file is then converted under its assignment. So every cell still has its say in
//! the types, and the table is the one that a single process would make.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::flags::Quoting;
use super::input::Syntax;
use super::layout::{Draft, Layout};
use super::reading::Reading;
use super::survey::{Survey, Surveyor};
use super::wishes::Wishes;
use super::{Flags, Import, Target, open_one, pass};
use crate::options::Options;
use crate::portable::PortableSchema;

/// How one file is to be read.
#[derive(Serialize, Deserialize)]
pub struct Assignment {
    schema: PortableSchema,
    readings: Vec<Reading>,
    mapping: HashMap<String, usize>,
    quoting: Option<Quoting>,
    rows: Option<u64>,
}

pub fn survey(path: &Path, target: Target<'_>, flags: &Flags, options: &Options) -> Result<Survey> {
    let (bar, mut wishes) =
        (indicatif::ProgressBar::hidden(), Wishes::new(flags, target.key, target.existing));
    let mut input = open_one(path, flags, &wishes, &bar)?;
    wishes.name_key(&input.header.names);
    wishes.check(&input)?;
    Surveyor { flags, wishes: &wishes, pass: &pass(&bar, options), passes_bad_rows: false }
        .survey(&mut input)
}

pub fn assign(
    surveys: Vec<Survey>,
    target: Target<'_>,
    flags: &Flags,
    options: &Options,
) -> Result<Vec<Assignment>> {
    let (mut draft, mut wishes) =
        (Draft::new(target.existing), Wishes::new(flags, target.key, target.existing));
    if let Some(first) = surveys.iter().find(|survey| !survey.columns.is_empty()) {
        wishes.name_key(&Vec::from_iter(first.columns.iter().map(|column| column.name.clone())));
    }
    let details = Vec::from_iter(surveys.iter().map(|survey| (survey.quoting, survey.rows)));
    surveys.into_iter().try_for_each(|survey| draft.add(survey))?;
    let Layout { schema, readings, mappings, notes } = draft.finish(flags, &wishes)?;
    notes.iter().for_each(|note| options.note(note));
    let assign = |(mapping, (quoting, rows))| Assignment {
        schema: PortableSchema::new(&schema),
        readings: readings.clone(),
        mapping,
        quoting,
        rows,
    };
    Ok(mappings.into_iter().zip(details).map(assign).collect())
}

impl<'a> Import<'a> {
    pub fn assigned(
        path: &Path,
        target: Target<'_>,
        assignment: Assignment,
        flags: &'a Flags,
        options: &'a Options,
    ) -> Result<Self> {
        let Assignment { schema, readings, mapping, quoting, rows } = assignment;
        let wishes = Wishes::new(flags, target.key, target.existing);
        let mut input = open_one(path, flags, &wishes, &indicatif::ProgressBar::hidden())?;
        if let (Syntax::Csv(csv), Some(quoting)) = (&mut input.syntax, quoting) {
            csv.dialect.quoting = quoting;
        }
        let layout = Layout {
            schema: schema.to_schema()?,
            readings,
            mappings: vec![mapping],
            notes: Vec::new(),
        };
        Ok(Self { inputs: vec![input], rows: vec![rows], layout, flags, options })
    }
}
