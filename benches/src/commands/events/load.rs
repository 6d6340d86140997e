//! `events`: from a CSV to a table in key order in which the last row of a key has won, by the
//! command-line programs of notree, DuckDB and SQLite.

use anyhow::Result;
use clap::ValueEnum;

use super::race::{Entrant, Race, command};

const DUCKDB_DUMP: &str = "COPY events TO '/dev/stdout' (HEADER)";

#[derive(clap::Args)]
pub struct Arguments {
    /// The programs to compare. duckdb and sqlite3 are looked for on the PATH
    #[arg(
        long,
        value_enum,
        value_delimiter = ',',
        default_value = "notree,duckdb,duckdb-grouped,sqlite3"
    )]
    engine: Vec<Program>,
    /// Each program's memory budget
    #[arg(long, value_name = "SIZE", value_parser = |text: &str| parse_size::parse_size(text), default_value = "1GiB")]
    memory: u64,
    #[command(flatten)]
    race: Race,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Program {
    Notree,
    /// With a window function, which suits any columns
    Duckdb,
    /// With an aggregate for each column, which is quicker
    DuckdbGrouped,
    Sqlite3,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    arguments.race.run(&arguments.engine, |&program| enter(program, arguments))
}

/// One command loads the table, and the other prints it as it is stored.
fn enter(program: Program, arguments: &Arguments) -> Result<Entrant> {
    let (bytes, kib) = (arguments.memory.to_string(), arguments.memory >> 10);
    let by_groups = format!(
        "SET memory_limit = '{kib}KiB';
         CREATE TABLE events AS SELECT id, max(seq) AS seq, arg_max(city, seq) AS city,
         arg_max(amount, seq) AS amount, arg_max(note, seq) AS note
         FROM read_csv('../events.csv') GROUP BY id ORDER BY id"
    );
    let by_window = format!(
        "SET memory_limit = '{kib}KiB';
         CREATE TABLE events AS FROM read_csv('../events.csv')
         QUALIFY row_number() OVER (PARTITION BY id ORDER BY seq DESC) = 1 ORDER BY id"
    );
    let sqlite = format!(
        "PRAGMA journal_mode = OFF; PRAGMA locking_mode = EXCLUSIVE; PRAGMA cache_size = -{kib};
         CREATE TABLE events (id TEXT PRIMARY KEY ON CONFLICT REPLACE, seq INTEGER, city TEXT,
         amount INTEGER, note TEXT) WITHOUT ROWID"
    );
    let lines: [&[&str]; 2] = match program {
        Program::Notree => [
            &["load", "db", "../events.csv", "--key", "id", "--memory", &bytes, "--quiet"],
            &["export", "db", "events"],
        ],
        Program::Duckdb => [&["db", &by_window], &["db", DUCKDB_DUMP]],
        Program::DuckdbGrouped => [&["db", &by_groups], &["db", DUCKDB_DUMP]],
        Program::Sqlite3 => [
            &["db", &sqlite, ".import --csv --skip 1 ../events.csv events"],
            &["-header", "-separator", ",", "db", "SELECT * FROM events"],
        ],
    };
    let path = match program {
        Program::Notree => arguments.race.notree()?,
        Program::Duckdb | Program::DuckdbGrouped => "duckdb".into(),
        Program::Sqlite3 => "sqlite3".into(),
    };
    let [timed, dump] = lines.map(|line| command(&path, line));
    Ok(Entrant { timed, dump, keeps_first: false })
}
