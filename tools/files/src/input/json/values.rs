//! Takes JSON apart one level at a time. Numbers stay as they are written, so none is rounded.

use std::borrow::Cow;
use std::fmt;

use notree::Schema;
use notree_text::json::string_len;
use serde::de::{self, Deserializer, MapAccess, SeqAccess};
use serde_json::value::RawValue;

use crate::error::{Error, Result};
use crate::input::header::check_size;
use crate::input::rows::Cell;
use crate::input::text::UNDECODABLE;

pub const MAX_DEPTH: usize = 128;

/// Python writes these bare, which JSON does not allow.
pub const NON_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

/// One value, with a string's escapes resolved.
pub enum Parsed<'a> {
    Borrowed(Cell<'a>),
    Unescaped(String),
}

impl<'a> Parsed<'a> {
    /// `None` for a string with half a surrogate pair, which is no text.
    #[inline]
    pub fn new(value: &'a RawValue) -> Option<Self> {
        let text = value.get();
        Some(Self::Borrowed(match text.as_bytes()[0] {
            b'n' => Cell::Null,
            b't' => Cell::Boolean(true),
            b'f' => Cell::Boolean(false),
            b'[' | b'{' => Cell::Nested(text),
            b'"' if !text.contains('\\') => Cell::String(&text[1..text.len() - 1]),
            b'"' => return serde_json::from_str(text).ok().map(Self::Unescaped),
            _ => Cell::Number(text),
        }))
    }

    #[inline]
    pub fn cell(&self) -> Cell<'_> {
        match self {
            Self::Borrowed(cell) => *cell,
            Self::Unescaped(text) => Cell::String(text),
        }
    }
}

pub type Members<'a> = Vec<(Cow<'a, str>, &'a RawValue)>;

/// Appends the members of an object, repeated names included.
pub fn members<'a>(json: &'a str, members: &mut Members<'a>) -> Result<()> {
    let mut has_broken_name = false;
    let collect = |name: Option<_>, value| match name {
        // One more than a table can have is enough for the row to be refused.
        Some(_) if members.len() > Schema::MAX_COLUMNS => {}
        Some(name) => members.push((name, value)),
        None => has_broken_name = true,
    };
    visit_object(json, collect).map_err(|cause| explain(&cause, "object"))?;
    if has_broken_name { Err(half_pair_in_name()) } else { Ok(()) }
}

/// Passes each member of an object to `take`, until that fails. A name with half a surrogate pair is
/// `None`.
pub fn each_member<'a, E>(
    object: &'a RawValue,
    mut take: impl FnMut(Option<Cow<'a, str>>, &'a RawValue) -> Result<(), E>,
) -> Result<(), E> {
    let mut outcome = Ok(());
    let visited = visit_object(object.get(), |name, value| {
        if outcome.is_ok() {
            outcome = take(name, value);
        }
    });
    debug_assert!(visited.is_ok(), "a raw value is valid");
    outcome
}

/// Appends the first elements of an array as the members with these names, and counts them all.
pub fn named_elements<'a>(
    json: &'a str,
    names: &'a [String],
    members: &mut Members<'a>,
) -> Result<usize> {
    let mut count = 0;
    let collect = |element| {
        members.extend(names.get(count).map(|name| (name.into(), element)));
        count += 1;
        Some(())
    };
    visit_array(json, collect).map_err(|cause| explain(&cause, "array"))?;
    Ok(count)
}

/// Passes each element of an array to `take`, until that fails. `None` for any other value.
pub fn elements(json: &str, mut take: impl FnMut(Cell<'_>) -> Option<()>) -> Option<()> {
    visit_array(json, |element| take(Parsed::new(element)?.cell())).ok()
}

/// The columns' names in an array: its values, or the `name` of each of its objects.
pub fn names_in(array: &[u8]) -> Result<Vec<String>> {
    let json = str::from_utf8(array).map_err(|_| Error::input(UNDECODABLE))?;
    let mended = quote_non_finite(json);
    let mut found = Vec::new();
    let collect = |element| {
        found.extend((found.len() <= Schema::MAX_COLUMNS).then_some(element));
        Some(())
    };
    visit_array(mended.as_deref().unwrap_or(json), collect)
        .map_err(|cause| explain(&cause, "array"))?;
    check_size(found.len(), 0)?;
    found.into_iter().map(|element| name_in(element).ok_or_else(half_pair_in_name)).collect()
}

fn name_in(element: &RawValue) -> Option<String> {
    let mut name = element;
    // Any other value than an object is the name itself.
    let _ = visit_object(element.get(), |member, value| {
        if member.is_some_and(|member| member == "name") {
            name = value;
        }
    });
    Some(match Parsed::new(name)?.cell() {
        Cell::Null => String::new(),
        Cell::String(text) => text.to_owned(),
        _ => name.get().to_owned(),
    })
}

/// Puts quotes around bare [`NON_FINITE`] words. `None` if there are none.
pub fn quote_non_finite(json: &str) -> Option<String> {
    let (mut rest, mut quoted) = (json, String::new());
    while let Some(next) = rest.chars().next() {
        let word = NON_FINITE.into_iter().find(|word| rest.starts_with(word));
        let length = if next == '"' { string_len(rest.as_bytes())? } else { next.len_utf8() };
        let token;
        (token, rest) = rest.split_at(word.map_or(length, str::len));
        let quote = if word.is_some() { "\"" } else { "" };
        quoted.extend([quote, token, quote]);
    }
    (quoted.len() > json.len()).then_some(quoted)
}

pub fn half_pair_in_name() -> Error {
    Error::input("a name has half a surrogate pair")
}

pub fn too_deep() -> Error {
    Error::input(format!("a value is nested more than {MAX_DEPTH} deep"))
}

/// `kind` is what the row should have been.
fn explain(cause: &serde_json::Error, kind: &str) -> Error {
    let place = format!(" at line {} column {}", cause.line(), cause.column());
    let text = cause.to_string();
    let text = text.strip_suffix(&place).unwrap_or(&text);
    Error::input(match (cause.is_data(), cause.line()) {
        (true, _) => format!("the row is not a JSON {kind}"),
        (false, 1) => format!("the JSON is not valid: {text} at column {}", cause.column()),
        (false, line) => format!("the JSON is not valid: {text} on the row's line {line}"),
    })
}

fn visit_object<'a>(
    json: &'a str,
    take: impl FnMut(Option<Cow<'a, str>>, &'a RawValue),
) -> serde_json::Result<()> {
    let mut parser = serde_json::Deserializer::from_str(json);
    parser.deserialize_map(EachMember(take)).and_then(|()| parser.end())
}

fn visit_array<'a>(
    json: &'a str,
    take: impl FnMut(&'a RawValue) -> Option<()>,
) -> serde_json::Result<()> {
    let mut parser = serde_json::Deserializer::from_str(json);
    parser.deserialize_seq(EachElement(take)).and_then(|()| parser.end())
}

struct EachMember<F>(F);

impl<'a, F: FnMut(Option<Cow<'a, str>>, &'a RawValue)> de::Visitor<'a> for EachMember<F> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut object: A) -> Result<(), A::Error> {
        while let Some((name, value)) = object.next_entry::<&RawValue, _>()? {
            let text = name.get();
            let name = match text.contains('\\') {
                true => serde_json::from_str(text).ok().map(Cow::Owned),
                false => Some(text[1..text.len() - 1].into()),
            };
            (self.0)(name, value);
        }
        Ok(())
    }
}

struct EachElement<F>(F);

impl<'a, F: FnMut(&'a RawValue) -> Option<()>> de::Visitor<'a> for EachElement<F> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut array: A) -> Result<(), A::Error> {
        while let Some(element) = array.next_element()? {
            (self.0)(element).ok_or_else(|| de::Error::custom("refused"))?;
        }
        Ok(())
    }
}
