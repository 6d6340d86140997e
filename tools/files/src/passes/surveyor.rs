//! The first pass over an input: it finds the columns, lets every cell have its say in their types,
//! and meets bad rows before a store is made. A bad row has no say.

use std::collections::HashMap;

use notree::Type;
use notree_text::values;

use super::chunk_survey::{ChunkSurveyor, Field};
use super::readings::{Reading, Readings};
use super::survey::{Survey, SurveyedColumn};
use crate::constraints::Constraints;
use crate::error::{Error, ErrorKind, Result};
use crate::guess::close_call;
use crate::input::{Csv, Input, Location, Pass, Syntax, check_size};
use crate::oddities::Oddities;
use crate::options::{Quoting, ReadOptions};

pub struct Surveyor<'a> {
    pub options: &'a ReadOptions,
    pub constraints: &'a Constraints,
    pub pass: &'a Pass<'a>,
    pub skips_bad_rows: bool,
}

/// A CSV that has been read to its end.
struct Success {
    reading: Reading,
    survey: Survey,
    seen: Oddities,
}

/// One CSV, which is read in as many ways as it takes.
struct Trials<'a> {
    surveyor: &'a Surveyor<'a>,
    input: &'a mut Input,
    readings: Readings,
    /// Where the pass's meter stood before the file.
    start_bytes: u64,
}

impl Surveyor<'_> {
    pub fn survey(&self, input: &mut Input) -> Result<Survey> {
        let Syntax::Csv(csv) = &input.syntax else {
            return self.read(input, &mut Oddities::default(), &|_, _| self.skips_bad_rows);
        };
        let (readings, start_bytes) = (Readings::new(csv, self.options), self.pass.meter.bytes());
        Trials { surveyor: self, input, readings, start_bytes }.run()
    }

    /// Whether a bad row `is_skipped` may depend on what has been `seen` so far.
    fn read(
        &self,
        input: &Input,
        seen: &mut Oddities,
        is_skipped: &dyn Fn(&Error, &Oddities) -> bool,
    ) -> Result<Survey> {
        let siblings = &input.header.names;
        let mut survey = Survey::begin(input, self.constraints);
        if matches!(input.syntax, Syntax::Columnar(_)) && !self.may_widen_table(&survey, siblings) {
            self.pass.meter.add_bytes(input.source.size_bytes);
            return Ok(survey);
        }
        let names = survey.columns.iter().map(|column| column.name.clone());
        let (mut positions, mut rows) = (HashMap::from_iter(names.zip(0..)), 0);
        let visitor = || ChunkSurveyor::new(self.options, self.constraints, siblings);
        input.read(self.pass, visitor, |chunk, tally, place| {
            seen.join(&tally.oddities, place.line());
            let mut errors = tally.errors.into_iter();
            if let Some((line, cause)) = errors.find(|(_, cause)| !is_skipped(cause, seen)) {
                return Err(place.after(line).locate(cause));
            }
            add_fields(chunk.fields, place, &mut survey.columns, &mut positions)?;
            rows += tally.rows + tally.bad_rows;
            self.pass.meter.set_rows(rows);
            Ok(())
        })?;
        Ok(Survey { rows: Some(rows), ..survey })
    }

    /// A file that declares its types is read twice only if their values decide those of the table:
    /// pandas writes whole numbers as floats as soon as one is null.
    fn may_widen_table(&self, survey: &Survey, siblings: &[String]) -> bool {
        survey.columns.iter().any(|column| {
            let fixed = self.constraints.fixed_type(&column.name, siblings);
            let stored = fixed.filter(|fixed| fixed.may_widen).map(|fixed| fixed.value_type);
            stored.zip(column.declared).is_some_and(|(stored, declared)| {
                let may_be_wider =
                    values::is_numeric(declared.0) || declared.0 == Type::LocalTimestamp;
                declared.0 != stored && may_be_wider
            })
        })
    }
}

/// `positions` has the place of each of the `columns` by its name.
fn add_fields(
    fields: Vec<Field>,
    place: Location<'_>,
    columns: &mut Vec<SurveyedColumn>,
    positions: &mut HashMap<String, usize>,
) -> Result<()> {
    for Field { name, mut evidence, first_text_cell, .. } in
        fields.into_iter().filter(|field| field.is_picked)
    {
        let position = *positions.entry(name).or_insert_with_key(|name| {
            columns.push(SurveyedColumn { name: name.clone(), ..SurveyedColumn::default() });
            columns.len() - 1
        });
        let known = &mut columns[position].evidence;
        evidence.cause = first_text_cell
            .filter(|_| !known.scalars.is_text())
            .map(|(cell, line)| format!("{cell} ({})", place.after(line)));
        known.join(evidence);
    }
    let names_bytes = columns.iter().map(|column| column.name.len()).sum();
    check_size(columns.len(), names_bytes).map_err(|cause| place.locate(cause))
}

impl Trials<'_> {
    fn run(mut self) -> Result<Survey> {
        let first = self.readings.ranked()[0];
        let chosen = self.likeliest().and_then(|chosen| self.check_joined_rows(chosen));
        let reading = chosen.as_ref().map_or(first, |chosen| chosen.reading);
        reading.apply_to(self.csv());

        let Success { mut survey, seen, .. } = chosen?;
        self.settle_decimal_points(&mut survey);
        self.readings.tell(reading, &seen, &mut survey.guesses);
        Ok(survey)
    }

    /// What is clearly a decimal point in this file stays one, whatever other files or cells have.
    fn settle_decimal_points(&mut self, survey: &mut Survey) {
        let marked = || survey.columns.iter().map(|column| column.evidence.scalars.marked());
        let shows_comma = marked().any(|readings| matches!(readings, [None, Some(_)]));
        let has_points =
            self.input.is_sheet() || (self.csv().dialect.separator == Some(b',') && !shows_comma);
        if has_points && self.surveyor.options.decimal_mark.is_none() {
            survey
                .columns
                .iter_mut()
                .for_each(|column| column.evidence.scalars.keep_decimal_points());
        }
    }

    /// The likeliest reading that the rows allow. Each that is tried may change which that is, and
    /// nearly always the first one stands.
    fn likeliest(&mut self) -> Result<Success> {
        let (mut successes, mut failures) = (Vec::<Success>::new(), Vec::<(Reading, Error)>::new());
        let skips_bad_rows = self.surveyor.skips_bad_rows;
        loop {
            let has_failed = |reading: &Reading| failures.iter().any(|(other, _)| other == reading);
            let ranked = self.readings.ranked();
            let Some(reading) = ranked.into_iter().find(|reading| !has_failed(reading)) else {
                break;
            };
            if let Some(at) = successes.iter().position(|success| success.reading == reading) {
                return Ok(successes.swap_remove(at));
            }
            let is_skipped =
                |cause: &Error, seen: &Oddities| skips_bad_rows && !may_be_misread(cause, seen);
            let is_first = failures.is_empty() && successes.is_empty();
            match self.read_as(reading, &is_skipped) {
                Ok(success) => successes.push(success),
                Err((cause, _)) if is_interruption(&cause) => return Err(cause),
                Err((cause, seen)) if is_first && !may_be_misread(&cause, &seen) => {
                    return Err(cause);
                }
                Err((cause, _)) => failures.push((reading, cause)),
            }
        }
        if let Some(success) = successes.into_iter().next() {
            return Ok(success);
        }
        let likeliest = self.readings.ranked()[0];
        if skips_bad_rows {
            return self.read_as(likeliest, &|_, _| true).map_err(|(cause, _)| cause);
        }
        // The reading that came furthest is the one whose error is about the file.
        let furthest = failures.into_iter().rev().max_by_key(|(_, cause)| cause.line());
        Err(furthest.expect("every reading has failed").1)
    }

    /// Two stray quotes make one row of the lines from the first to the second, and no error.
    fn check_joined_rows(&mut self, quoted: Success) -> Result<Success> {
        let joined = quoted.seen.joined_rows;
        if joined.count == 0 || self.csv().given_quoting.is_some() {
            return Ok(quoted);
        }
        let mut unquoted = match self
            .read_as(Reading { quoting: Quoting::None, ..quoted.reading }, &|_, _| false)
        {
            Ok(unquoted) => unquoted,
            Err((cause, _)) if is_interruption(&cause) => return Err(cause),
            Err(_) => return Ok(quoted),
        };
        let [with_quotes, without] =
            [&quoted, &unquoted].map(|success| typed_columns(&success.survey));
        // Without figures to go by, quotes count in all but the files that often have none.
        if without < with_quotes || (without == 0 && !self.csv().may_lack_quoting) {
            return Ok(quoted);
        }
        if without > 0 && self.csv().may_lack_quoting && !quoted.seen.has_quoted_fields {
            let reading = format!(
                "quotes such as that on line {} are text, and join no lines",
                joined.first_line
            );
            unquoted.survey.guesses.take(reading, "--quote");
            return Ok(unquoted);
        }
        let readings =
            [("--quote double", "makes one row of them"), ("--quote none", "makes a row of each")];
        let question = "whether the quote on this line joins it with the next, since each has all the fields of a row";
        Err(close_call(question, readings).at_line(joined.first_line).in_file(&self.input.source))
    }

    fn read_as(
        &mut self,
        reading: Reading,
        is_skipped: &dyn Fn(&Error, &Oddities) -> bool,
    ) -> Result<Success, (Error, Box<Oddities>)> {
        reading.apply_to(self.csv());
        let mut seen =
            Oddities { comments: self.csv().first_oddities.comments, ..Oddities::default() };
        self.surveyor.pass.meter.set_bytes(self.start_bytes);
        let outcome = self.surveyor.read(self.input, &mut seen, is_skipped);
        self.readings.learn(reading, &seen, outcome.is_ok());
        match outcome {
            Ok(survey) => {
                let mut columns = survey.columns.iter();
                self.readings.has_other_markers |=
                    columns.any(|column| column.evidence.scalars.has_other_marker());
                Ok(Success { reading, survey, seen })
            }
            Err(cause) => Err((cause, seen.into())),
        }
    }

    fn csv(&mut self) -> &mut Csv {
        let Syntax::Csv(csv) = &mut self.input.syntax else { unreachable!("only CSV is tried") };
        csv
    }
}

/// Whether another reading might not have this error.
fn may_be_misread(cause: &Error, seen: &Oddities) -> bool {
    cause.is_about_quotes()
        || (seen.backslashes.has_delimiters && seen.backslashes.may_be_escapes())
}

fn is_interruption(cause: &Error) -> bool {
    matches!(cause.kind(), ErrorKind::Interrupted(_))
}

fn typed_columns(survey: &Survey) -> usize {
    let scalars = survey.columns.iter().map(|column| &column.evidence.scalars);
    scalars.filter(|scalars| !scalars.is_text() && !scalars.is_empty()).count()
}
