//! Goes to the value at one path in each document. All that lies around it is checked, and none of
//! it is held.

use super::plan::wrong_kind;
use super::scanner::{Scanner, unquoted};
use crate::error::{Error, Result};

pub struct Walk<'a> {
    pub scanner: Scanner<'a>,
    pub path: Vec<String>,
    /// What is open on the way, from the outside in.
    levels: Vec<Level>,
    name: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Level {
    /// How many members of the path lead to it.
    steps: usize,
    is_array: bool,
    /// For an object, whether it has had the path's next member, and where it began.
    has_member: bool,
    line: u64,
}

impl<'a> Walk<'a> {
    pub fn new(scanner: Scanner<'a>, path: Vec<String>) -> Self {
        Self { scanner, path, levels: Vec::new(), name: Vec::new() }
    }

    /// Goes to the next value at the path that is not null, and gives its first byte. The caller
    /// takes all of that value before it calls again.
    pub fn next_value(&mut self) -> Result<Option<u8>> {
        while let Some(steps) = self.next_on_the_way()? {
            let is_in_array = self.levels.last().is_some_and(|level| level.is_array);
            let is_array = match self.scanner.peek()? {
                b'n' => {
                    self.scanner.check_value()?;
                    continue;
                }
                first if steps == self.path.len() => return Ok(Some(first)),
                b'[' if !is_in_array => true,
                b'{' => false,
                _ => return Err(wrong_kind(&self.path[..steps].join("."), "an object")),
            };
            self.scanner.open();
            self.levels.push(Level { steps, is_array, has_member: false, line: self.scanner.line });
        }
        Ok(None)
    }

    /// Goes to the next value that some of the path leads to, and tells how many members do.
    fn next_on_the_way(&mut self) -> Result<Option<usize>> {
        while let Some(level) = self.levels.last_mut() {
            let wanted = &self.path[level.steps];
            if level.is_array {
                if self.scanner.next_element()? {
                    return Ok(Some(level.steps));
                }
                self.levels.pop();
            } else if self.scanner.next_member(&mut self.name)? {
                if unquoted(&self.name) == *wanted {
                    level.has_member = true;
                    return Ok(Some(level.steps + 1));
                }
                self.scanner.check_value()?;
            } else if level.has_member {
                self.levels.pop();
            } else {
                self.scanner.line = level.line;
                return Err(Error::input(format!(
                    "the object has no member {wanted:?}; see --rows"
                )));
            }
        }
        Ok(self.scanner.next_document()?.map(|_| 0))
    }
}
