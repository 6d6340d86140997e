//! Chooses where the rows are, from the outline of an input's first document. What is left out is
//! named in a note, and a close call is refused.

use notree_text::{names, with_thousands};

use super::outline::{Kind, Outline};
use super::paths::{beside, objects_along, step};
use super::plan::{INDEX, Plan, Shape, Split, wrong_kind};
use super::shapes::{self, List};
use super::wishes::{Names, Preference, Wishes};
use crate::error::{Error, Result};
use crate::guess::{Guesses, close_call};
use crate::options::{JsonLayout, ReadOptions};

/// The column that the names of keyed rows go into.
const ID: &str = "id";

/// A close call offers no more arrays than this.
const OFFERED_LISTS: usize = 8;

const AS_ONE_ROW: (&str, &str) = ("--layout objects", "loads the object as one row");

pub struct Chooser<'a> {
    pub document: &'a Outline,
    /// Whether there are more documents, or more values at the path that is given.
    pub is_repeated: bool,
    /// Whether the document is small enough to be a row.
    pub fits_a_row: bool,
    /// Whether it is the one line of a file that is named as JSON Lines.
    pub is_named_a_row: bool,
    pub options: &'a ReadOptions,
    pub wishes: Wishes<'a>,
    pub guesses: &'a mut Guesses,
}

impl<'a> Chooser<'a> {
    /// `None` if each document is a row.
    pub fn choose(mut self) -> Result<Option<Plan>> {
        if let Some(wanted) = &self.options.rows {
            return self.given(wanted).map(Some);
        }
        match self.options.layout {
            Some(JsonLayout::Keyed) => Ok(Some(self.keyed(&[], self.document))),
            Some(JsonLayout::Columns) => Ok(Some(self.columns(&[], self.document))),
            Some(JsonLayout::Arrays) => self.only_arrays().map(Some),
            None if !self.is_repeated => self.found(),
            _ => Ok(None),
        }
    }

    /// For `--rows`.
    fn given(&mut self, wanted: &'a str) -> Result<Plan> {
        let (mut path, mut value, mut rest) = (Vec::new(), self.document, wanted);
        while !rest.is_empty() {
            self.is_repeated |= value.kind == Kind::Array;
            value = value.first.as_deref().unwrap_or(value);
            if value.kind == Kind::Null || value.is_empty_array() {
                // Only later documents can show whether the rest is there.
                path.extend(rest.split('.'));
                break;
            }
            let name;
            (name, value, rest) = step(value, &path, rest)?;
            path.push(name);
        }
        let plan = match (self.options.layout, value.kind) {
            (_, Kind::Text | Kind::Word) => {
                return Err(wrong_kind(&path.join("."), "an array or an object"));
            }
            (Some(JsonLayout::Objects), _) => Plan::new(&path, Shape::Objects),
            (Some(JsonLayout::Keyed), _) => self.keyed(&path, value),
            (Some(JsonLayout::Columns), _) => self.columns(&path, value),
            (_, Kind::Object) => match self.table(&path, value) {
                Some(plan) => plan,
                None if !self.is_repeated && shapes::is_like_objects(value) => {
                    return Err(keyed_or_columns());
                }
                None => Plan::new(&path, Shape::Objects),
            },
            _ => self.list(&path, value),
        };
        self.note_place(&plan, value, "--rows");
        Ok(plan)
    }

    /// For `--layout arrays` on an object.
    fn only_arrays(&mut self) -> Result<Plan> {
        if let Some((_, rows)) = shapes::split_members(self.document) {
            return Ok(self.take_list(&[rows], self.document.member(rows).unwrap_or(self.document)));
        }
        let mut lists = shapes::lists(self.document);
        lists.retain(|(_, list)| !list.is_list_of(Kind::Object));
        match &lists[..] {
            [] => Err(wrong_kind("", "an array")),
            [(path, list)] => Ok(self.take_list(path, list)),
            _ => Err(which_list(&lists)),
        }
    }

    /// For a single object, of which the options say nothing.
    fn found(&mut self) -> Result<Option<Plan>> {
        let (document, outer) = (self.document, Names::of([self.document]));
        if self.fits_a_row && self.wishes.takes_whole(document) {
            return Ok(None);
        }
        if shapes::split_members(document).is_some() && self.is_record_with_table() {
            return Ok(self.one_row());
        }
        if let Some(plan) = self.table(&[], document) {
            if let Shape::Split(_) = plan.shape {
                self.note_place(&plan, document, AS_ONE_ROW.0);
            }
            return Ok(Some(plan));
        }
        if shapes::is_like_objects(document) {
            let is_row = self.preference(&outer, &Names::of(document.values()))
                == Preference::Outer
                && (self.is_named_a_row || !self.wishes.needs_scalar(document));
            return if is_row { Ok(self.one_row()) } else { Err(keyed_or_columns()) };
        }
        let mut lists = shapes::lists(document);
        if lists.is_empty() && self.seems_an_empty_page(&outer) {
            lists = document.descendants();
            lists.retain(|(_, value)| value.is_empty_array());
        }
        let inner = Names::of(lists.iter().filter_map(|(_, list)| list.first.as_deref()));
        match (&lists[..], self.preference(&outer, &inner)) {
            ([], _) | (_, Preference::Outer) => Ok(self.one_row()),
            _ if self.fits_a_row && lists.iter().all(|(_, list)| is_matrix(list)) => {
                Ok(self.one_row())
            }
            ([(path, list)], Preference::Inner | Preference::Neither) => {
                Ok(Some(self.take_list(path, list)))
            }
            _ => Err(which_list(&lists)),
        }
    }

    fn preference(&self, outer: &Names, inner: &Names) -> Preference {
        match self.wishes.preference(outer, inner) {
            _ if !self.fits_a_row => Preference::Inner,
            Preference::Both | Preference::Neither if self.is_named_a_row => Preference::Outer,
            Preference::Neither if has_identity(self.document) => Preference::Outer,
            preference => preference,
        }
    }

    /// Whether a document that has the form of a split has values of its own, and is meant as a row.
    fn is_record_with_table(&self) -> bool {
        let own = self.document.members.iter().filter(|(_, value)| value.kind != Kind::Array);
        let own = Vec::from_iter(own.map(|(name, _)| name.clone()));
        let has_key = self.wishes.has_key(&Names::new(&own));
        self.fits_a_row && !own.is_empty() && (self.is_named_a_row || has_key)
    }

    /// Whether an empty array in the document, under any name, would mean that it has no rows.
    fn seems_an_empty_page(&self, outer: &Names) -> bool {
        self.wishes.rules_out(outer)
            || shapes::stated_count(self.document).is_some_and(|(_, count)| count == 0)
    }

    /// The plan for an object that is clearly a table.
    fn table(&mut self, path: &[&str], object: &Outline) -> Option<Plan> {
        if let Some((names, rows)) = shapes::split_members(object) {
            return Some(self.split(path, object, names, rows));
        }
        let may_be_a_row = self.is_repeated || (self.is_named_a_row && path.is_empty());
        let is_columns = (shapes::is_labelled_columns(object) && !self.is_repeated)
            || (shapes::is_equal_arrays(object) && !may_be_a_row);
        is_columns.then(|| {
            self.guesses.take("each member of the object is read as a column", AS_ONE_ROW.0);
            self.columns(path, object)
        })
    }

    /// Notes the flag for another reading, if there is a likely one.
    fn one_row(&mut self) -> Option<Plan> {
        if let Some(flag) = other_reading(self.document) {
            self.guesses.take("the object is read as one row", flag);
        }
        None
    }

    fn take_list(&mut self, path: &[&str], list: &Outline) -> Plan {
        let plan = self.list(path, list);
        self.note_place(&plan, list, AS_ONE_ROW.0);
        plan
    }

    fn list(&mut self, path: &[&str], list: &Outline) -> Plan {
        let is_arrays = list.is_list_of(Kind::Array) || self.options.layout.is_some();
        if let Some((rows, parent_path)) = path.split_last()
            && let Some(parent) = objects_along(self.document, parent_path).last()
            && let Some(names) = shapes::names_member(parent, list)
            && is_arrays
        {
            return self.split(parent_path, parent, names, rows);
        }
        Plan::new(path, if is_arrays { Shape::Arrays { header: None } } else { Shape::Objects })
    }

    fn split(&self, path: &[&str], object: &Outline, names: &str, rows: &str) -> Plan {
        let index = row_labels(object).filter(|_| rows != INDEX);
        let is_asked_for = self.wishes.asks_for(INDEX, &Names::of([]));
        let split = Split {
            names_member: names.to_owned(),
            rows_member: rows.to_owned(),
            has_labels: index
                .is_some_and(|index| !index.is_counted || self.is_repeated || is_asked_for),
            is_repeated: self.is_repeated,
            names: Vec::new(),
        };
        Plan::new(path, Shape::Split(split))
    }

    fn keyed(&mut self, path: &[&str], object: &Outline) -> Plan {
        let label = self.wishes.label(ID, &Names::of(object.values()));
        self.guesses.take(format_args!("the members' names go into the column {label:?}"), "--key");
        Plan::new(path, Shape::Keyed { label })
    }

    fn columns(&mut self, path: &[&str], object: &Outline) -> Plan {
        let columns = Names::of([object]);
        let labels = object.values().next().filter(|column| column.kind == Kind::Object);
        let are_kept = |labels: &&Outline| {
            !labels.is_counted || self.is_repeated || self.wishes.asks_for(INDEX, &columns)
        };
        let label = labels.filter(are_kept).map(|_| self.wishes.label(INDEX, &columns));
        if let Some(label) = &label {
            self.guesses
                .take(format_args!("the rows' labels go into the column {label:?}"), "--key");
        }
        let names = object.names().map(str::to_owned).collect();
        Plan::new(path, Shape::Columns { names, label })
    }

    /// Says where the rows are, what is left out, and whether the document counts other rows than
    /// `list` has. A count is often that of all pages, so a difference is no error.
    fn note_place(&mut self, plan: &Plan, list: &Outline, flag: &str) {
        let mut path = Vec::from_iter(plan.path.iter().map(String::as_str));
        let mut used = Vec::new();
        if let Shape::Split(split) = &plan.shape {
            let object = objects_along(self.document, &path).pop();
            let index = object.and_then(row_labels).map(|_| INDEX);
            let members = index.into_iter().chain([&*split.names_member]);
            used.extend(members.map(|name| [&path[..], &[name]].concat()));
            path.push(&split.rows_member);
        }
        let others = beside(self.document, &path).into_iter().filter(|other| !used.contains(other));
        let left_out = Vec::from_iter(others.map(|other| other.join(".")));
        let mut note = format!("the rows are those under {:?}", path.join("."));
        if !left_out.is_empty() {
            note += &format!(", which leaves out {}", names::listed(&left_out));
        }
        if let Some((member, count)) = shapes::stated_count(self.document)
            && list.kind == Kind::Array
            && !list.is_list_of(Kind::Array)
            && !self.is_repeated
            && count != list.len
        {
            let (count, rows) = (with_thousands(count), with_thousands(list.len));
            note += &format!(" ({member} is {count}, but there are {rows} here)");
        }
        self.guesses.take(note, flag);
    }
}

/// Whether it is a record with an id of its own, such as an order with its items, and no mere wrapper.
fn has_identity(document: &Outline) -> bool {
    let is_id = |name: &str| {
        let name = name.to_lowercase();
        let is_of_call =
            ["request", "trace", "scroll", "next", "last", "first", "max", "min", "since"]
                .iter()
                .any(|word| name.contains(word));
        (matches!(name.as_str(), "id" | "uuid") || name.ends_with("_id")) && !is_of_call
    };
    let mut members = document.members.iter();
    members.any(|(name, value)| matches!(value.kind, Kind::Text | Kind::Word) && is_id(name))
}

fn row_labels(split: &Outline) -> Option<&Outline> {
    split.member(INDEX).filter(|index| index.kind == Kind::Array)
}

/// The flag that would find several rows in the document.
fn other_reading(document: &Outline) -> Option<String> {
    let is_table = |(_, value): &List<'_>| {
        shapes::is_like_objects(value) || shapes::is_labelled_columns(value)
    };
    let mut places = shapes::lists(document);
    places.extend(document.descendants().into_iter().filter(is_table));
    let has_scalars = document.holds(Kind::Text) || document.holds(Kind::Word);
    match places.first() {
        Some((path, _)) => Some(format!("--rows {}", path.join("."))),
        None if document.is_numbered || !has_scalars => Some("--rows and --layout".to_owned()),
        None => None,
    }
}

/// Whether it is an array of arrays without a header, such as a polygon's points.
fn is_matrix(list: &Outline) -> bool {
    let has_header =
        list.len > 1 && list.first.as_ref().is_some_and(|row| row.holds_only(Kind::Text));
    list.is_list_of(Kind::Array) && !has_header
}

fn which_list(lists: &[List<'_>]) -> Error {
    let offer = |(path, list): &List<'_>| {
        let effect = format!("takes the {} there", with_thousands(list.len));
        (format!("--rows {}", path.join(".")), effect)
    };
    let offers = lists.iter().take(OFFERED_LISTS).map(offer);
    close_call("where the rows are", offers.chain([(AS_ONE_ROW.0.into(), AS_ONE_ROW.1.into())]))
}

fn keyed_or_columns() -> Error {
    let readings = [
        ("--layout keyed", "makes a row of each"),
        ("--layout columns", "makes a column of each"),
        AS_ONE_ROW,
    ];
    close_call("what the object's members are", readings)
}
