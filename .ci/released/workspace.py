"""Today's code, as `cargo test` builds it.

Released code is given to rustc with the libraries of that build. A cargo project around it would
build today's crates again, and every dependency whose features came out differently.
"""

import json
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# A test that hangs is a failure too.
TIME_LIMIT_SECONDS = 30 * 60


class Failure(Exception):
    """The checks cannot be made."""


def run(*command, check=False, **options):
    options = {"cwd": ROOT, "stdin": subprocess.DEVNULL, "timeout": TIME_LIMIT_SECONDS} | options
    return subprocess.run(command, check=check, **options)


def succeeds(*command, **options):
    return run(*command, **options).returncode == 0


def output_of(*command, **options):
    return run(*command, stdout=subprocess.PIPE, text=True, check=True, **options).stdout


class Workspace:
    def __init__(self):
        metadata = json.loads(output_of("cargo", "metadata", "--locked", "--format-version=1"))
        self.target = Path(metadata["target_directory"])
        self.scratch = self.target / "compatibility"
        self.programs = {}
        # By crate name: the members, and the crates that they use themselves.
        self.libraries = {}

        members = set(metadata["workspace_members"])
        nodes = [node for node in metadata["resolve"]["nodes"] if node["id"] in members]
        in_reach = members.union(*(node["dependencies"] for node in nodes))
        for artifact in build():
            name = artifact["target"]["name"]
            if artifact["executable"]:
                self.programs[name] = artifact["executable"]
            elif "lib" in artifact["target"]["kind"] and artifact["package_id"] in in_reach:
                self.libraries[name] = artifact

    def library_flags(self, without=None):
        """What lets rustc or rustdoc find the libraries."""
        flags, folders = [], set()
        for name, artifact in self.libraries.items():
            [file] = [Path(file) for file in artifact["filenames"] if file.endswith(".rlib")]
            if name != without:
                flags.append(f"--extern={name}={file}")
            if file.parent.name == "deps":
                folders.add(f"-Ldependency={file.parent}")
        return flags + sorted(folders)


def build():
    """Builds the tests, and gives what they use.

    A crate that build scripts use as well comes twice. Their copy, which is not optimized, is first.
    """
    command = "cargo test --locked --no-run --message-format=json-render-diagnostics"
    messages = map(json.loads, output_of(*command.split()).splitlines())
    artifacts = [message for message in messages if message["reason"] == "compiler-artifact"]
    used = [artifact for artifact in artifacts if not artifact["profile"]["test"]]
    return sorted(used, key=lambda artifact: artifact["profile"]["opt_level"])
