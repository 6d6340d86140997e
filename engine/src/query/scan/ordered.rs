//! Gives the rows of a scan in key order.
//!
//! The next few stretches are each read by a task, which ends once it has filled its share of the
//! memory. The caller takes their results in order, and reads on where a task has stopped. So no
//! thread waits for a slow caller, and the rows and the first error are those of a single reader.

use std::collections::VecDeque;
use std::sync::Arc;

use notree_formats::columns::{Bitmap, Vector};

use super::reading::{Reading, Scan};
use crate::query::cutoff::Cutoff;
use crate::query::stages::VectorStage;
use crate::query::term::Term;
use crate::query::vectors::Vectors;
use crate::query::work::Work;
use crate::store::{Local, Portion, Stretch, Sweep, Task};
use crate::{Error, Result};

/// The results that wait for the caller take this share of the budget.
const BUDGET_SHARE: usize = 8;

/// Larger results would only leave the processor's cache before they are used.
const MAX_SHARE_BYTES: usize = 4 << 20;

const MAX_GROUPS: usize = 64;

/// What is wanted of each row.
#[derive(Debug)]
pub(in crate::query) struct Output {
    pub terms: Vec<Term>,
    pub cutoff: Option<Cutoff>,
    /// How many of the first rows in key order are needed.
    pub wanted: u64,
}

struct Job {
    output: Output,
    share_bytes: usize,
    reading: Arc<Reading>,
}

/// What has been read of a stretch.
#[derive(Default)]
struct Outcome {
    results: VecDeque<Vectors>,
    bytes: usize,
    /// What follows those: the rest of the stretch, or an error.
    rest: Option<Result<Stretch>>,
}

struct Ordered {
    current: Outcome,
    ahead: VecDeque<Ahead>,
    /// `None` once it has ended.
    sweep: Option<Sweep>,
    /// How many groups the next stretch has. It grows for as long as their results are small.
    groups: usize,
    job: Arc<Job>,
}

enum Ahead {
    Running(Task<Outcome>),
    /// Too small for a task, or there was none to be had.
    Unread(Result<Stretch>),
}

impl Output {
    pub fn read_in_order(self, scan: Scan) -> Result<Box<dyn VectorStage>> {
        let store = scan.reading.table.store();
        let share_bytes =
            (store.budget_bytes() / BUDGET_SHARE / (store.workers() + 2)).min(MAX_SHARE_BYTES);
        let job = Arc::new(Job { output: self, share_bytes, reading: scan.reading });
        let (current, ahead, sweep) =
            (Outcome::default(), VecDeque::new(), Some(scan.sweep.into_inner()?));
        Ok(Box::new(Local::new(Ordered { current, ahead, sweep, groups: 1, job })))
    }
}

impl VectorStage for Local<Ordered> {
    fn next(&mut self) -> Result<Option<Vectors>> {
        let ordered = self.checked()?;
        ordered.job.reading.table.store().check_open()?;
        ordered.next()
    }

    fn work(&self) -> Work {
        self.job.reading.work()
    }
}

impl Ordered {
    fn next(&mut self) -> Result<Option<Vectors>> {
        loop {
            if let Some(vectors) = self.current.results.pop_front() {
                return Ok(Some(vectors));
            }
            if let Some(rest) = self.current.rest.take() {
                // Every later call gets an error again.
                let rest =
                    rest.inspect_err(|error| self.current.rest = Some(Err(error.clone())))?;
                self.current = self.job.read(rest, 0);
                continue;
            }
            self.look_ahead();
            self.current = match self.ahead.pop_front() {
                Some(Ahead::Running(task)) => task.join().unwrap_or_else(Outcome::of_error),
                Some(Ahead::Unread(Ok(stretch))) => self.job.read(stretch, self.job.share_bytes),
                Some(Ahead::Unread(Err(error))) => Outcome::of_error(error),
                None => return Ok(None),
            };
            if self.current.rest.is_some() {
                self.groups = self.groups.div_ceil(2).max(2);
            } else if self.current.bytes < self.job.share_bytes / 2 {
                self.groups = (self.groups + self.groups.div_ceil(4)).min(MAX_GROUPS);
            }
        }
    }

    /// The first stretch is read alone, since it is often all that is needed.
    fn look_ahead(&mut self) {
        let threads = self.sweep.as_ref().map_or(1, Sweep::threads);
        let most = if self.groups == 1 || threads == 1 { 1 } else { threads + 1 };
        while self.ahead.len() < most
            && let Some(sweep) = &mut self.sweep
        {
            match sweep.next(self.groups) {
                Ok(Some(stretch)) if most > 1 && stretch.groups() > 1 => {
                    self.ahead.push_back(self.start(stretch))
                }
                Ok(Some(stretch)) => self.ahead.push_back(Ahead::Unread(Ok(stretch))),
                ended => {
                    self.ahead.extend(ended.transpose().map(Ahead::Unread));
                    self.sweep = None;
                }
            }
        }
        self.groups = self.groups.max(2);
    }

    fn start(&self, stretch: Stretch) -> Ahead {
        let job = self.job.clone();
        let read = move |stretch| job.read(stretch, job.share_bytes);
        match self.job.reading.table.store().try_spawn(stretch, read) {
            Ok(task) => Ahead::Running(task),
            Err(stretch) => Ahead::Unread(Ok(stretch)),
        }
    }
}

impl Outcome {
    fn of_error(error: Error) -> Self {
        Self { rest: Some(Err(error)), ..Self::default() }
    }
}

impl Job {
    /// Reads until the stretch ends, or its results take more than `most_bytes`.
    fn read(&self, mut stretch: Stretch, most_bytes: usize) -> Outcome {
        let (mut outcome, mut rows) = (Outcome::default(), 0);
        loop {
            let read = stretch
                .next_portion()
                .and_then(|portion| portion.map(|one| self.evaluate(&one)).transpose());
            let (vectors, failure) = match read {
                Ok(Some(read)) => read,
                Ok(None) => return outcome,
                Err(error) => (Vectors::default(), Some(error)),
            };
            (outcome.bytes, rows) =
                (outcome.bytes + vectors.memory_bytes(), rows + vectors.rows as u64);
            outcome.results.extend(Some(vectors).filter(|vectors| vectors.rows > 0));
            if failure.is_some() || outcome.bytes > most_bytes || rows >= self.output.wanted {
                return Outcome { rest: Some(failure.map_or(Ok(stretch), Err)), ..outcome };
            }
        }
    }

    /// The rows of a portion in key order, and the error that follows them if one does.
    fn evaluate(&self, portion: &Portion) -> Result<(Vectors, Option<Error>)> {
        let decoded = self.reading.decode(portion);
        let mut selections = self.reading.select(portion, &decoded)?;
        for selection in &mut selections {
            self.output.cutoff.iter().try_for_each(|cutoff| cutoff.keep(selection))?;
        }
        let [of_group, of_records] = &mut selections;
        let places = of_records.rows.iter().map(|record| portion.places[record]);
        let are_records = interleaving(&mut of_group.rows, places, self.output.wanted);
        let unwanted = of_records.rows.iter().nth(are_records.count());
        of_records.rows.remove_range(unwanted.unwrap_or(usize::MAX)..of_records.rows.rows());

        let evaluate = |selection| Term::evaluate_all(&self.output.terms, selection);
        let vectors = match (of_group.rows.is_none(), of_records.rows.is_none()) {
            (true, true) => Vectors::default(),
            (false, true) => evaluate(of_group)?,
            (true, false) => evaluate(of_records)?,
            (false, false) => {
                interleave([evaluate(of_group)?, evaluate(of_records)?], &are_records)
            }
        };
        Ok((vectors, decoded.failure.clone()))
    }
}

/// For each of the first `wanted` rows in key order, whether it is a record rather than one of `rows`,
/// from which the later ones are taken. `places` has how many of the group's rows precede each record.
fn interleaving(rows: &mut Bitmap, places: impl Iterator<Item = usize>, wanted: u64) -> Bitmap {
    let mut places = places.peekable();
    if places.peek().is_none() && rows.count() as u64 <= wanted {
        return Bitmap::none(rows.count());
    }
    let (mut are_records, mut left) = (Bitmap::default(), rows.iter().peekable());
    while (are_records.rows() as u64) < wanted {
        let next_row = left.peek().copied();
        match places.next_if(|&place| next_row.is_none_or(|row| place <= row)) {
            Some(_) => are_records.push(true),
            None if left.next().is_some() => are_records.push(false),
            None => break,
        }
    }
    let first_unwanted = left.next();
    drop(left);
    rows.remove_range(first_unwanted.unwrap_or(usize::MAX)..rows.rows());
    are_records
}

fn interleave([of_group, of_records]: [Vectors; 2], are_records: &Bitmap) -> Vectors {
    let interleave = |sides: [&Vector; 2]| {
        let (mut vector, mut taken) = (Vector::new(sides[0].value_type()), [0, 0]);
        for row in 0..are_records.rows() {
            let side = usize::from(are_records.has(row));
            vector.push_from(sides[side], taken[side]);
            taken[side] += 1;
        }
        vector
    };
    let columns =
        of_group.columns.iter().zip(&of_records.columns).map(|sides| interleave(sides.into()));
    Vectors { rows: are_records.rows(), columns: columns.collect() }
}
