//! One thread's share of a sweep: some groups of the base with the delta over them, or a key range
//! that is read record by record.

use std::sync::Arc;
use std::vec;

use notree_formats::Value;
use notree_formats::columns::{Bitmap, Group, KeySearch};
use notree_formats::key::{Cut, KeyRange};
use notree_formats::sorted::{Place, SortedRun};

use super::delta::Delta;
use super::portion::Portion;
use super::setting::Setting;
use crate::Result;
use crate::store::read::sight::Sight;
use crate::store::read::stream::Stream;
use crate::store::version::Interval;

/// Gives its portions in key order. After an error it must not be asked again.
#[derive(Debug)]
pub struct Stretch {
    groups: usize,
    form: Form,
}

#[derive(Debug)]
enum Form {
    Groups(Box<Groups>),
    Rows { stream: Box<Stream>, has_started: bool },
}

#[derive(Debug)]
struct Groups {
    setting: Arc<Setting>,
    base: Interval,
    range: KeyRange,
    /// Each with where it ends.
    places: vec::IntoIter<(Place, Cut)>,
    /// Whether the next group may have rows before the range.
    may_start_early: bool,
    /// It is opened by the thread that reads it.
    delta: Option<Delta>,
    /// A group over which the delta had more than a portion takes, with its rows that are left.
    unfinished: Option<(Arc<Group>, Bitmap, Cut)>,
}

impl Stretch {
    pub(super) fn of_rows(setting: &Setting, range: KeyRange, groups: usize) -> Self {
        let stream = Stream::new(setting.reader.clone(), setting.spec.clone(), range).into();
        Self { groups, form: Form::Rows { stream, has_started: false } }
    }

    pub(super) fn of_groups(
        setting: &Arc<Setting>,
        base: &Interval,
        range: KeyRange,
        places: Vec<(Place, Cut)>,
        may_start_early: bool,
    ) -> Self {
        let (setting, base, places) = (setting.clone(), base.clone(), places.into_iter());
        let groups =
            Groups { setting, base, range, places, may_start_early, delta: None, unfinished: None };
        Self { groups: groups.places.len(), form: Form::Groups(groups.into()) }
    }

    /// About how much work it is, in groups.
    pub fn groups(&self) -> usize {
        self.groups
    }

    pub fn next_portion(&mut self) -> Result<Option<Portion>> {
        match &mut self.form {
            Form::Groups(groups) => groups.next_portion(),
            Form::Rows { stream, has_started } => next_records(stream, has_started),
        }
    }
}

fn next_records(stream: &mut Stream, has_started: &mut bool) -> Result<Option<Portion>> {
    stream.check_open()?;
    let (mut portion, mut large_value) = (Portion::default(), Vec::new());
    while !portion.is_full()
        && if std::mem::replace(has_started, true) { stream.advance()? } else { stream.start()? }
    {
        if let (key, Value::Inline(value)) = stream.record() {
            portion.push(key, value, 0);
        } else if let Some(large) = stream.large()? {
            large.read_into(&mut large_value)?;
            portion.push(stream.record().0, &large_value, 0);
        }
    }
    Ok(Some(portion).filter(|portion| !portion.places.is_empty()))
}

impl Groups {
    fn next_portion(&mut self) -> Result<Option<Portion>> {
        self.setting.reader.base.health.check_open()?;
        if self.delta.is_none() {
            self.delta = Some(Delta::open(&self.setting, &self.range)?);
        }
        let next = self.unfinished.take().map(Ok).or_else(|| self.next_group().transpose());
        let Some((group, mut rows, end)) = next.transpose()? else { return Ok(None) };

        let (delta, mut portion) = (self.delta.as_mut().expect("it is open"), Portion::default());
        let age = self.base.ages().start() + group.age();
        if let Some(passed) = delta.lay_over(&group, age, &end, &mut rows, &mut portion)? {
            let mut later = rows.clone();
            later.remove_range(0..passed);
            rows.subtract(&later);
            self.unfinished = Some((group.clone(), later, end));
        }
        if let (Some(rule), Sight::Rows(now)) =
            (&self.setting.spec.set.rule, self.setting.spec.sight)
        {
            rule.hide_in(&group, now, &mut rows)?;
        }
        Ok(Some(Portion { settled: Some((group, rows)), ..portion }))
    }

    /// The next group, with its rows that lie in the range and under no range tombstone.
    fn next_group(&mut self) -> Result<Option<(Arc<Group>, Bitmap, Cut)>> {
        let Some((place, end)) = self.places.next() else { return Ok(None) };
        let group = self.base.run.open_group(place)?;
        let mut search = KeySearch::new(&group);
        let mut rows = match std::mem::take(&mut self.may_start_early) || end > self.range.end {
            true => Bitmap::of_range(group.rows(), search.clip(&self.range)?),
            false => Bitmap::all(group.rows()),
        };
        let range = std::mem::replace(&mut self.range.start, end.clone())..end;
        let age = self.base.ages().start() + group.age();
        for (removed, removed_at) in
            self.delta.iter().flat_map(|delta| delta.tombstones().within(&range))
        {
            if removed_at > age {
                rows.remove_range(search.clip(&removed)?);
            }
        }
        Ok(Some((group.into(), rows, range.end)))
    }
}
