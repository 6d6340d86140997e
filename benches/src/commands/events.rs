//! `events`: from a CSV to a table in key order in which the last row of a key has won, by the
//! command-line programs of notree, DuckDB and SQLite. Each is timed as a whole process, and every
//! row of its table is checked afterwards.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use super::{Scratch, parse_records};
use crate::files::disk_bytes;
use crate::usage::{mib, peak_resident_mib_of};
use crate::workloads::events::{Events, HEADER};

const DUCKDB_DUMP: &str = "COPY events TO '/dev/stdout' (HEADER)";
const WATCH_PERIOD: Duration = Duration::from_millis(10);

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
    /// The rows of the CSV, over three quarters as many keys
    #[arg(long, value_parser = parse_records(), default_value = "20000000")]
    rows: u64,
    /// Each program's memory budget
    #[arg(long, value_name = "SIZE", value_parser = |text: &str| parse_size::parse_size(text), default_value = "1GiB")]
    memory: u64,
    /// How many times each is run, in turns
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..), default_value = "1")]
    repeat: u16,
    /// The notree command [default: the one beside this program]
    #[arg(long, value_name = "FILE")]
    notree: Option<PathBuf>,
    #[command(flatten)]
    scratch: Scratch,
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

#[derive(Clone, Copy)]
struct Trial {
    seconds: f64,
    peak_mib: f64,
    disk_mib: f64,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (scratch, events) = (arguments.scratch.create()?, Events { rows: arguments.rows });
    let mut input = BufWriter::new(File::create(scratch.path().join("events.csv"))?);
    events.write_all(&mut input)?;
    input.get_ref().sync_all()?;
    let survivors = events.survivors();

    let mut trials = vec![Vec::new(); arguments.engine.len()];
    for _ in 0..arguments.repeat {
        for (&program, trials) in arguments.engine.iter().zip(&mut trials) {
            let folder = scratch.path().join("table");
            fs::create_dir(&folder)?;
            let [load, dump] = commands(program, arguments, &folder)?;
            let trial = measure(load, &folder)
                .and_then(|trial| check(dump, events, &survivors).map(|()| trial));
            trials.push(trial.with_context(|| name(program))?);
            eprintln!("{}: {:.2} s", name(program), trials[trials.len() - 1].seconds);
            fs::remove_dir_all(&folder)?;
        }
    }
    println!(
        "{:14} {:>9} {:>15} {:>9} {:>9}",
        "engine", "median s", "range", "peak MiB", "disk MiB"
    );
    for (&program, trials) in arguments.engine.iter().zip(&mut trials) {
        trials.sort_by(|first, second| first.seconds.total_cmp(&second.seconds));
        let Trial { seconds, peak_mib, disk_mib } = trials[trials.len() / 2];
        let range = format!("{:.2} to {:.2}", trials[0].seconds, trials[trials.len() - 1].seconds);
        println!("{:14} {seconds:9.2} {range:>15} {peak_mib:9.0} {disk_mib:9.0}", name(program));
    }
    Ok(())
}

fn name(program: Program) -> String {
    program.to_possible_value().expect("none is hidden").get_name().to_owned()
}

/// The command that loads the table, and the one that prints it as it is stored.
fn commands(program: Program, arguments: &Arguments, folder: &Path) -> Result<[Command; 2]> {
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
    let path = match (program, &arguments.notree) {
        (Program::Notree, Some(path)) => std::path::absolute(path)?,
        (Program::Notree, None) => std::env::current_exe()?.with_file_name("notree"),
        (Program::Duckdb | Program::DuckdbGrouped, _) => "duckdb".into(),
        (Program::Sqlite3, _) => "sqlite3".into(),
    };
    Ok(lines.map(|line| {
        let mut command = Command::new(&path);
        command.args(line).current_dir(folder).stdin(Stdio::null());
        command
    }))
}

fn measure(mut load: Command, folder: &Path) -> Result<Trial> {
    let (started, mut peak_mib) = (Instant::now(), f64::NAN);
    let mut child = load.stdout(Stdio::null()).spawn().context("cannot start it")?;
    let status = loop {
        peak_mib = peak_resident_mib_of(child.id()).unwrap_or(peak_mib);
        match child.try_wait()? {
            Some(status) => break status,
            None => thread::sleep(WATCH_PERIOD),
        }
    };
    let seconds = started.elapsed().as_secs_f64();
    ensure!(status.success(), "the load failed: {status}");
    Ok(Trial { seconds, peak_mib, disk_mib: mib(disk_bytes(folder)? as f64) })
}

fn check(mut dump: Command, events: Events, survivors: &[u64]) -> Result<()> {
    let mut child = dump.stdout(Stdio::piped()).spawn().context("cannot start it")?;
    let mut lines = BufReader::new(child.stdout.take().expect("it is piped")).lines();
    ensure!(lines.next().transpose()?.as_deref() == Some(HEADER), "the table has other columns");
    let mut expected = Vec::new();
    for &row in survivors {
        expected.clear();
        events.write_row(row, &mut expected)?;
        let found = lines.next().context("the table has too few rows")??;
        ensure!(
            found.as_bytes() == expected.trim_ascii_end(),
            "the table has {found:?} in the place of row {row}"
        );
    }
    ensure!(lines.next().is_none(), "the table has too many rows");
    ensure!(child.wait()?.success(), "the table could not be read");
    Ok(())
}
