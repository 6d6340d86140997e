//! What can go wrong, and where in the input.

use std::fmt::Display;
use std::io;

use notree_text::names::UnknownName;

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a load or an export failed. Its message is whole: the file, the line and the cause.
// Each row has a result, so an error is kept as small as a pointer.
#[derive(Debug, thiserror::Error)]
#[error("{}{}", .0.context, .0.kind)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    /// What stands before the cause in the message.
    context: String,
    file: Option<String>,
    line: Option<u64>,
    is_about_quotes: bool,
    is_about_rules: bool,
    /// What the command adds to the message, about flags that no option here stands for.
    command_advice: &'static str,
}

/// The cause of an [`Error`], by what the caller can do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file is malformed, passes a limit, or has a value that does not fit its column. Mend it,
    /// say how it is to be read, or set its bad rows aside.
    #[error("{message}")]
    #[non_exhaustive]
    BadInput {
        /// What is wrong with it.
        message: String,
    },

    /// An option makes no sense, or names a table or column that does not exist.
    #[error("{message}")]
    #[non_exhaustive]
    BadOption {
        /// What is wrong with it.
        message: String,
    },

    /// An input could not be read, or an output could not be written.
    #[error(transparent)]
    Io(io::Error),

    /// The store failed, or refused the rows.
    #[error(transparent)]
    Store(notree::Error),

    /// The [`Observer`](crate::Observer) stopped the load, for this reason.
    #[error(transparent)]
    Interrupted(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Its cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.kind
    }

    /// Its cause, without the place.
    pub fn into_kind(self) -> ErrorKind {
        self.0.kind
    }

    /// The input that it was found in, as messages name it, if it is about one input.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line of a text, or the row of a Parquet or Arrow file, counted from 1, if that is known.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    pub(crate) fn new(kind: ErrorKind) -> Self {
        Self(Box::new(Details {
            kind,
            context: String::new(),
            file: None,
            line: None,
            is_about_quotes: false,
            is_about_rules: false,
            command_advice: "",
        }))
    }

    #[cold]
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadInput { message: message.into() })
    }

    pub(crate) fn option(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadOption { message: message.into() })
    }

    pub(crate) fn unknown_name(cause: UnknownName) -> Self {
        Self::option(cause.to_string())
    }

    /// What another crate's decoder or encoder says, with all its causes.
    pub(crate) fn codec(cause: impl std::error::Error) -> Self {
        let causes = std::iter::successors(cause.source(), |cause| cause.source());
        let message = causes.fold(cause.to_string(), |message, next| format!("{message}: {next}"));
        match disk_failure_in(&message) {
            Some(kind) => io::Error::new(kind, message).into(),
            None => Self::input(message),
        }
    }

    /// Bad input that another style of quoting may be able to read.
    pub(crate) fn quotes(message: impl Into<String>) -> Self {
        let mut error = Self::input(message);
        error.0.is_about_quotes = true;
        error
    }

    pub(crate) fn is_about_quotes(&self) -> bool {
        self.0.is_about_quotes
    }

    /// Marks it as one of rules that do not suit the files.
    pub(crate) fn about_rules(mut self) -> Self {
        self.0.is_about_rules = true;
        self
    }

    pub(crate) fn is_about_rules(&self) -> bool {
        self.0.is_about_rules
    }

    /// Puts something before the message.
    pub(crate) fn context(mut self, context: impl Display) -> Self {
        self.0.context.insert_str(0, &format!("{context}: "));
        self
    }

    /// `advice` begins with its own punctuation.
    pub(crate) fn with_command_advice(mut self, advice: &'static str) -> Self {
        self.0.command_advice = advice;
        self
    }

    /// Records the input, and names it before the message.
    pub(crate) fn in_file(self, file: impl Display) -> Self {
        self.about_file(&file).context(file)
    }

    /// Records an input that the message names already.
    pub(crate) fn about_file(mut self, file: impl Display) -> Self {
        self.0.file = Some(file.to_string());
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self.context(format_args!("line {line}"))
    }

    pub(crate) fn at_row(mut self, row: u64) -> Self {
        self.0.line = Some(row);
        self.context(format_args!("row {row}"))
    }
}

/// The message with its advice on the command's flags.
pub fn message_for_command(error: &Error) -> String {
    format!("{error}{}", error.0.command_advice)
}

/// Parquet's reader passes on only the words of a failed read, so they are what is looked at.
fn disk_failure_in(message: &str) -> Option<io::ErrorKind> {
    let (_, code) = message.strip_suffix(')')?.rsplit_once("(os error ")?;
    let kind = io::Error::from_raw_os_error(code.parse().ok()?).kind();
    // That is the answer to a seek for an offset that a damaged file has made up.
    (kind != io::ErrorKind::InvalidInput).then_some(kind)
}

/// Bad input that is found within a reader, which can report it only as an [`io::Error`].
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct DamagedData(pub String);

impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        match cause.downcast() {
            Ok(DamagedData(message)) => Self::input(message),
            Err(cause) => Self::new(ErrorKind::Io(cause)),
        }
    }
}

impl From<notree::Error> for Error {
    fn from(cause: notree::Error) -> Self {
        Self::new(ErrorKind::Store(cause))
    }
}

/// Says what was being done when a call failed.
pub(crate) trait Context<T>: Sized {
    fn with_context<C: Display>(self, context: impl FnOnce() -> C) -> Result<T>;

    fn context(self, context: &str) -> Result<T> {
        self.with_context(|| context)
    }
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn with_context<C: Display>(self, context: impl FnOnce() -> C) -> Result<T> {
        self.map_err(|cause| cause.into().context(context()))
    }
}
