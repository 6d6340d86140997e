"""A release's Python tests, with today's package and today's command."""

import os
import sys

from .workspace import ROOT, output_of, succeeds

PACKAGE = "tools/python"
TESTS = f"{PACKAGE}/tests"

# The tests kill workers in a row. A cluster that gave up on them would leave the next test waiting.
PATIENT_CLUSTER = {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1d"}
FAIL_ON_HANG = ["-o", "faulthandler_timeout=900", "-o", "faulthandler_exit_on_timeout=true"]


def check(release, workspace):
    python = workspace.target / "python/bin/python"
    path = {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"}
    install(python, release, os.environ | path)

    defaults = {"NOTREE_SHARED": str(ROOT.parent / "shared")}
    command = {"NOTREE": workspace.programs["notree"]}
    options = {"cwd": release.tree, "env": defaults | os.environ | path | command | PATIENT_CLUSTER}
    pytest = [python, "-m", "pytest", "-q", f"--rootdir={release.tree}", *FAIL_ON_HANG]
    exceptions = release.exceptions("python")

    # A file that is left out is not even imported.
    files = sorted((release.tree / TESTS).glob("test_*.py"))
    files = [str(file.relative_to(release.tree)) for file in files]
    files = [file for file in files if not exceptions.has(file)]
    if not succeeds(*pytest, "--collect-only", "-q", *files, **options):
        return ["its Python tests cannot be imported"]

    def is_left_out(test):
        without_parameters = test.partition("[")[0]
        return exceptions.has(test) or exceptions.has(without_parameters)

    listing = output_of(*pytest, "--collect-only", *files, **options).splitlines()
    tests = [line for line in listing if line.startswith(TESTS) and not is_left_out(line)]
    passed = succeeds(*pytest, *tests, **options)
    return ([] if passed else ["its Python tests fail"]) + exceptions.unmatched()


def install(python, release, environment):
    """Installs today's package anew, and in the way of `.ci/run`, so that its build is reused."""
    if not python.exists():
        output_of(sys.executable, "-m", "venv", python.parents[1])
    pip = [python, "-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
    output_of(*pip, "--requirement", release.tree / TESTS / "requirements.txt")
    build = {"MATURIN_PEP517_ARGS": "--profile dev --locked"}
    output_of(*pip, f"./{PACKAGE}[dask]", env=environment | build)
