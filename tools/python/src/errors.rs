//! Turns errors into the exceptions of `notree.errors`.

use std::fmt::Display;
use std::io;

use arrow_schema::ArrowError;
use notree::{Error, InvalidSchema};
use notree_files::ErrorKind;
use pyo3::prelude::*;

/// An error that `?` turns into an exception. It can be made without the GIL.
pub enum Failure {
    /// Python raised it, as at Ctrl-C.
    Raised(PyErr),
    /// It becomes this class of `notree.errors`.
    Own { class: &'static str, message: String },
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    /// The caller has given something that cannot be used.
    pub fn input(message: impl ToString) -> Self {
        Self::Own { class: "InputError", message: message.to_string() }
    }

    /// Says which row is at fault, counting from 1.
    pub fn in_row(self, number: usize) -> Self {
        self.context(format_args!("row {number}"))
    }

    /// Puts these words before the message, unless it is Python's own.
    pub fn context(self, context: impl Display) -> Self {
        match self {
            Self::Own { class, message } => {
                Self::Own { class, message: format!("{context}: {message}") }
            }
            raised @ Self::Raised(_) => raised,
        }
    }
}

impl From<PyErr> for Failure {
    fn from(exception: PyErr) -> Self {
        Self::Raised(exception)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Own { class: class_of(&error), message: error.to_string() }
    }
}

impl From<InvalidSchema> for Failure {
    fn from(cause: InvalidSchema) -> Self {
        Self::input(cause)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        notree_files::Error::from(error).into()
    }
}

/// An error of the store that comes in a stream of batches keeps its class.
impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Self {
        let ArrowError::ExternalError(cause) = error else { return Self::input(error) };
        match cause.downcast::<Error>() {
            Ok(error) => (*error).into(),
            Err(cause) => Self::input(cause),
        }
    }
}

impl From<notree_sql::Error> for Failure {
    fn from(error: notree_sql::Error) -> Self {
        match error {
            notree_sql::Error::Store(cause) => cause.into(),
            refusal => Self::input(refusal),
        }
    }
}

impl From<notree_files::Error> for Failure {
    fn from(error: notree_files::Error) -> Self {
        let message = error.to_string();
        match error.into_kind() {
            ErrorKind::Store(cause) => Self::Own { class: class_of(&cause), message },
            ErrorKind::Io(cause) if cause.raw_os_error().is_some() => {
                Self::Own { class: "DiskError", message }
            }
            ErrorKind::Interrupted(reason) => match reason.downcast::<PyErr>() {
                Ok(exception) => Self::Raised(*exception),
                Err(_) => Self::input(message),
            },
            _ => Self::input(message),
        }
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Raised(exception) => exception,
            Failure::Own { class, message } => Python::attach(|py| {
                let errors = py.import("notree.errors");
                let exception = errors.and_then(|errors| errors.call_method1(class, (message,)));
                exception.map_or_else(|failure| failure, Self::from_value)
            }),
        }
    }
}

fn class_of(error: &Error) -> &'static str {
    match error {
        Error::Stopped { cause, .. } => class_of(cause),
        Error::Io { .. } | Error::DiskFull { .. } => "DiskError",
        Error::Damaged { .. } | Error::UnknownVersion { .. } | Error::UnreadableTable { .. } => {
            "DamagedError"
        }
        Error::Locked { .. } => "LockedError",
        Error::ReadOnly => "ReadOnlyError",
        Error::Closed | Error::Forked => "ClosedError",
        Error::NotAStore { .. } | Error::NoSuchKeyspace { .. } | Error::NoSuchTable { .. } => {
            "NotFoundError"
        }
        Error::AlreadyExists { .. }
        | Error::Conflict { .. }
        | Error::TableChanged { .. }
        | Error::DuplicateKey { .. } => "ConflictError",
        Error::BadPart { .. } => "PartError",
        Error::InvalidArgument { .. }
        | Error::TooLarge { .. }
        | Error::NoSuchColumn { .. }
        | Error::ViewTooLarge { .. } => "InputError",
        _ => "Error",
    }
}
