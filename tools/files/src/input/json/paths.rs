//! Follows a path of members through an outline. An array on the way stands for its first element.

use notree_text::names;

use super::outline::{Outline, rest_of_path};
use crate::error::{Error, Result};

/// The member of `object` that the path `rest` begins with, and what is left of that. `passed` leads
/// to the object.
pub fn step<'a>(
    object: &'a Outline,
    passed: &[&str],
    rest: &'a str,
) -> Result<(&'a str, &'a Outline, &'a str)> {
    let lower = rest.to_lowercase();
    let matches = object.members.iter().filter(|(name, _)| rest_of_path(&lower, name).is_some());
    // A name may have dots itself. An exact spelling comes first, and then the longest.
    let best = matches.max_by_key(|(name, _)| (rest.starts_with(name), name.len()));
    if let Some((name, value)) = best {
        let parts = name.split('.').count();
        return Ok((name, value, rest.splitn(parts + 1, '.').nth(parts).unwrap_or_default()));
    }
    let in_full = |name: &str| [passed, &[name]].concat().join(".");
    let there = Vec::from_iter(object.names().map(in_full));
    let wanted = in_full(rest.split('.').next().unwrap_or(rest));
    let unknown = match names::find("member", &wanted, &there) {
        Err(cause) => Error::unknown_name(cause),
        Ok(similar) => Error::option(format!("the member is named {:?}", there[similar])),
    };
    Err(unknown.context("in --rows"))
}

/// The document, and what each member of the path leads to, as far as that is known.
pub fn objects_along<'a>(document: &'a Outline, path: &[&str]) -> Vec<&'a Outline> {
    let object = |value: &'a Outline| value.first.as_deref().unwrap_or(value);
    let mut objects = vec![object(document)];
    for name in path {
        let Some(next) = objects[objects.len() - 1].member(name) else { break };
        objects.push(object(next));
    }
    objects
}

/// The paths of the members that this one passes by.
pub fn beside<'a>(document: &'a Outline, path: &[&'a str]) -> Vec<Vec<&'a str>> {
    let mut found = Vec::new();
    for (depth, object) in objects_along(document, path).into_iter().take(path.len()).enumerate() {
        let others = object.names().filter(|&name| name != path[depth]);
        found.extend(others.map(|name| [&path[..depth], &[name]].concat()));
    }
    found
}
