//! `sort`: from a CSV to a CSV in key order with one row for each key, by the command-line programs
//! of notree, GNU and DuckDB.
//!
//! All have the same memory and threads, and keep their scratch files beside their output. Only
//! notree syncs its output.

use anyhow::Result;
use clap::ValueEnum;

use super::race::{Entrant, Race, command};

/// GNU `sort` takes the header for a row, and this moves it back to the top, outside the timing.
const HEADER_FIRST: &str = "grep '^id,' sorted.csv && grep -v '^id,' sorted.csv";

/// The rows by a window function, by an aggregate for each column, and by one for the whole line.
const BY_WINDOW: &str = "FROM read_csv('../events.csv')
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY seq DESC) = 1 ORDER BY id";
const BY_GROUPS: &str = "SELECT id, max(seq) AS seq, arg_max(city, seq) AS city,
    arg_max(amount, seq) AS amount, arg_max(note, seq) AS note
    FROM read_csv('../events.csv') GROUP BY id ORDER BY id";
const BY_NEIGHBOURS: &str = "FROM (FROM read_csv('../events.csv') ORDER BY id, seq DESC)
    QUALIFY id IS DISTINCT FROM lag(id) OVER ()";

#[derive(clap::Args)]
pub struct Arguments {
    /// The programs to compare. sort and duckdb are looked for on the PATH
    #[arg(long, value_enum, value_delimiter = ',', default_value = "notree,gnu,duckdb-sorted")]
    engine: Vec<Program>,
    /// Each program's memory budget
    #[arg(long, value_name = "SIZE", value_parser = |text: &str| parse_size::parse_size(text), default_value = "256MiB")]
    memory: u64,
    /// Each program's threads
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..), default_value = "2")]
    threads: u16,
    #[command(flatten)]
    race: Race,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Program {
    Notree,
    /// GNU sort in the C locale, which keeps the first row of a key
    Gnu,
    /// With a window function over each key
    Duckdb,
    /// With an aggregate for each column
    DuckdbGrouped,
    /// With a sort, and then a look at each row's neighbour
    DuckdbSorted,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    arguments.race.run(&arguments.engine, |&program| enter(program, arguments))
}

fn enter(program: Program, arguments: &Arguments) -> Result<Entrant> {
    let (kib, threads) = (arguments.memory >> 10, arguments.threads);
    let from_line = |program, line: &str| command(program, &Vec::from_iter(line.split(' ')));
    let duckdb = |rows| {
        let script = format!(
            "SET memory_limit = '{kib}KiB'; SET threads = {threads}; SET temp_directory = 'spill';
             COPY ({rows}) TO 'sorted.csv' (HEADER)"
        );
        command("duckdb", &["-c", &script])
    };
    let mut timed = match program {
        Program::Notree => from_line(
            arguments.race.notree()?,
            &format!(
                "sort ../events.csv --key id -u -o sorted.csv -q \
                 --memory {kib}KiB --threads {threads}"
            ),
        ),
        Program::Gnu => from_line(
            "sort".into(),
            &format!(
                "../events.csv -t, -k1,1 -u -o sorted.csv -T . \
                 -S {kib}K --parallel {threads} --batch-size 256"
            ),
        ),
        Program::Duckdb => duckdb(BY_WINDOW),
        Program::DuckdbGrouped => duckdb(BY_GROUPS),
        Program::DuckdbSorted => duckdb(BY_NEIGHBOURS),
    };
    timed.env("LC_ALL", "C").env("NOTREE_TMPDIR", ".");
    let is_gnu = matches!(program, Program::Gnu);
    let dump = command("sh", &["-c", if is_gnu { HEADER_FIRST } else { "cat sorted.csv" }]);
    Ok(Entrant { timed, dump, keeps_first: is_gnu })
}
