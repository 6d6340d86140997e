//! One value of `--tuning`.
//!
//! Invariant: it never gives an engine a tuning that the engine lacks.

use std::str::FromStr;

use clap::ValueEnum;

use crate::engines::{EngineName, Tuning};

#[derive(Clone, Copy)]
pub struct TuningChoice {
    /// None stands for all that have the tuning.
    engine: Option<EngineName>,
    tuning: Tuning,
}

impl TuningChoice {
    /// The tuning, if it is meant for this engine.
    pub fn of(self, engine: EngineName) -> Option<Tuning> {
        let is_meant = self.engine.is_none_or(|named| named == engine);
        (is_meant && engine.tunings().contains(&self.tuning)).then_some(self.tuning)
    }
}

impl FromStr for TuningChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (engine, name) = match text.split_once('=') {
            Some((engine, name)) => (Some(named::<EngineName>("engine", engine)?), name),
            None => (None, text),
        };
        let choice = Self { engine, tuning: named("tuning", name)? };
        match engine {
            Some(engine) if choice.of(engine).is_none() => {
                Err(format!("{engine} has no tuning {name}"))
            }
            _ => Ok(choice),
        }
    }
}

fn named<T: ValueEnum>(kind: &str, name: &str) -> Result<T, String> {
    T::from_str(name, false).map_err(|_| {
        let values = T::value_variants().iter().filter_map(T::to_possible_value);
        let names = Vec::from_iter(values.map(|value| value.get_name().to_owned()));
        format!("there is no {kind} {name}; choose from {}", names.join(", "))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reaches_the_named_engine_or_all_that_have_it() {
        let reached = |text: &str| {
            let choice: TuningChoice = text.parse().unwrap();
            [EngineName::Notree, EngineName::Fjall, EngineName::Rocksdb]
                .map(|engine| choice.of(engine).is_some())
        };
        assert_eq!(reached("eager"), [false, true, true]);
        assert_eq!(reached("fjall=eager"), [false, true, false]);
        let refusal = |text: &str| text.parse::<TuningChoice>().err().unwrap();
        assert_eq!(refusal("fjall=tiered"), "fjall has no tuning tiered");
        assert!(refusal("quick").starts_with("there is no tuning quick; choose from usual, eager"));
    }
}
