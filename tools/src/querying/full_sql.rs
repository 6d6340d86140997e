//! The queries that `notree-sql` refuses. DataFusion answers them, if the command is built with it.

use anyhow::Result;
use notree::Store;
use notree_sql::{Error, Statement};

use super::printer::Printer;

/// Passes on the outcome of a check, unless it is a refusal that DataFusion makes up for.
pub fn check_or_leave_to_full_sql(statement: &Statement, checked: Result<(), Error>) -> Result<()> {
    match checked {
        Err(Error::Unsupported { .. }) if statement.is_query() && cfg!(feature = "full-sql") => {
            Ok(())
        }
        Err(refusal @ Error::Unsupported { .. }) if statement.is_query() => {
            Err(naming_the_feature(&refusal))
        }
        checked => Ok(checked?),
    }
}

fn naming_the_feature(refusal: &Error) -> anyhow::Error {
    anyhow::anyhow!("{refusal}; for all of SQL, install notree with `--features full-sql`")
}

#[cfg(not(feature = "full-sql"))]
pub(super) fn answer(
    _: &Statement,
    refusal: &Error,
    _: &Store,
    _: &Printer,
) -> Result<super::printer::Printed> {
    Err(naming_the_feature(refusal))
}

#[cfg(feature = "full-sql")]
pub(super) fn answer(
    statement: &Statement,
    _refusal: &Error,
    store: &Store,
    printer: &Printer,
) -> Result<super::printer::Printed> {
    let engine = notree_datafusion::FullSql::new(store).interrupt(&printer.interrupt);
    let batches = engine.query(statement.text(), &[]).map_err(with_advice)?;
    let schema = batches.schema();
    let mut output =
        printer.begin(&Vec::from_iter(schema.fields().iter().map(|field| field.name())));
    for batch in batches {
        let batch = batch.map_err(with_advice)?;
        let mut rows = notree::arrow::BatchRows::new(&batch)?;
        for index in 0..batch.num_rows() {
            if output.write(rows.get(index)?)?.is_break() {
                return output.finish();
            }
        }
    }
    output.finish()
}

#[cfg(feature = "full-sql")]
fn with_advice(error: notree_datafusion::Error) -> anyhow::Error {
    match error {
        notree_datafusion::Error::Store(cause) => cause.into(),
        notree_datafusion::Error::OutOfMemory { .. } => anyhow::anyhow!("{error}; raise --memory"),
        _ => error.into(),
    }
}
