//! Lists of scalars. A list that exists holds only values of its element type, and nulls.

use std::fmt;
use std::iter::repeat;

use super::{Type, Value, cell};
use crate::error::Malformed;

/// The type of a list's elements: any type but JSON or a list. [`Type::list_of`] makes one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ElementType {
    tag: u8,
    scale: u8,
}

impl ElementType {
    pub(super) fn new(scalar: Type) -> Option<Self> {
        let scale = if let Type::Decimal { scale } = scalar { scale } else { 0 };
        Type::scalar(scalar.tag(), scale).map(|_| Self { tag: scalar.tag(), scale })
    }

    /// The same as a column's type.
    pub fn get(self) -> Type {
        Type::scalar(self.tag, self.scale).expect("it was made from a scalar type")
    }
}

impl fmt::Debug for ElementType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(formatter)
    }
}

/// A list, borrowed from a row or from a [`ListBuf`].
#[derive(Clone, Copy, PartialEq)]
pub struct List<'a> {
    pub(super) element: ElementType,
    pub(super) bytes: &'a [u8],
}

impl<'a> List<'a> {
    /// The type of its elements.
    pub fn element_type(self) -> Type {
        self.element.get()
    }

    /// Its elements in order, any of which may be null.
    pub fn iter(self) -> impl Iterator<Item = Value<'a>> {
        let elements = cell::read_all(repeat(self.element_type()), self.bytes);
        elements.map(|element| element.expect("the list was checked"))
    }

    #[inline(never)]
    pub(super) fn checked(element: ElementType, bytes: &'a [u8]) -> Result<Self, Malformed> {
        cell::read_all(repeat(element.get()), bytes).try_for_each(|element| element.map(drop))?;
        Ok(Self { element, bytes })
    }
}

impl fmt::Debug for List<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}

/// An owned list, to be written as a [`Value`].
#[derive(Clone, PartialEq)]
pub struct ListBuf {
    element: ElementType,
    bytes: Vec<u8>,
}

impl ListBuf {
    /// A list of these elements. `None` if no list holds `element_type`, or it does not hold them.
    pub fn new<'a>(
        element_type: Type,
        elements: impl IntoIterator<Item: Into<Value<'a>>>,
    ) -> Option<Self> {
        let mut list = Self { element: ElementType::new(element_type)?, bytes: Vec::new() };
        for element in elements {
            cell::write_all([element.into().to_type(element_type)?], &mut list.bytes);
        }
        Some(list)
    }

    /// Borrows the list.
    pub fn as_list(&self) -> List<'_> {
        List { element: self.element, bytes: &self.bytes }
    }
}

impl fmt::Debug for ListBuf {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_list().fmt(formatter)
    }
}

impl<'a> From<&'a ListBuf> for Value<'a> {
    fn from(list: &'a ListBuf) -> Self {
        Self::List(list.as_list())
    }
}
