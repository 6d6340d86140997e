//! What the first pass finds in one input.

use serde::{Deserialize, Serialize};

use super::readings::Reading;
use crate::constraints::Constraints;
use crate::guess::Guesses;
use crate::infer::{Evidence, SeparatorHint};
use crate::input::{Header, Input, NameFault, Syntax};
use crate::portable::NamedType;

/// What an input holds.
#[derive(Default, Serialize, Deserialize)]
pub struct Survey {
    pub source: String,
    pub is_json: bool,
    /// What a CSV's separator says of its numbers, and how it turned out to be read.
    pub separator_hint: Option<SeparatorHint>,
    pub reading: Option<Reading>,
    /// What was taken for granted, beyond the [guesses](Input::guesses) from its first rows.
    pub guesses: Guesses,
    pub columns: Vec<SurveyedColumn>,
    /// Its rows, good and bad, unless it was not read.
    pub rows: Option<u64>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct SurveyedColumn {
    pub name: String,
    pub evidence: Evidence,
    pub declared: Option<NamedType>,
    /// Its number in the header and what was wrong with its name there, if anything was.
    pub fault: Option<(usize, NameFault)>,
}

impl Survey {
    /// What is known of an input before its rows are read.
    pub fn begin(input: &Input, constraints: &Constraints) -> Self {
        let Header { names, faults } = &input.header;
        let mut survey = Self { source: input.source.to_string(), ..Self::default() };
        let mut types: &[_] = &[];
        match &input.syntax {
            Syntax::Json(..) => return Self { is_json: true, ..survey },
            Syntax::Csv(csv) => {
                survey.separator_hint = Some(SeparatorHint::of(csv.dialect.separator));
                survey.reading = Some(Reading::of(csv));
            }
            Syntax::Columnar(columnar) => types = &columnar.types,
            Syntax::Empty => {}
        }
        for (at, name) in
            names.iter().enumerate().filter(|(_, name)| constraints.picks(name, names))
        {
            let declared = types.get(at).copied().flatten().map(NamedType);
            let fault = faults[at].map(|fault| (at + 1, fault));
            survey.columns.push(SurveyedColumn {
                name: name.clone(),
                declared,
                fault,
                ..SurveyedColumn::default()
            });
        }
        survey
    }
}
