"""A release: its files, taken from git, and what its folder here says about it."""

import shutil
import tomllib

from .workspace import Failure, output_of, run, succeeds


class Release:
    def __init__(self, folder, scratch):
        """Each check has a scratch folder of its own, so that they can run side by side."""
        self.folder = folder
        self.commit = folder.name
        self.features_by_crate = read_toml(folder / "release.toml")["crates"]
        self.scratch = scratch / self.commit
        self.tree = self.scratch / "tree"
        unpack(self.commit, self.tree)

    def exceptions(self, language):
        return Exceptions(self.folder / "exceptions.toml", language)


class Exceptions:
    """The tests of one language that are not run. A name is a path, then `::` and a test in it."""

    def __init__(self, file, language):
        tables = read_toml(file)
        if unknown := set(tables) - {"rust", "python"}:
            raise Failure(f"{file} has tables of no known language: {sorted(unknown)}")
        self.reasons = tables.get(language, {})
        self.matched = set()
        for name, reason in self.reasons.items():
            if not isinstance(reason, str) or not reason.strip():
                raise Failure(f"{file} gives no reason for {name}")

    def has(self, name):
        if name not in self.reasons:
            return False
        if name not in self.matched:
            print(f"left out {name}: {' '.join(self.reasons[name].split())}", flush=True)
            self.matched.add(name)
        return True

    def unmatched(self):
        """A line for each exception that no one has asked about."""
        names = sorted(self.reasons.keys() - self.matched)
        return [f"the exception {name} matches no test" for name in names]


def read_toml(file):
    try:
        return tomllib.loads(file.read_text())
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise Failure(f"{file}: {error}") from error


def unpack(commit, folder):
    def is_known():
        return succeeds("git", "cat-file", "-e", f"{commit}^{{commit}}", capture_output=True)

    if not is_known() and output_of("git", "rev-parse", "--is-shallow-repository") == "true\n":
        run("git", "fetch", "--quiet", "--unshallow")
    if not is_known():
        raise Failure(f"the released commit {commit} is not in this clone's history")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    archive = folder.with_suffix(".tar")
    output_of("git", "archive", f"--output={archive}", commit)
    output_of("tar", "-xf", archive, "-C", folder)
    archive.unlink()
