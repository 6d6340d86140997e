//! Decides which of a file's fields become columns, and which members of its structs.

use arrow_schema::{DataType, Field, Fields};
use notree_text::names::Matcher;

use super::pandas::INTERVAL_EXTENSION;
use crate::constraints::Constraints;
use crate::options::ReadOptions;

/// A field, or a member of one at any depth.
pub struct Member<'a> {
    /// The names on the way to it, with points between them.
    pub name: String,
    /// The positions on the way to it, from that of the file's field on.
    pub path: Vec<usize>,
    field: &'a Field,
}

/// `names` are those of the fields, made distinct.
pub fn choose<'a>(
    fields: &'a Fields,
    names: &[String],
    options: &ReadOptions,
    constraints: &Constraints,
) -> Vec<Member<'a>> {
    let mut chooser = Chooser {
        named: Matcher::new(constraints.named_columns()),
        of_table: Matcher::new(constraints.table_names()),
        of_fields: Matcher::new(names),
        flattens_all: options.flatten,
        in_place: Vec::new(),
        last: Vec::new(),
    };
    for (position, (field, name)) in fields.iter().zip(names).enumerate() {
        chooser.add(Member { name: name.clone(), path: vec![position], field }, true);
    }
    chooser.in_place.append(&mut chooser.last);
    chooser.in_place
}

struct Chooser<'a> {
    /// What an option or the table names.
    named: Matcher,
    of_table: Matcher,
    of_fields: Matcher,
    flattens_all: bool,
    in_place: Vec<Member<'a>>,
    /// Those that must not change the number or the name of any other column.
    last: Vec<Member<'a>>,
}

impl<'a> Chooser<'a> {
    /// A member `is_needed` if no column so far holds its values.
    fn add(&mut self, member: Member<'a>, is_needed: bool) {
        let inner = member.inner();
        let is_split = !inner.is_empty() && self.is_split(&member, is_needed);
        let is_named = self.is_among(&self.named, &member);
        let is_column = is_named || (is_needed && !is_split);
        if is_column && is_needed && !self.is_shadowed(&member) {
            self.in_place.push(member);
        } else if is_column {
            self.last.push(member);
        }
        inner.into_iter().for_each(|inner| self.add(inner, is_split));
    }

    /// Whether all members of a struct become columns. They do for a table that has some in the
    /// struct's place, or else a member that is new would be dropped.
    fn is_split(&self, parent: &Member<'_>, is_needed: bool) -> bool {
        let is_one_value = parent.field.extension_type_name() == Some(INTERVAL_EXTENSION);
        let was_split = || !self.is_among(&self.of_table, parent) && self.table_has_part_of(parent);
        (self.flattens_all && !is_one_value) || (is_needed && was_split())
    }

    fn table_has_part_of(&self, parent: &Member<'_>) -> bool {
        let has = |inner| self.is_among(&self.of_table, inner) || self.table_has_part_of(inner);
        parent.inner().iter().any(has)
    }

    fn is_among(&self, names: &Matcher, member: &Member<'_>) -> bool {
        names.find(&member.name, &[]).is_some() && !self.is_shadowed(member)
    }

    /// Whether the file has a field with a member's name, which then stands for that field.
    fn is_shadowed(&self, member: &Member<'_>) -> bool {
        member.path.len() > 1 && self.of_fields.find(&member.name, &[]).is_some()
    }
}

impl<'a> Member<'a> {
    fn inner(&self) -> Vec<Member<'a>> {
        let DataType::Struct(fields) = self.field.data_type() else { return Vec::new() };
        let member = |(position, field): (usize, &'a Field)| Member {
            name: format!("{}.{}", self.name, field.name()),
            path: [&self.path[..], &[position]].concat(),
            field,
        };
        fields.iter().map(AsRef::as_ref).enumerate().map(member).collect()
    }
}
