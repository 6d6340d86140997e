//! Runs the two passes over the files of one load.

use std::collections::HashSet;
use std::io::Write;

use notree::{Row, RowBuffer, Schema};
use notree_text::{names, with_thousands};

use super::convert::Converter;
use super::file_notes::FileNotes;
use super::layout::{Layout, LayoutBuilder};
use super::rejects::Rejects;
use super::survey::Survey;
use super::surveyor::Surveyor;
use crate::constraints::{Constraints, TargetTable};
use crate::declaration::Declaration;
use crate::error::{Error, Result};
use crate::input::{FileCounts, Input, Listing, Pass, Syntax, Visitor};
use crate::options::ReadOptions;
use crate::resources::{Phase, Resources};

/// So many inputs keep their copies in scratch space. Later ones make theirs anew for each pass.
const KEPT_COPIES: usize = 16;

/// Input that has been surveyed.
pub struct Import<'a> {
    pub inputs: Vec<Input>,
    /// How many rows the survey saw in each, unless it did not have to read it.
    pub surveyed_rows: Vec<Option<u64>>,
    pub layout: Layout,
    pub options: &'a ReadOptions,
    pub resources: &'a Resources,
}

/// What a load has read.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Loaded {
    /// The good rows, with those that repeat a key.
    pub rows: u64,
    /// The rows that were set aside.
    pub bad_rows: u64,
    /// The first rows, as many as a [preview](crate::PreparedLoad::preview) asked for.
    pub first_rows: Vec<Row>,
}

impl<'a> Import<'a> {
    /// The first pass.
    pub fn survey(
        files: &Listing,
        table: TargetTable<'_>,
        skips_bad_rows: bool,
        options: &'a ReadOptions,
        resources: &'a Resources,
    ) -> Result<Self> {
        let (mut inputs, constraints) = open(files, table, options, resources)?;
        let pass = Pass::new(resources, resources.begin(Phase::Checking, total_bytes(&inputs)));
        let surveyor = Surveyor { options, constraints: &constraints, pass: &pass, skips_bad_rows };
        let mut layout = LayoutBuilder::new(table.existing);
        let (mut surveyed_rows, mut last_description) = (Vec::new(), String::new());
        let mut notes = FileNotes::default();
        for (index, input) in inputs.iter_mut().enumerate() {
            let survey = surveyor.survey(input);
            release_copy(index, input);
            // A wrong guess is the likeliest cause of an error, so it is told even then.
            if input.description() != last_description {
                last_description = input.description();
                resources.detected(format_args!("{}: {last_description}", input.source));
            }
            for note in input.guesses.notes().filter_map(|note| notes.add(&input.source, note)) {
                resources.note(note);
            }
            let mut survey = survey?;
            let guesses = std::mem::take(&mut survey.guesses);
            for note in guesses.notes().filter_map(|note| notes.add(&input.source, note)) {
                resources.note(note);
            }
            add_path_cells(&mut survey, input, options);
            surveyed_rows.push(survey.rows);
            layout.add(survey)?;
        }
        drop(pass);
        notes.repeats().chain(note_on_path_columns(&inputs)).for_each(|note| resources.note(note));
        let layout = layout.finish(options, &constraints)?;
        layout.notes.iter().for_each(|note| resources.note(note));
        Ok(Self { inputs, surveyed_rows, layout, options, resources })
    }

    pub fn schema(&self) -> &Schema {
        &self.layout.schema
    }

    /// The second pass. It gives all rows to `take` in their order, and keeps a copy of the
    /// `first_rows`. Without `rejects`, a bad row is an error.
    pub fn load(
        &self,
        first_rows: usize,
        rejects: Option<&mut dyn Write>,
        mut take: impl FnMut(&RowBuffer<'_>) -> Result<()>,
    ) -> Result<Loaded> {
        let converter = |input| Converter::new(&self.layout, input, self.options, first_rows);
        let mut kept = Vec::new();
        let loaded = self.read_again(rejects, converter, |converter| {
            take(&converter.rows)?;
            kept.extend(converter.first_rows);
            kept.truncate(first_rows);
            Ok(converter.reader.markers)
        })?;
        Ok(Loaded { first_rows: kept, ..loaded })
    }

    /// The second pass with any `visitor`, which is made for a chunk of the input of that number.
    /// `take` gets them in order, and tells how many null markers each column had.
    pub fn read_again<V: Visitor>(
        &self,
        rejects: Option<&mut dyn Write>,
        visitor: impl Fn(usize) -> V + Sync,
        mut take: impl FnMut(V) -> Result<Vec<u64>>,
    ) -> Result<Loaded> {
        let Self { inputs, layout, resources, .. } = self;
        let pass = Pass::new(resources, resources.begin(Phase::Loading, total_bytes(inputs)));
        let mut rejects = rejects.map(Rejects::new);
        let (mut loaded, mut notes) = (Loaded::default(), Vec::new());
        let mut file_notes = FileNotes::default();
        let mut markers = vec![0; layout.readers.len()];
        for (index, input) in inputs.iter().enumerate() {
            let (mut file, bad_rows_before) = (FileCounts::default(), loaded.bad_rows);
            let visitor = || visitor(index);
            input.read(&pass, visitor, |visitor, mut tally, place| {
                if let Some(rejects) = &mut rejects {
                    rejects.add(input, &tally, place)?;
                } else if let Some((line, cause)) = tally.errors.drain(..).next() {
                    return Err(place.after(line).locate(cause));
                }
                loaded.rows += tally.rows;
                loaded.bad_rows += tally.bad_rows;
                for (total, count) in markers.iter_mut().zip(take(visitor)?) {
                    *total += count;
                }
                file.add(&tally);
                pass.meter.set_rows(loaded.rows);
                Ok(())
            })?;
            release_copy(index, input);
            let source = &input.source;
            if self.surveyed_rows[index].is_some_and(|surveyed| surveyed != file.rows) {
                let message = format!("{source} changed while it was being loaded");
                return Err(Error::input(message).about_file(source));
            }
            let loses_columns = loaded.bad_rows > bad_rows_before && !input.path_columns.is_empty();
            let lost = loses_columns
                .then(|| "its rows are set aside without the columns of its path".to_owned());
            notes.extend(file.notes().chain(lost).filter_map(|note| file_notes.add(source, &note)));
        }
        drop(pass);

        notes.extend(file_notes.repeats());
        notes.extend(self.notes_on_markers(&markers));
        let causes = rejects.iter().flat_map(|rejects| &rejects.causes);
        notes.extend(causes.map(|cause| format!("set aside: {cause}")));
        notes.iter().for_each(|note| resources.note(note));
        Ok(loaded)
    }

    /// `markers` has, for each column, how many of its cells were null markers.
    fn notes_on_markers(&self, markers: &[u64]) -> impl Iterator<Item = String> {
        let counted = self.schema().columns().iter().zip(markers);
        counted.filter(|&(_, &count)| count > 0).map(|(column, &count)| {
            let (name, count) = (column.name(), with_thousands(count));
            format!(
                "in {name:?}, NA, NULL and the like are read as null ({count} in all); see --null"
            )
        })
    }
}

fn open(
    files: &Listing,
    table: TargetTable<'_>,
    options: &ReadOptions,
    resources: &Resources,
) -> Result<(Vec<Input>, Constraints)> {
    let mut constraints = Constraints::new(options, table);
    let mut inputs = Vec::new();
    for (index, found) in files.open(options, resources)?.into_iter().enumerate() {
        let input = Input::detect(found, options, &constraints, resources)?;
        release_copy(index, &input);
        inputs.push(input);
    }
    if table.takes_declared {
        let (key, rules) =
            common_declaration(&inputs, resources)?.complete(table.key, table.rules)?;
        constraints = Constraints::new(options, TargetTable { key: &key, rules: &rules, ..table });
    }
    let Some(first) = inputs.iter().find(|input| !matches!(input.syntax, Syntax::Empty)) else {
        return Err(Error::input("there is no header line and no row").in_file(&inputs[0].source));
    };
    constraints.name_columns(&first.header.names)?;
    inputs.iter().try_for_each(|input| input.check_has_key_and_version(&constraints))?;
    Ok((inputs, constraints))
}

fn release_copy(index: usize, input: &Input) {
    if index >= KEPT_COPIES {
        input.source.release_copy();
    }
}

/// Lets the path's cells have their say in the types, since a survey reads no row of a file that
/// declares its own.
pub fn add_path_cells(survey: &mut Survey, input: &Input, options: &ReadOptions) {
    for column in survey.columns.iter_mut().filter(|column| column.declared.is_none()) {
        let in_path = input.path_columns.iter().find(|in_path| in_path.name == column.name);
        if let (Some(in_path), Syntax::Columnar(_)) = (in_path, &input.syntax) {
            column.evidence.add(in_path.cell(), options);
        }
    }
}

fn note_on_path_columns(inputs: &[Input]) -> Option<String> {
    let mut seen = HashSet::new();
    let columns = inputs.iter().flat_map(|input| &input.path_columns);
    let all = Vec::from_iter(columns.map(|column| &column.name).filter(|&name| seen.insert(name)));
    let listed = (!all.is_empty()).then(|| names::listed(&all))?;
    Some(format!("the folders' names give columns: {listed}; see --no-path-columns"))
}

/// What all inputs declare alike.
fn common_declaration(inputs: &[Input], resources: &Resources) -> Result<Declaration> {
    let mut all = inputs.iter().map(Input::declaration).collect::<Result<Vec<_>>>()?;
    all.dedup();
    if all.len() > 1 {
        resources.note("the files do not declare the same key and rules, so none of them is taken");
        all.clear();
    }
    Ok(all.pop().unwrap_or_default())
}

fn total_bytes(inputs: &[Input]) -> Option<u64> {
    Some(inputs.iter().map(|input| input.source.size_bytes).sum())
}
