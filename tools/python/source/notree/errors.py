"""What can go wrong, by what the caller can do about it."""


class Error(Exception):
    """Any error of notree's."""


class InputError(Error, ValueError):
    """An argument, a statement, a file or a value is not acceptable. Nothing was changed."""


class NotFoundError(Error, LookupError):
    """There is no such store, table or keyspace."""


class ConflictError(Error):
    """A name or a key is taken, or a table changed while it was in use. Nothing was changed."""


class PartError(Error):
    """A part is unfinished or damaged, or has another schema. Nothing was adopted."""


class LockedError(Error):
    """Another writer has the store open."""


class ReadOnlyError(Error):
    """The store was opened read-only."""


class ClosedError(Error):
    """The store has been closed."""


class DiskError(Error, OSError):
    """The system refused a call. After a failed write, reopen the store to write again."""


class DamagedError(Error):
    """A file does not hold what was written to it, or is from a later release."""
