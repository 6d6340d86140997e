//! What a table says about two rows of one key, and about old rows.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::Type;
use super::column::{Column, InvalidSchema, refuse};

/// What a column holds once its row has been written several times.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Combine {
    /// The value that was written last, even a null.
    #[default]
    Last,
    /// The value that was written first, even a null.
    First,
    /// The last value that was not null.
    LastNonNull,
    /// The exact total, or the value of the column's type that is nearest to it. Nulls are left out.
    Sum,
    /// The least value that was not null.
    Min,
    /// The greatest value that was not null.
    Max,
}

impl Combine {
    /// In the order of their tags in a table's definition.
    pub(super) const ALL: [Self; 6] =
        [Self::Last, Self::First, Self::LastNonNull, Self::Sum, Self::Min, Self::Max];

    fn name(self) -> &'static str {
        match self {
            Self::Last => "last",
            Self::First => "first",
            Self::LastNonNull => "last_non_null",
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
        }
    }

    fn takes(self) -> Takes {
        match self {
            Self::Last | Self::First | Self::LastNonNull => ("any type", |_| true),
            Self::Sum => ("a number", is_number),
            Self::Min | Self::Max => {
                ("a type that has an order", |given| !matches!(given, Type::Json | Type::List(_)))
            }
        }
    }
}

impl fmt::Display for Combine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl FromStr for Combine {
    type Err = InvalidSchema;

    fn from_str(name: &str) -> Result<Self, InvalidSchema> {
        Self::ALL.into_iter().find(|combine| combine.name() == name).ok_or_else(|| {
            let known = Self::ALL.map(Self::name).join(", ");
            InvalidSchema(format!("{name:?} is no way to combine a column; there are {known}"))
        })
    }
}

/// Says which of the rows that are written under one key a read sees. Without any rule, that is the
/// last. A write never looks a row up, and no read depends on what has been merged.
///
/// Rules name their columns, and are checked by
/// [`SchemaBuilder::build`](super::SchemaBuilder::build).
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct Rules {
    version: Option<String>,
    deleted: Option<String>,
    /// Without the columns that take the last value.
    combined: BTreeMap<String, Combine>,
    /// Those of them that have been named all the same, so that their names can be checked.
    named_last: Vec<String>,
    expiry: Option<(String, Duration)>,
}

impl Rules {
    /// The row with the greatest value in this column wins, whenever it arrives. On a tie, the later
    /// write does. The column is a number, a date or a time, and is never null.
    pub fn version_by(mut self, column: impl Into<String>) -> Self {
        self.version = Some(column.into());
        self
    }

    /// No read sees a winning row in which this boolean column is true. With
    /// [`version_by`](Self::version_by), it goes on hiding older versions that come late.
    pub fn deleted_by(mut self, column: impl Into<String>) -> Self {
        self.deleted = Some(column.into());
        self
    }

    /// Says how the values that are written to a column combine, in the order of their arrival. This
    /// does not go with [`version_by`](Self::version_by).
    pub fn combine(mut self, column: impl Into<String>, how: Combine) -> Self {
        let column = column.into();
        self.combined.remove(&column);
        self.named_last.retain(|other| *other != column);
        match how {
            Combine::Last => self.named_last.push(column),
            _ => _ = self.combined.insert(column, how),
        }
        self
    }

    /// No read sees a row once the date or time in this column is more than `age` ago. A row in
    /// which it is null stays.
    pub fn expire(mut self, column: impl Into<String>, age: Duration) -> Self {
        self.expiry = Some((column.into(), age));
        self
    }

    /// Whether there is no rule.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The column of [`version_by`](Self::version_by).
    pub fn version_column(&self) -> Option<&str> {
        self.version.as_deref()
    }

    /// The column of [`deleted_by`](Self::deleted_by).
    pub fn deleted_column(&self) -> Option<&str> {
        self.deleted.as_deref()
    }

    /// The columns of [`combine`](Self::combine). A schema's rules leave out those that take the
    /// last value.
    pub fn combined(&self) -> impl Iterator<Item = (&str, Combine)> {
        let last = self.named_last.iter().map(|name| (name.as_str(), Combine::Last));
        self.combined.iter().map(|(name, how)| (name.as_str(), *how)).chain(last)
    }

    /// The column and the age of [`expire`](Self::expire).
    pub fn expiry(&self) -> Option<(&str, Duration)> {
        self.expiry.as_ref().map(|(name, age)| (name.as_str(), *age))
    }

    /// Checks that a table's rules include each of these.
    ///
    /// # Errors
    ///
    /// Names the first that they do not.
    pub fn check_against(&self, table: &Self) -> Result<(), InvalidSchema> {
        let mut held = table.descriptions();
        let takes_last = self.named_last.iter().filter(|name| !table.combined.contains_key(*name));
        held.extend(takes_last.map(|name| describe_combine(name, Combine::Last)));
        match self.descriptions().into_iter().find(|rule| !held.contains(rule)) {
            Some(rule) => refuse(format!(
                "{rule} differs from the table's rules ({table}), which are given when it is created"
            )),
            None => Ok(()),
        }
    }

    fn descriptions(&self) -> Vec<String> {
        let version = self.version.iter().map(|name| format!("version_by={name}"));
        let deleted = self.deleted.iter().map(|name| format!("deleted_by={name}"));
        let combined = self.combined().map(|(name, how)| describe_combine(name, how));
        let expiry = self.expiry.iter().map(|(name, age)| format!("expire {name}={}", short(*age)));
        version.chain(deleted).chain(combined).chain(expiry).collect()
    }

    /// The same rules after a column has been renamed.
    pub(super) fn renamed(mut self, old: &str, new: &str) -> Self {
        let expiry = self.expiry.as_mut().map(|(name, _)| name);
        let names = self.version.iter_mut().chain(&mut self.deleted).chain(expiry);
        names.filter(|name| *name == old).for_each(|name| new.clone_into(name));
        match self.combined.remove(old) {
            Some(how) => self.combine(new, how),
            None => self,
        }
    }

    pub(super) fn without_combine(mut self, column: &str) -> Self {
        self.combined.remove(column);
        self
    }

    /// The rules as a schema keeps them.
    pub(super) fn normalized(self) -> Self {
        Self { named_last: Vec::new(), ..self }
    }

    /// Finds the rules' columns, and checks that they and the rules go together.
    pub(super) fn bind(&self, columns: &[Column], key: &[usize]) -> Result<Roles, InvalidSchema> {
        let find = |rule: &str, name: &str, (wanted, suits): Takes| {
            let Some(position) = columns.iter().position(|column| column.name == name) else {
                return refuse(format!("{rule} names {name:?}, which is not a column"));
            };
            let given = columns[position].value_type;
            if !suits(given) {
                return refuse(format!("{rule} needs {wanted}, but {name:?} is {given}"));
            }
            Ok(position)
        };
        let find_outside_key = |rule: &str, name: &str, takes: Takes| {
            let position = find(rule, name, takes)?;
            if key.is_empty() {
                return refuse(format!("{rule} needs a table with a key"));
            }
            if key.contains(&position) {
                return refuse(format!("{rule} names {name:?}, which is part of the key"));
            }
            Ok(position)
        };

        let mut roles = Roles::default();
        if let Some(name) = &self.version {
            roles.version = Some(find_outside_key("version_by", name, VERSIONS)?);
        }
        if let Some(name) = &self.deleted {
            roles.deleted = Some(find_outside_key("deleted_by", name, FLAGS)?);
        }
        if let Some((name, age)) = &self.expiry {
            if age.is_zero() {
                return refuse(format!("the age at which {name:?} expires must be more than zero"));
            }
            roles.expiry = Some(find("expire", name, TIMES)?);
        }
        for (name, how) in self.combined() {
            let rule = describe_combine(name, how);
            let position = find_outside_key(&rule, name, how.takes())?;
            if how != Combine::Last {
                roles.check_combinable(&rule, position)?;
                roles.combined.resize(columns.len(), Combine::Last);
                roles.combined[position] = how;
            }
        }
        Ok(roles)
    }
}

/// The rules as they are given, such as `version_by=at, deleted_by=gone`, or `none`.
impl fmt::Display for Rules {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = self.descriptions().join(", ");
        formatter.write_str(if all.is_empty() { "none" } else { &all })
    }
}

/// Whether two rows of one key can come to anything but the later one.
pub fn decide_conflicts(rules: &Rules) -> bool {
    rules.version.is_some() || rules.deleted.is_some() || !rules.combined.is_empty()
}

/// A schema's rules, by the positions of their columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct Roles {
    pub version: Option<usize>,
    pub deleted: Option<usize>,
    pub expiry: Option<usize>,
    /// For each column. Empty if all take the last value.
    pub combined: Vec<Combine>,
}

impl Roles {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.version.or(self.deleted).or(self.expiry).is_none() && !self.combines()
    }

    #[inline]
    pub fn combines(&self) -> bool {
        !self.combined.is_empty()
    }

    pub fn combine(&self, position: usize) -> Combine {
        self.combined.get(position).copied().unwrap_or_default()
    }

    fn check_combinable(&self, rule: &str, position: usize) -> Result<(), InvalidSchema> {
        if self.version.is_some() {
            return refuse(format!(
                "version_by does not go with {rule}, which follows the order of arrival"
            ));
        }
        if [self.deleted, self.expiry].contains(&Some(position)) {
            return refuse(format!("{rule} names the column of deleted_by or expire"));
        }
        Ok(())
    }
}

/// The types that a rule takes, in words and as a test.
type Takes = (&'static str, fn(Type) -> bool);

const VERSIONS: Takes = ("a number, a date or a time", |given| is_number(given) || is_time(given));
const FLAGS: Takes = ("a boolean", |given| given == Type::Boolean);
const TIMES: Takes = ("a date or a time", is_time);

fn is_number(given: Type) -> bool {
    matches!(given, Type::Integer | Type::Float | Type::Decimal { .. })
}

fn is_time(given: Type) -> bool {
    matches!(given, Type::Date | Type::Timestamp | Type::LocalTimestamp)
}

fn describe_combine(name: &str, how: Combine) -> String {
    format!("combine {name}={how}")
}

/// An age in the largest unit that divides it, such as `30d`.
fn short(age: Duration) -> String {
    let units = [(86_400, "d"), (3600, "h"), (60, "min")].into_iter();
    let mut whole = units
        .filter(|(seconds, _)| age.subsec_nanos() == 0 && age.as_secs().is_multiple_of(*seconds));
    match whole.next() {
        Some((seconds, unit)) => format!("{}{unit}", age.as_secs() / seconds),
        None => format!("{age:?}"),
    }
}
