"""The public API of the released crates, compared by cargo-semver-checks.

That tool does not follow a `pub use` into another crate, so it would see nothing of `notree::Value`
or `notree::Schema`. Nor may it be given all of notree-formats, which promises nothing of its own.
So each crate that lends items is compared too, as though it exported only those.
"""

import json
import os
import tempfile
from pathlib import Path

from .workspace import Failure, output_of, succeeds

# It must read the JSON of the toolchain's rustdoc.
CHECKER_VERSION = "0.51.0"

# The JSON is unstable, and this is how the checker itself has a stable rustdoc write it.
UNSTABLE = {"RUSTC_BOOTSTRAP": "1"}
JSON_FLAGS = [
    "-Zunstable-options",
    "--output-format=json",
    "--document-private-items",
    "--document-hidden-items",
    "--cap-lints=allow",
]


def check(release, workspace):
    checker = installed_checker()
    released = document_release(release)
    breaks = []
    for crate, features in release.features_by_crate.items():
        name = crate.replace("-", "_")
        before = released(name)
        after = document_today(workspace, name, features)
        pairs = {crate: (before, after)}
        for lender in sorted({path[0] for path in borrowed_items(before).values()}):
            pairs[f"what {crate} exports of {lender}"] = (
                only_lent(released(lender), before),
                only_lent(document_today(workspace, lender, []), after),
            )
        for title, (old, new) in pairs.items():
            print(f"-- {title}", flush=True)
            if not is_compatible(checker, old, new, release.scratch):
                breaks.append(f"cargo-semver-checks finds a break in {title}")
    return breaks


def installed_checker():
    """It is built once for each user, without optimization, which would take far longer."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    root = cache / "notree" / f"cargo-semver-checks-{CHECKER_VERSION}"
    program = root / "bin/cargo-semver-checks"
    if not program.exists():
        print(f"building {program}", flush=True)
        profile = {"OPT_LEVEL": "0", "LTO": "off", "CODEGEN_UNITS": "16"}
        settings = {f"CARGO_PROFILE_RELEASE_{name}": value for name, value in profile.items()}
        install = ["cargo", "install", "--quiet", "--locked", f"--root={root}"]
        install.append(f"cargo-semver-checks@{CHECKER_VERSION}")
        # In CI it gets only the time that the tests leave, so it has no limit.
        output_of(*install, env=os.environ | settings, timeout=None)
    return program


def document_release(release):
    """Gives a function from a crate's name to its JSON."""
    # In today's target folder, cargo would take the released crates for today's.
    target = release.scratch / "target"
    settings = {"RUSTDOCFLAGS": " ".join(JSON_FLAGS), "CARGO_PROFILE_DEV_OPT_LEVEL": "0"}
    command = ["cargo", "doc", "--quiet", "--locked", "--no-deps", f"--target-dir={target}"]
    command.append(f"--manifest-path={release.tree / 'Cargo.toml'}")
    for crate, features in release.features_by_crate.items():
        command += [f"--package={crate}", *(f"--features={crate}/{name}" for name in features)]

    def documented(name):
        package = f"--package={name.replace('_', '-')}"
        output_of(*command, package, env=os.environ | UNSTABLE | settings)
        return json.loads((target / "doc" / f"{name}.json").read_text())

    return documented


def document_today(workspace, name, features):
    if name not in workspace.libraries:
        raise Failure(f"the workspace has no crate {name} any more")
    target = workspace.libraries[name]["target"]
    flags = [f"--crate-name={name}", f"--edition={target['edition']}", *JSON_FLAGS]
    flags += [f'--cfg=feature="{feature}"' for feature in features]
    flags += workspace.library_flags(without=name)
    with tempfile.TemporaryDirectory() as folder:
        output_of("rustdoc", *flags, "-o", folder, target["src_path"], env=os.environ | UNSTABLE)
        return json.loads((Path(folder) / f"{name}.json").read_text())


def borrowed_items(crate):
    """The items of the workspace's other crates that a crate exports, as paths by exported name."""
    index, borrowed = crate["index"], {}
    modules = [(crate["root"], "")]
    while modules:
        module, prefix = modules.pop()
        for item in (index[str(id)] for id in index[str(module)]["inner"]["module"]["items"]):
            if item["visibility"] != "public":
                continue
            if "module" in item["inner"]:
                modules.append((item["id"], f"{prefix}{item['name']}::"))
            elif export := item["inner"].get("use"):
                source = origin_of(export, crate)
                if export["is_glob"]:
                    modules.append((export["id"], prefix))
                elif source and source[0] != name_of(crate) and source[0].startswith("notree"):
                    borrowed[prefix + export["name"]] = source
    return borrowed


def origin_of(export, crate):
    return crate["paths"].get(str(export["id"]), {}).get("path")


def name_of(crate):
    return crate["index"][str(crate["root"])]["name"]


def only_lent(lender, borrower):
    """Makes the root of `lender` export what `borrower` exports of it, and nothing else."""
    index = lender["index"]
    root = index[str(lender["root"])]
    own_paths = {id: entry["path"] for id, entry in lender["paths"].items() if id in index}
    ids_by_path = {tuple(path): int(id) for id, path in own_paths.items()}
    exports = []
    next_id = max(map(int, [*index, *lender["paths"]])) + 1
    for name, path in borrowed_items(borrower).items():
        if path[0] == name_of(lender):
            id = next_id + len(exports)
            source = {"source": "::".join(path), "id": ids_by_path[tuple(path)]}
            export = source | {"name": name, "is_glob": False}
            index[str(id)] = root | {"id": id, "name": None, "attrs": [], "inner": {"use": export}}
            exports.append(id)
    root["inner"]["module"]["items"] = exports
    return lender


def is_compatible(checker, old, new, folder):
    (folder / "old.json").write_text(json.dumps(old))
    (folder / "new.json").write_text(json.dumps(new))
    files = [
        f"--baseline-rustdoc={folder / 'old.json'}",
        f"--current-rustdoc={folder / 'new.json'}",
    ]
    # No version number excuses a break.
    return succeeds(checker, "semver-checks", "--release-type=minor", *files)
