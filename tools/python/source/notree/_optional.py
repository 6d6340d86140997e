"""The libraries that only some calls need."""

import importlib


def require(call: str, *libraries: str) -> None:
    """Says which library a call lacks, and how to get it."""
    for library in libraries:
        try:
            importlib.import_module(library)
        except ModuleNotFoundError as cause:
            if cause.name != library:
                raise
            message = f"{call} needs {library}, which is not installed: pip install {library}"
            raise ModuleNotFoundError(message, name=library) from None
