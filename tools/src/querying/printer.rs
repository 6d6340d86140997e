//! Prints results: whole, or as much of each as a screen holds.

use std::borrow::Cow;
use std::io::{self, StdoutLock, Write};
use std::ops::ControlFlow;

use anyhow::{Context, Result};
use notree::{Interrupt, Row};
use notree_files::internal::CANNOT_WRITE;
use notree_files::{RowWriter, TextFormat};

use super::screen::Screen;
use crate::output::{Format, row_writer};

pub(super) struct Printer {
    pub format: Option<Format>,
    /// What an aligned table is cut to.
    pub screen: Option<Screen>,
    pub interrupt: Interrupt,
}

/// One result that is being printed.
pub(super) struct Output<'a> {
    target: Target,
    printed: Printed,
    interrupt: &'a Interrupt,
}

enum Target {
    Whole(RowWriter<StdoutLock<'static>>),
    /// The rows are held, to be laid out once all are known.
    Cut {
        screen: Screen,
        headings: Vec<String>,
        rows: Vec<Row>,
    },
}

/// What has been printed of a result.
#[derive(Clone, Copy, Default)]
pub(super) struct Printed {
    pub rows: u64,
    pub lacks_rows: bool,
    pub lacks_width: bool,
}

impl Printer {
    pub fn begin(&self, headings: &[impl AsRef<str>]) -> Output<'_> {
        let target = match self.screen.filter(|_| matches!(self.format, None | Some(Format::Table)))
        {
            Some(screen) => {
                let headings = headings.iter().map(|heading| heading.as_ref().to_owned()).collect();
                Target::Cut { screen, headings, rows: Vec::new() }
            }
            None => Target::Whole(row_writer(self.format, headings)),
        };
        Output { target, printed: Printed::default(), interrupt: &self.interrupt }
    }
}

impl Output<'_> {
    /// Breaks at the first row that there is no room for.
    pub fn write(&mut self, row: &Row) -> Result<ControlFlow<()>> {
        self.interrupt.check()?;
        match &mut self.target {
            Target::Whole(writer) => writer.write(row)?,
            Target::Cut { screen, rows, .. } if self.printed.rows < screen.rows() => {
                rows.push(row.clone())
            }
            Target::Cut { .. } => {
                self.printed.lacks_rows = true;
                return Ok(ControlFlow::Break(()));
            }
        }
        self.printed.rows += 1;
        Ok(ControlFlow::Continue(()))
    }

    pub fn finish(mut self) -> Result<Printed> {
        match self.target {
            Target::Whole(writer) => writer.finish()?,
            Target::Cut { screen, headings, rows } => {
                let mut table = Vec::new();
                let mut writer = RowWriter::new(TextFormat::Table, &mut table, &headings);
                rows.iter().try_for_each(|row| writer.write(row))?;
                writer.finish()?;
                for line in String::from_utf8_lossy(&table).lines().map(|line| screen.fit(line)) {
                    self.printed.lacks_width |= matches!(line, Cow::Owned(_));
                    writeln!(io::stdout(), "{line}").context(CANNOT_WRITE)?;
                }
            }
        }
        Ok(self.printed)
    }
}
