//! Runs programs in turns on the CSV of events. Each is timed as a whole process, and every row
//! that it has made is checked afterwards.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::commands::{Scratch, parse_records};
use crate::files::disk_bytes;
use crate::usage::{mib, peak_resident_mib_of};
use crate::workloads::events::{Events, HEADER};

const WATCH_PERIOD: Duration = Duration::from_millis(10);

#[derive(clap::Args)]
pub struct Race {
    /// The rows of the CSV, over three quarters as many keys
    #[arg(long, value_parser = parse_records(), default_value = "20000000")]
    rows: u64,
    /// How many times each is run, in turns
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..), default_value = "1")]
    repeat: u16,
    /// The notree command [default: the one beside this program]
    #[arg(long, value_name = "FILE")]
    notree: Option<PathBuf>,
    #[command(flatten)]
    scratch: Scratch,
}

/// How a program takes part. Its commands run in an empty folder, beside which is `events.csv`.
pub struct Entrant {
    pub timed: Command,
    /// Prints what that has made, as CSV with a header.
    pub dump: Command,
    /// Whether the first row of a key wins, rather than the last.
    pub keeps_first: bool,
}

#[derive(Clone, Copy)]
struct Trial {
    seconds: f64,
    peak_mib: f64,
    disk_mib: f64,
}

impl Race {
    pub fn notree(&self) -> Result<PathBuf> {
        Ok(match &self.notree {
            Some(path) => std::path::absolute(path)?,
            None => std::env::current_exe()?.with_file_name("notree"),
        })
    }

    pub fn run<P: ValueEnum>(
        &self,
        programs: &[P],
        enter: impl Fn(&P) -> Result<Entrant>,
    ) -> Result<()> {
        let (scratch, events) = (self.scratch.create()?, Events { rows: self.rows });
        let mut input = BufWriter::new(File::create(scratch.path().join("events.csv"))?);
        events.write_all(&mut input)?;
        input.get_ref().sync_all()?;
        let last_rows = events.survivors();

        let mut trials = vec![Vec::new(); programs.len()];
        for _ in 0..self.repeat {
            for (program, trials) in programs.iter().zip(&mut trials) {
                let folder = scratch.path().join("result");
                fs::create_dir(&folder)?;
                let Entrant { timed, mut dump, keeps_first } = enter(program)?;
                let survivors = (last_rows.iter())
                    .map(|&row| if keeps_first { events.first_of_key(row) } else { row });
                dump.current_dir(&folder);
                let trial = measure(timed, &folder)
                    .and_then(|trial| check(dump, events, survivors).map(|()| trial));
                trials.push(trial.with_context(|| name(program))?);
                eprintln!("{}: {:.2} s", name(program), trials[trials.len() - 1].seconds);
                fs::remove_dir_all(&folder)?;
            }
        }
        print_table(programs, trials);
        Ok(())
    }
}

pub fn command(program: impl AsRef<OsStr>, arguments: &[&str]) -> Command {
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::null());
    command
}

fn print_table(programs: &[impl ValueEnum], trials: Vec<Vec<Trial>>) {
    println!(
        "{:14} {:>9} {:>15} {:>9} {:>9}",
        "engine", "median s", "range", "peak MiB", "disk MiB"
    );
    for (program, mut trials) in programs.iter().zip(trials) {
        trials.sort_by(|first, second| first.seconds.total_cmp(&second.seconds));
        let Trial { seconds, peak_mib, disk_mib } = trials[trials.len() / 2];
        let range = format!("{:.2} to {:.2}", trials[0].seconds, trials[trials.len() - 1].seconds);
        println!("{:14} {seconds:9.2} {range:>15} {peak_mib:9.0} {disk_mib:9.0}", name(program));
    }
}

fn name(program: &impl ValueEnum) -> String {
    program.to_possible_value().expect("none is hidden").get_name().to_owned()
}

fn measure(mut timed: Command, folder: &Path) -> Result<Trial> {
    let (started, mut peak_mib) = (Instant::now(), f64::NAN);
    let mut child =
        timed.current_dir(folder).stdout(Stdio::null()).spawn().context("cannot start it")?;
    let status = loop {
        peak_mib = peak_resident_mib_of(child.id()).unwrap_or(peak_mib);
        match child.try_wait()? {
            Some(status) => break status,
            None => thread::sleep(WATCH_PERIOD),
        }
    };
    let seconds = started.elapsed().as_secs_f64();
    ensure!(status.success(), "it failed: {status}");
    Ok(Trial { seconds, peak_mib, disk_mib: mib(disk_bytes(folder)? as f64) })
}

fn check(mut dump: Command, events: Events, survivors: impl Iterator<Item = u64>) -> Result<()> {
    let mut child = dump.stdout(Stdio::piped()).spawn().context("cannot start it")?;
    let mut lines = BufReader::new(child.stdout.take().expect("it is piped")).lines();
    ensure!(lines.next().transpose()?.as_deref() == Some(HEADER), "the table has other columns");
    let mut expected = Vec::new();
    for row in survivors {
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
