//! One sheet of an Excel workbook. It is copied into scratch space as a CSV with a line for each
//! row, so that its titles, header and types are found by the same rules.

mod choice;
mod lines;
mod package;
mod shape;
mod values;
mod workbook;

use encoding_rs::UTF_8;

use self::shape::{RowNumbers, Shape};
use self::workbook::Workbook;
use super::csv::Csv;
use super::kind;
use super::source::{Package, Source};
use crate::error::Result;
use crate::guess::Guesses;
use crate::options::{
    CommentMark, Encoding, Escapes, InputFormat, LineEnd, Quoting, ReadOptions, Separator,
};
use crate::resources::Resources;

pub struct Sheet {
    name: String,
    row_numbers: RowNumbers,
}

impl Sheet {
    /// Takes a source that is a zip archive, and leaves the sheet's CSV in its place.
    pub fn open(
        source: &mut Source,
        options: &ReadOptions,
        resources: &Resources,
        guesses: &mut Guesses,
    ) -> Result<Self> {
        source.unpack(resources)?;
        let archive = source.archive()?;
        match archive.package() {
            Some(Package::Workbook) => package::check(source, &archive, resources)?,
            Some(Package::Foreign(kind)) => return Err(kind::refusal(kind)),
            None => {
                return Err(kind::refusal("a zip archive that is packed again; unpack it once"));
            }
        }
        let mut workbook = Workbook::open(source, resources)?;
        let name = choice::choose(&mut workbook, options.sheet.as_deref(), guesses)?;
        let (shape, row_numbers) = Shape::measure(&mut workbook, &name, guesses)?;
        drop(workbook);

        let (original, sheet, observed) = (source.clone(), name.clone(), resources.clone());
        let decimal_mark = options.decimal_mark;
        source.replace(resources, move |_, output| {
            let mut workbook = Workbook::open(&original, &observed)?;
            original.release_copy();
            lines::write(&mut workbook, &sheet, &shape, decimal_mark, output)
        })?;
        Ok(Self { name, row_numbers })
    }

    /// How its CSV is read. Nothing about the dialect is left to a guess.
    pub fn options_for_lines(given: &ReadOptions) -> ReadOptions {
        ReadOptions {
            format: Some(InputFormat::Csv),
            encoding: Some(Encoding(UTF_8)),
            separator: Some(Separator::COMMA),
            quote: Some(Quoting::Double),
            line_end: Some(LineEnd::Lf),
            escapes: Some(Escapes::None),
            comment: given.comment.or(Some(CommentMark::NONE)),
            ..given.clone()
        }
    }

    /// The dialect of the copy is nobody's concern, but what is said of its header is.
    pub fn describe(&self, csv: &Csv) -> String {
        format!("Excel sheet {:?}, {}", self.name, csv.describe_header("in row"))
    }

    /// The number that the spreadsheet shows beside the row on this line.
    pub fn row_on(&self, line: u64) -> u64 {
        self.row_numbers.of_line(line)
    }
}
