//! The tables of one workload, as cells that the terminal and the HTML report both lay out.
//!
//! Invariant: an engine without a row is named in a remark, so none drops out unnoticed.

use std::io::{self, Write};

use super::outcome::{Outcome, Status};

/// Each table's columns: a heading and a figure.
const TABLES: [&[(&str, &str)]; 4] = [
    &[
        ("insert s", "insert_s"),
        ("read s", "read_s"),
        ("total s", "total_s"),
        ("least", "total_s:least"),
        ("greatest", "total_s:greatest"),
        ("cpu s", "cpu_s"),
        ("settle s", "settle_s"),
        ("peak MiB", "peak_mib"),
        ("written x", "written_x"),
        ("disk x", "disk_x"),
        ("peak disk x", "peak_disk_x"),
    ],
    &[
        ("records/s", "records_per_s"),
        ("first tenth", "first_tenth_per_s"),
        ("last tenth", "last_tenth_per_s"),
        ("batch p50 µs", "batch_p50_us"),
        ("p99", "batch_p99_us"),
        ("slowest", "batch_max_us"),
        ("first record ms", "first_record_ms"),
    ],
    &[
        ("get µs", "get_us"),
        ("p50", "get_p50_us"),
        ("p99", "get_p99_us"),
        ("in batches", "get_many_us"),
        ("absent µs", "absent_us"),
        ("p99", "absent_p99_us"),
        ("scan µs", "scan_us"),
        ("p99", "scan_p99_us"),
    ],
    &[
        ("gets in ingest", "ingest_get_count"),
        ("mean µs", "ingest_get_us"),
        ("p50", "ingest_get_p50_us"),
        ("p99", "ingest_get_p99_us"),
        ("scans in ingest", "ingest_scan_count"),
        ("mean µs", "ingest_scan_us"),
        ("p50", "ingest_scan_p50_us"),
        ("p99", "ingest_scan_p99_us"),
    ],
];

/// Rows of cells, the headings first.
pub type Table = Vec<Vec<String>>;

/// The tables that have anything to show.
pub fn tables(outcomes: &[Outcome]) -> Vec<Table> {
    let has_row =
        |outcome: &&Outcome| matches!(outcome.status, Status::Finished | Status::TimeLimit);
    let mut tables = Vec::new();
    for columns in TABLES {
        if !outcomes
            .iter()
            .any(|outcome| columns.iter().any(|column| cell(outcome, column.1).is_some()))
        {
            continue;
        }
        let headings = ["engine"].into_iter().chain(columns.iter().map(|column| column.0));
        let mut table = vec![headings.map(str::to_owned).collect()];
        for outcome in outcomes.iter().filter(has_row) {
            let cells =
                columns.iter().map(|column| cell(outcome, column.1).map_or("-".to_owned(), number));
            table.push([outcome.label()].into_iter().chain(cells).collect());
        }
        tables.push(table);
    }
    tables
}

fn cell(outcome: &Outcome, column: &str) -> Option<f64> {
    match column.split_once(':') {
        Some((figure, "least")) => Some(outcome.spread.get(figure)?.0),
        Some((figure, _)) => Some(outcome.spread.get(figure)?.1),
        None => outcome.get(column),
    }
}

/// What was run, in one line. The outcomes are of one workload, and there is at least one.
pub fn caption(outcomes: &[Outcome]) -> String {
    let Outcome { records, settings, .. } = &outcomes[0];
    let mut parts = vec![
        format!("{} records", number(*records as f64)),
        format!("{} MiB", settings.memory_mib),
    ];
    parts.extend(settings.threads.map(|threads| format!("{threads} threads")));
    parts.extend((settings.writers > 1).then(|| format!("{} writers", settings.writers)));
    parts.extend(settings.rate.map(|rate| format!("offered at {} a second", number(rate as f64))));
    let trials = outcomes.iter().map(|outcome| outcome.trials).filter(|&trials| trials > 0).min();
    parts.extend(
        trials.filter(|&trials| trials > 1).map(|trials| format!("medians of {trials} trials")),
    );
    parts.extend(settings.debug_build.then(|| "debug build".to_owned()));
    parts.extend(
        outcomes
            .iter()
            .any(|outcome| outcome.run != outcomes[0].run)
            .then(|| "from separate runs".to_owned()),
    );
    parts.join(", ")
}

pub fn remarks(outcomes: &[Outcome]) -> impl Iterator<Item = String> {
    outcomes
        .iter()
        .filter_map(|outcome| Some(format!("{}: {}", outcome.label(), outcome.remark()?)))
}

/// Three significant digits or so, and commas between thousands.
pub fn number(value: f64) -> String {
    match value {
        ..0.1 => format!("{value:.3}"),
        ..10.0 => format!("{value:.2}"),
        ..100.0 => format!("{value:.1}"),
        _ => {
            let mut digits = format!("{value:.0}");
            for place in (1..digits.len()).rev().skip(2).step_by(3) {
                digits.insert(place, ',');
            }
            digits
        }
    }
}

pub fn write(output: &mut impl Write, outcomes: &[Outcome]) -> io::Result<()> {
    writeln!(output, "{}: {}\n", outcomes[0].workload, caption(outcomes))?;
    for table in tables(outcomes) {
        write_aligned(output, &table)?;
    }
    let remarks: String = remarks(outcomes).map(|remark| remark + "\n").collect();
    if remarks.is_empty() { Ok(()) } else { writeln!(output, "{remarks}") }
}

pub fn write_aligned(output: &mut impl Write, table: &Table) -> io::Result<()> {
    let width =
        |column: usize| table.iter().map(|row| row[column].chars().count()).fold(0, usize::max);
    for row in table {
        write!(output, "{:1$}", row[0], width(0))?;
        for (column, cell) in row.iter().enumerate().skip(1) {
            write!(output, "  {cell:>0$}", width(column))?;
        }
        writeln!(output)?;
    }
    writeln!(output)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_leading_digits() {
        let numbers = [0.0123, 1.234, 56.78, 999.0, 1000.0, 123_456_789.0].map(number);
        assert_eq!(numbers, ["0.012", "1.23", "56.8", "999", "1,000", "123,456,789"]);
    }
}
