"""A release's command refuses a store that has something newer in it, and changes nothing there.

The command is built without optimization, on today's build of its dependencies.
"""

import os
import tempfile
from pathlib import Path

from .release import read_toml
from .workspace import output_of, run

ROWS = "k,v,gone,day\n1,10,false,2024-01-01\n"

# Those that only read, and those that would write.
CALLS = [
    "inspect db",
    "verify db",
    "export db old",
    "get db old 1",
    "load db rows.csv --table old",
    "delete db old 1",
    "compact db",
    "backup db copy",
    "repair db --into repaired",
]


def check(release, workspace):
    settings = read_toml(release.folder / "release.toml").get("refusal")
    if settings is None:
        return []
    program = build_command(release, settings["packages"], workspace)
    breaks = []
    for change in settings["changes"]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "rows.csv").write_text(ROWS)
            output_of(program, "load", "db", "rows.csv", "--table=old", "--key=k", "-q", cwd=folder)
            output_of(workspace.programs["notree"], *change.split(), "-q", cwd=folder)
            faults = faults_of(program, folder, settings["message"])
            breaks += [f"after `notree {change}`, its {fault}" for fault in faults]
    print(f"{len(CALLS)} calls on each of {len(settings['changes'])} stores")
    return breaks


def faults_of(program, folder, message):
    for call in CALLS:
        before = files_in(folder / "db")
        answer = run(program, *call.split(), cwd=folder, capture_output=True, text=True)
        said = answer.stdout + answer.stderr
        if answer.returncode != 1 or message not in said:
            yield f"`notree {call}` ends with {answer.returncode} and says {said!r}"
        if files_in(folder / "db") != before:
            yield f"`notree {call}` changes the store"


def files_in(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def build_command(release, packages, workspace):
    """Each of the packages needs only those before it, and the last has the command."""
    common = read_toml(release.tree / "Cargo.toml")["workspace"]["package"]
    environment = os.environ | {"CARGO_PKG_VERSION": common["version"]}
    output = release.scratch / "build"
    output.mkdir(exist_ok=True)
    rustc = ["rustc", f"--edition={common['edition']}", "--cap-lints=allow", "-Cstrip=debuginfo"]
    rustc += [flag for flag in workspace.library_flags() if not flag.startswith("--extern=notree")]
    rustc.append(f"-Ldependency={output}")
    for package in (release.tree / name for name in packages):
        crate = read_toml(package / "Cargo.toml")["package"]["name"]
        name = crate.replace("-", "_")
        flags = [f"--crate-name={name}", "--crate-type=lib", f"--out-dir={output}"]
        flags += [f'--cfg=feature="{one}"' for one in release.features_by_crate.get(crate, [])]
        output_of(*rustc, *flags, package / "src/lib.rs", env=environment)
        rustc.append(f"--extern={name}={output}/lib{name}.rlib")
    program = output / "notree"
    output_of(*rustc, "-o", program, release.tree / packages[-1] / "src/main.rs", env=environment)
    return program
