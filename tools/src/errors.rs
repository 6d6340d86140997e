//! The errors that decide the exit status, and how any error is reported.

use std::io;
use std::process::ExitCode;

use notree_files::ErrorKind;
use notree_files::internal::message_for_command;

use crate::output::print_message;

/// Arguments that parse, but make no sense together.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsageError(String);

impl UsageError {
    pub fn new(message: impl ToString) -> Self {
        Self(message.to_string())
    }
}

impl From<notree_files::Error> for UsageError {
    fn from(error: notree_files::Error) -> Self {
        Self(message_for_command(&error))
    }
}

/// The load is committed, and only the work after it failed.
#[derive(Debug, thiserror::Error)]
#[error("the rows are in, so do not load them again; but settling failed")]
pub struct FailedAfterCommit;

pub fn exit_code(error: &anyhow::Error) -> ExitCode {
    if error.is::<FailedAfterCommit>() {
        ExitCode::from(3)
    } else if error.is::<UsageError>() {
        ExitCode::from(2)
    } else {
        ExitCode::FAILURE
    }
}

pub fn report(error: &anyhow::Error) {
    let messages = Vec::from_iter(error.chain().map(with_advice));
    print_message(format_args!("error: {}", messages.join(": ")));
}

/// The libraries' messages leave out the advice that only a user of the command can follow.
fn with_advice(error: &(dyn std::error::Error + 'static)) -> String {
    error.downcast_ref().map_or_else(|| error.to_string(), message_for_command)
}

/// Whether a statement was stopped by Ctrl-C.
pub fn is_interruption(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref() {
        Some(notree_sql::Error::Store(cause)) => Some(cause),
        _ => error.downcast_ref(),
    };
    matches!(cause, Some(notree::Error::Interrupted))
}

/// Whether the reader of the output has gone away, as `head` does.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref().map(notree_files::Error::kind) {
        Some(ErrorKind::Io(cause)) => Some(cause),
        _ => error.downcast_ref::<io::Error>(),
    };
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
