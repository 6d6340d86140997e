//! The figures of a trial, their medians over several trials, and their table.
//!
//! Invariant: the field names are the JSON output, which scripts rely on. What was not measured is
//! null there, and a dash in the table.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Measurement {
    pub engine: String,
    pub records: u64,
    /// How many trials the figures are the medians of.
    pub trials: usize,
    /// Generating and writing the records, up to and including a sync to disk.
    pub insert_s: f64,
    /// A checked scan of all records, straight afterwards.
    pub read_s: f64,
    pub total_s: f64,
    /// The processor time of all threads during `total_s`.
    pub cpu_s: f64,
    /// Reaching one level, after the scan.
    pub settle_s: Option<f64>,
    /// The mean time of a lookup, once settled.
    pub get_us: Option<f64>,
    pub peak_mib: f64,
    /// All bytes written, over the bytes of the records.
    pub written_x: Option<f64>,
    /// The bytes on disk at the end, over the bytes of the records.
    pub disk_x: f64,
    pub checksum: String,
}

impl Measurement {
    /// Each figure's own median over one or more trials of the same engine.
    pub fn median(trials: &[Self]) -> Self {
        let always = |figure: fn(&Self) -> f64| median(trials.iter().map(figure).collect());
        let if_measured = |figure: fn(&Self) -> Option<f64>| {
            trials.iter().map(figure).collect::<Option<_>>().map(median)
        };
        Self {
            trials: trials.len(),
            insert_s: always(|trial| trial.insert_s),
            read_s: always(|trial| trial.read_s),
            total_s: always(|trial| trial.total_s),
            cpu_s: always(|trial| trial.cpu_s),
            settle_s: if_measured(|trial| trial.settle_s),
            get_us: if_measured(|trial| trial.get_us),
            peak_mib: always(|trial| trial.peak_mib),
            written_x: if_measured(|trial| trial.written_x),
            disk_x: always(|trial| trial.disk_x),
            ..trials[0].clone()
        }
    }

    /// The table's columns: heading, figure and decimal places.
    fn columns(&self, first: &Self) -> [(&'static str, Option<f64>, usize); 10] {
        [
            ("insert s", Some(self.insert_s), 2),
            ("read s", Some(self.read_s), 2),
            ("total s", Some(self.total_s), 2),
            ("vs first", Some(self.total_s / first.total_s), 2),
            ("cpu s", Some(self.cpu_s), 2),
            ("settle s", self.settle_s, 2),
            ("get µs", self.get_us, 1),
            ("peak MiB", Some(self.peak_mib), 0),
            ("written", self.written_x, 2),
            ("disk", Some(self.disk_x), 2),
        ]
    }
}

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[(figures.len() - 1) / 2].midpoint(figures[figures.len() / 2])
}

/// Writes one row per engine. All of them ran the same workload equally often.
pub fn write_table(output: &mut impl Write, rows: &[Measurement]) -> io::Result<()> {
    let Some(first @ Measurement { records, checksum, trials, .. }) = rows.first() else {
        return Ok(());
    };
    let basis = if *trials == 1 { "one trial".into() } else { format!("medians of {trials}") };
    writeln!(output, "{records} records, checksum {checksum}, {basis}\n")?;

    let headings = first.columns(first).map(|(heading, ..)| format!("{heading:>8}"));
    writeln!(output, "{:<13} {}", "engine", headings.join(" "))?;
    for row in rows {
        let cells = row.columns(first).map(|(_, figure, places)| match figure {
            Some(figure) => format!("{figure:>8.places$}"),
            None => format!("{:>8}", "-"),
        });
        writeln!(output, "{:<13} {}", row.engine, cells.join(" "))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_figure_has_its_own_median() {
        let trial = |insert_s, get_us| Measurement {
            insert_s,
            get_us: Some(get_us),
            ..Measurement::default()
        };
        let trials = [trial(9.0, 5.0), trial(1.0, 4.0), trial(2.0, 30.0)];

        let odd = Measurement::median(&trials);
        assert_eq!((odd.trials, odd.insert_s, odd.get_us, odd.settle_s), (3, 2.0, Some(5.0), None));
        let even = Measurement::median(&trials[..2]);
        assert_eq!((even.trials, even.insert_s, even.get_us), (2, 5.0, Some(4.5)));
    }
}
