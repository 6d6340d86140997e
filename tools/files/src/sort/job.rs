//! The two halves of a sort: reading the input into sorted runs, and writing those out. Nothing is
//! written before all input has been read.

use std::io::Write;

use notree::internal::{BatchBuilder, TimeSurvey};
use notree_formats::fs::temporary_folder;
use notree_text::names;

use super::destination::{write_batches, write_lines};
use super::encode::{Encoder, RowForm};
use super::frames::Run;
use super::merge::Merger;
use super::plan::{Keep, Plan};
use super::runs::{Spares, make_runs};
use crate::declaration::declare;
use crate::error::{Context, Result};
use crate::export::ExportFormat;
use crate::input::{Input, Syntax};
use crate::output::{self, CANNOT_WRITE, Delimited, TakeBatch};
use crate::passes::{Import, Loaded};

/// All rows of an import, in so few runs that one merge takes them.
pub struct Job<'a> {
    pub loaded: Loaded,
    /// The rows in which a column of the key is null.
    pub null_keys: u64,
    import: Import<'a>,
    format: ExportFormat,
    form: RowForm,
    plan: Plan,
    runs: Vec<Run>,
    times: TimeSurvey,
}

impl<'a> Job<'a> {
    pub fn read(
        import: Import<'a>,
        format: ExportFormat,
        keep: Keep,
        rejects: Option<&mut dyn Write>,
    ) -> Result<Self> {
        let (schema, resources) = (import.schema(), import.resources);
        let form = match format {
            ExportFormat::Csv => RowForm::Spelled(Delimited::Csv),
            ExportFormat::Tsv => RowForm::Spelled(Delimited::Tsv),
            ExportFormat::ExcelCsv => RowForm::Delimited(Delimited::Excel),
            ExportFormat::Jsonl => RowForm::Json(output::object_keys(&names::of_columns(schema))),
            _ => RowForm::Values,
        };
        let has_semicolons = |input: &Input| matches!(&input.syntax, Syntax::Csv(csv) if csv.dialect.separator == Some(b';'));
        if matches!(form, RowForm::Spelled(_)) && import.inputs.iter().any(has_semicolons) {
            resources.note("the output has no semicolons to show a decimal comma; if it has any, load it with --decimal-mark comma");
        }
        let batch_columns = if let RowForm::Values = form { schema.columns().len() } else { 0 };
        let plan = Plan::new(keep, batch_columns, resources.memory_bytes, resources.threads);

        let (folder, spares) = (temporary_folder(), Spares::new());
        let (mut null_keys, mut times) = (0, TimeSurvey::new(schema));
        let encoder =
            |input| Encoder::new(&import.layout, input, import.options, &form, spares.block());
        let (runs, loaded) = make_runs(&plan, &folder, &spares, |add| {
            import.read_again(rejects, encoder, |encoder| {
                null_keys += encoder.null_keys;
                times.join(&encoder.times);
                let markers = encoder.markers();
                add(encoder.block)?;
                Ok(markers)
            })
        })?;
        drop(spares);
        let runs = Merger { plan: &plan, resources }.reduce(runs, &folder)?;
        Ok(Self { loaded, null_keys, import, format, form, plan, runs, times })
    }

    /// Tells how many rows it wrote.
    pub fn write(self, output: &mut (dyn Write + Send)) -> Result<u64> {
        if let RowForm::Values = self.form {
            return self.write_columnar(output);
        }
        output.write_all(&self.header()).context(CANNOT_WRITE)?;
        let merger = Merger { plan: &self.plan, resources: self.import.resources };
        let rows = write_lines(&merger, self.runs, output)?;
        output.flush().context(CANNOT_WRITE)?;
        Ok(rows)
    }

    /// Names that nobody gave are not written where lines keep their spelling.
    fn header(&self) -> Vec<u8> {
        let (options, mut header) = (self.import.options, Vec::new());
        match self.form {
            RowForm::Spelled(_) if options.no_header && options.columns.is_empty() => {}
            RowForm::Spelled(format) | RowForm::Delimited(format) => {
                let names = names::of_columns(self.import.schema());
                format.write_header(names.into_iter(), &mut header);
            }
            RowForm::Json(_) | RowForm::Values => {}
        }
        header
    }

    fn write_columnar(self, output: &mut (dyn Write + Send)) -> Result<u64> {
        let Self { import, plan, runs, times, .. } = self;
        let (schema, mut rows) = (import.schema(), 0);
        let mut written = BatchBuilder::new(schema, &times).schema();
        // A load takes a declared key, and would drop the rows that repeat it or refuse its nulls.
        if plan.keep != Keep::All && self.null_keys == 0 {
            written = declare(schema, &written).into();
        }
        let merger = Merger { plan: &plan, resources: import.resources };
        let batches = |take: TakeBatch<'_>| {
            rows = write_batches(&merger, runs, schema, &times, take)?;
            Ok(())
        };
        if self.format == ExportFormat::Parquet {
            let sorted_by = output::sorted_by(schema, &written);
            output::write_parquet(written, batches, &sorted_by, plan.row_group_bytes, output)?;
        } else {
            output::write_arrow(&written, batches, output)?;
        }
        Ok(rows)
    }
}
