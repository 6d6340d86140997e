//! Turns files into rows, on all threads, in bounded memory and without changing a value.
//!
//! Text is read twice. The [`mod@survey`] lets every cell have its say in the types, and finds bad rows
//! before anything is written. Then, under the [`layout`] that follows from it, [`convert`] makes
//! the rows. Both see any [`input`] as the same kind of [`rows`].

mod apart;
mod columnar;
mod convert;
mod csv;
mod flags;
mod header;
mod infer;
mod input;
mod json;
mod layout;
mod parallel;
mod reading;
mod rejects;
mod rows;
mod source;
mod survey;
mod text;
mod wishes;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use indicatif::{HumanCount, ProgressBar};
use notree::{Row, RowBuffer, Schema};

pub use self::apart::{assign, survey};
use self::convert::Converter;
pub use self::flags::{Flags, Format, parse_type};
use self::input::{Input, Pass, Syntax};
use self::layout::{Draft, Layout};
use self::parallel::Workers;
pub use self::rejects::Rejects;
pub use self::source::Source;
use self::survey::Surveyor;
use self::wishes::Wishes;
use crate::options::Options;
use crate::progress;

/// The table that is loaded.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub key: &'a [String],
    /// Its schema, if it exists and stays.
    pub existing: Option<&'a Schema>,
}

/// Input that has been surveyed.
pub struct Import<'a> {
    inputs: Vec<Input>,
    /// How many rows the survey saw in each.
    rows: Vec<Option<u64>>,
    layout: Layout,
    flags: &'a Flags,
    options: &'a Options,
}

#[derive(Default)]
pub struct Loaded {
    pub rows: u64,
    pub bad_rows: u64,
    pub first_rows: Vec<Row>,
}

impl<'a> Import<'a> {
    pub fn survey(
        paths: &[PathBuf],
        target: Target<'_>,
        passes_bad_rows: bool,
        flags: &'a Flags,
        options: &'a Options,
    ) -> Result<Self> {
        let mut wishes = Wishes::new(flags, target.key, target.existing);
        let mut inputs = open(paths, flags, &mut wishes, options)?;
        let bar = options.progress().bytes("checking", total_bytes(&inputs));
        let pass = pass(&bar, options);
        let surveyor = Surveyor { flags, wishes: &wishes, pass: &pass, passes_bad_rows };
        let (mut draft, mut rows, mut told) =
            (Draft::new(target.existing), Vec::new(), String::new());
        for input in &mut inputs {
            let survey = surveyor.survey(input);
            // A wrong guess is the likeliest cause of an error, so it is told even then.
            if input.description() != told {
                told = input.description();
                bar.suspend(|| options.say(format_args!("{}: {told}", input.source)));
            }
            let survey = survey?;
            rows.push(survey.rows);
            draft.add(survey)?;
        }
        bar.finish_and_clear();
        let layout = draft.finish(flags, &wishes)?;
        layout.notes.iter().for_each(|note| options.note(note));
        Ok(Self { inputs, rows, layout, flags, options })
    }

    pub fn schema(&self) -> &Schema {
        &self.layout.schema
    }

    /// Gives all rows to `take` in their order, and keeps a copy of the `first_rows`. Without
    /// `rejects`, a bad row is an error.
    pub fn load(
        &self,
        first_rows: usize,
        mut rejects: Option<&mut Rejects<'_>>,
        mut take: impl FnMut(&RowBuffer<'_>) -> Result<()>,
    ) -> Result<Loaded> {
        let bar = self.options.progress().bytes("loading", total_bytes(&self.inputs));
        let (mut loaded, mut notes) = (Loaded::default(), Vec::new());
        let mut markers = vec![0; self.layout.readings.len()];
        for (index, input) in self.inputs.iter().enumerate() {
            let (mut rows, mut blank_rows, mut ends_with_total) = (0, 0, false);
            let (layout, flags) = (&self.layout, self.flags);
            let converter = || Converter::new(layout, index, flags, first_rows);
            input.read(&pass(&bar, self.options), converter, |converter, mut tally, place| {
                match (&mut rejects, tally.faults.is_empty()) {
                    (Some(rejects), _) => rejects.add(input, &tally, place)?,
                    (None, true) => {}
                    (None, false) => {
                        let (line, cause) = tally.faults.swap_remove(0);
                        return Err(cause.context(place.after(line).to_string()));
                    }
                }
                take(&converter.rows)?;
                loaded.first_rows.extend(converter.first_rows);
                loaded.first_rows.truncate(first_rows);
                loaded.rows += tally.rows;
                loaded.bad_rows += tally.bad_rows;
                markers
                    .iter_mut()
                    .zip(converter.markers)
                    .for_each(|(total, count)| *total += count);
                (rows, blank_rows) =
                    (rows + tally.rows + tally.bad_rows, blank_rows + tally.blank_rows);
                ends_with_total =
                    if tally.rows > 0 { tally.ends_with_total } else { ends_with_total };
                progress::show_rows(&bar, loaded.rows);
                Ok(())
            })?;
            let source = &input.source;
            ensure!(
                self.rows[index].is_none_or(|seen| seen == rows),
                "{source} changed while it was being loaded"
            );
            if ends_with_total {
                notes.push(format!(
                    "{source}: the last row looks like a total, but is loaded as a row"
                ));
            }
            if blank_rows > 0 {
                notes.push(format!(
                    "{source}: blank rows were skipped: {blank_rows}; see --keep-blank-rows"
                ));
            }
        }
        bar.finish_and_clear();
        for (column, count) in
            self.schema().columns().iter().zip(markers).filter(|&(_, count)| count > 0)
        {
            let (name, count) = (column.name(), HumanCount(count));
            notes.push(format!(
                "in {name:?}, NA, NULL and the like are read as null ({count} in all); see --null"
            ));
        }
        notes.iter().for_each(|note| self.options.note(note));
        Ok(loaded)
    }
}

fn open(
    paths: &[PathBuf],
    flags: &Flags,
    wishes: &mut Wishes,
    options: &Options,
) -> Result<Vec<Input>> {
    let bar = options.progress().bytes("receiving", None);
    let inputs = paths.iter().map(|path| open_one(path, flags, wishes, &bar));
    let inputs = inputs.collect::<Result<Vec<_>>>()?;
    let Some(first) = inputs.iter().find(|input| !matches!(input.syntax, Syntax::Empty)) else {
        bail!("{}: there is no header line and no row", inputs[0].source);
    };
    wishes.name_key(&first.header.names);
    inputs.iter().try_for_each(|input| wishes.check(input))?;
    Ok(inputs)
}

fn open_one(path: &Path, flags: &Flags, wishes: &Wishes, bar: &ProgressBar) -> Result<Input> {
    Input::open(Source::new(path, bar)?, flags, wishes, bar)
}

fn total_bytes(inputs: &[Input]) -> Option<u64> {
    Some(inputs.iter().map(|input| input.source.size_bytes).sum())
}

fn pass<'a>(bar: &'a ProgressBar, options: &'a Options) -> Pass<'a> {
    Pass { workers: Workers::new(options.budget_bytes(), options.threads()), bar, options }
}
