//! Chooses the sheet to load: the one that is named, or the only one that shows any data.

use std::ops::ControlFlow;

use notree_text::names;

use super::workbook::{SheetName, Workbook};
use crate::error::{Context, Error, Result};
use crate::guess::{Guesses, close_call};

/// How many sheets a refusal offers.
const OFFERED_SHEETS: usize = 20;

pub fn choose(
    workbook: &mut Workbook<'_>,
    wanted: Option<&str>,
    guesses: &mut Guesses,
) -> Result<String> {
    let sheets = workbook.sheets();
    if let Some(wanted) = wanted {
        let all = Vec::from_iter(sheets.iter().map(|sheet| &sheet.name));
        let found = names::find("sheet", names::by_number(wanted, &all), &all);
        let sheet = &sheets[found.map_err(Error::unknown_name).context("in --sheet")?];
        return match sheet.has_grid {
            true => Ok(sheet.name.clone()),
            false => Err(Error::option(format!("the sheet {:?} has no cells", sheet.name))),
        };
    }
    let (mut shown, mut hidden) = (Vec::new(), Vec::new());
    for SheetName { name, is_hidden, .. } in sheets.iter().filter(|sheet| sheet.has_grid) {
        if has_data(workbook, name)? {
            if *is_hidden { hidden.push(name) } else { shown.push(name) }
        }
    }
    if shown.is_empty() {
        shown = std::mem::take(&mut hidden);
    }
    let chosen = match shown[..] {
        [] => match sheets.iter().find(|sheet| sheet.has_grid) {
            Some(empty) => &empty.name,
            None => return Err(Error::input("the workbook has no sheet with cells")),
        },
        [only] => only,
        _ => {
            let offered = shown.iter().take(OFFERED_SHEETS);
            let readings = offered.map(|name| (format!("--sheet {name:?}"), "loads that one"));
            let question = format!("which of the {} sheets with data is meant", shown.len());
            return Err(close_call(question, readings));
        }
    };
    if !hidden.is_empty() {
        let hidden = names::listed(&hidden);
        guesses.take(format_args!("hidden sheets are left out: {hidden}"), "--sheet");
    }
    Ok(chosen.clone())
}

fn has_data(workbook: &mut Workbook<'_>, sheet: &str) -> Result<bool> {
    let mut has_data = false;
    workbook.cells(sheet, |_, _| {
        has_data = true;
        Ok(ControlFlow::Break(()))
    })?;
    Ok(has_data)
}
