//! Streams the cells of a workbook's sheets. Any fault in the file is an error, never a panic.

use std::fmt;
use std::fs::File;
use std::io::BufReader;
use std::ops::ControlFlow;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use crate::error::{Error, Result};
use crate::guard::without_panics;
use crate::input::source::Source;
use crate::resources::Resources;

/// The size of Excel's grid.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

const CELLS_BETWEEN_CHECKS: u64 = 1 << 16;

pub struct Workbook<'a> {
    file: Xlsx<BufReader<File>>,
    resources: &'a Resources,
}

pub struct SheetName {
    pub name: String,
    pub is_hidden: bool,
    /// A chart has none.
    pub has_grid: bool,
}

/// Counted from 0, and shown as `C5`.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Position {
    pub row: u32,
    pub column: u32,
}

impl<'a> Workbook<'a> {
    pub fn open(source: &Source, resources: &'a Resources) -> Result<Self> {
        let file = BufReader::new(source.file()?);
        Ok(Self { file: without_panics(|| Ok(Xlsx::new(file).map_err(explain)?))?, resources })
    }

    pub fn counts_days_from_1904(&self) -> bool {
        self.file.has_1904_epoch()
    }

    pub fn sheets(&self) -> Vec<SheetName> {
        let describe = |sheet: &calamine::Sheet| SheetName {
            name: sheet.name.clone(),
            is_hidden: sheet.visible != SheetVisible::Visible,
            has_grid: sheet.typ == SheetType::WorkSheet,
        };
        self.file.sheets_metadata().iter().map(describe).collect()
    }

    /// Gives the cells that hold something, row by row. An empty value is a formula without one.
    pub fn cells(
        &mut self,
        sheet: &str,
        mut take: impl FnMut(Position, &DataRef<'_>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        without_panics(|| {
            let mut reader = self.file.worksheet_cells_reader(sheet).map_err(explain)?;
            let (mut last, mut count) = (None, 0);
            while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(explain)? {
                count += 1;
                if count % CELLS_BETWEEN_CHECKS == 0 {
                    self.resources.check_interruption()?;
                }
                let is_blank = match &cell.value {
                    DataRef::Empty => cell.formula.is_none(),
                    DataRef::String(text) => text.is_empty(),
                    DataRef::SharedString(text) => text.is_empty(),
                    _ => false,
                };
                if is_blank {
                    continue;
                }
                let position = Position { row: cell.pos.0, column: cell.pos.1 };
                position.check_follows(last.replace(position))?;
                if take(position, &cell.value)?.is_break() {
                    break;
                }
            }
            Ok(())
        })
    }
}

impl Position {
    fn check_follows(self, last: Option<Self>) -> Result<()> {
        let fault = if self.row >= MAX_ROWS || self.column >= MAX_COLUMNS {
            "lies outside the grid of a sheet"
        } else if last.is_some_and(|last| last >= self) {
            "is out of order"
        } else {
            return Ok(());
        };
        Err(Error::input(format!("the workbook is damaged: the cell {self} {fault}")))
    }
}

impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = std::iter::successors(Some(self.column), |rest| (rest / 26).checked_sub(1));
        let letters = Vec::from_iter(places.map(|rest| char::from(b'A' + (rest % 26) as u8)));
        let letters = String::from_iter(letters.iter().rev());
        write!(formatter, "{letters}{}", u64::from(self.row) + 1)
    }
}

fn explain(cause: XlsxError) -> Error {
    Error::codec(cause).context("cannot read it as a workbook")
}
