"""Checks today's code against each release, which is a folder here that is named for its commit.

  flags    Every command, flag and choice in the release's flags.txt is still accepted.
  api      cargo-semver-checks finds no break in the crates that its release.toml lists.
  refusal  Its command refuses a store that has something newer in it, and changes nothing there.
  rust     The release's own tests of the library and the command pass, and its doc examples.
  python   Its own Python tests pass with today's package, which is installed in target/python.

A released test that pinned a wrong result, or only internals, goes into the release's
exceptions.toml with its reason.
"""

import argparse
import signal
import subprocess
import sys
import time
from pathlib import Path

from . import api, flags, python_tests, refusal, rust_tests
from .release import Release
from .workspace import Failure, Workspace

CHECKS = {
    "flags": flags.check,
    "api": api.check,
    "refusal": refusal.check,
    "rust": rust_tests.check,
    "python": python_tests.check,
}


def parse_arguments():
    parser = argparse.ArgumentParser(
        prog=".ci/compatibility",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--only", action="append", choices=CHECKS, help="run just this check")
    parser.add_argument(
        "--list-flags", action="store_true", help="print the flags.txt of a release made today"
    )
    return parser.parse_args()


def run_checks(names, workspace):
    """Gives a line for each thing that is broken."""
    breaks = []
    for folder in sorted(Path(__file__).parent.glob("*/release.toml")):
        for name in names:
            release = Release(folder.parent, workspace.scratch / name)
            started = time.monotonic()
            print(f"== {release.commit}: {name}", flush=True)
            found = CHECKS[name](release, workspace)
            verdict = "FAILED" if found else "ok"
            print(f"== {release.commit}: {name} {verdict} in {time.monotonic() - started:.0f} s")
            breaks += [f"{release.commit}: {line}" for line in found]
    return breaks


def main():
    arguments = parse_arguments()
    # A background shell ignores SIGINT, and the tests that send it would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        workspace = Workspace()
        if arguments.list_flags:
            print("\n".join(flags.listed_by(workspace.programs["notree"])))
            return
        breaks = run_checks(arguments.only or CHECKS, workspace)
    except (Failure, subprocess.SubprocessError) as error:
        sys.exit(f"error: {error}")
    if breaks:
        sys.exit("\n".join(f"error: {line}" for line in breaks))


main()
