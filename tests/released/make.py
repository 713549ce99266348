"""How the samples and lists of e76153b were made, by that release and never by later code.

git worktree add ../release e76153b
PYTHONPATH=../release:. python -P -m tests.released.make
"""

import hashlib
import inspect
import json
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import femvoi
from tests.released import surface
from tests.released.surface import HERE, STUDY, document, named

COPIED_FROM_EXAMPLES = {
    "femvoi.records.Estimate",
    "femvoi.report.style.new_figure",
    "femvoi.report.style.save_figure",
}
NEVER_CONSTRUCTED = {"femvoi.Result", "femvoi.Study"}


def remove_reports(folder):
    """Leave only what later code has to read."""
    for pattern in ("report.html", "results.*", "strategies.csv", "placement.json"):
        for path in list(folder.rglob(pattern)):
            path.unlink()
    for path in list(folder.rglob("figures")):
        shutil.rmtree(path)


def samples(scratch):
    stored = document("run", STUDY, "--out", "run", "--workers", 1)
    remove_reports(Path("run"))
    longer = shutil.copytree("run", scratch / "longer")
    document("surrogate", STUDY, "--out", "table.h5")
    document(
        "simulate", STUDY, "--out", "record.h5", "--damage", 1, "--set", "monitoring.duration=30"
    )
    record = femvoi.read_record("record.h5")
    return {
        "run": stored,
        "extended": document("run", STUDY, "--out", longer, "--workers", 1, "--histories", 48),
        "model": document("model", STUDY, "--damage", 1),
        "table": document("model", "tabled.toml", "--damage", 1.234),
        "table's bounds": document("vppi", "tabled.toml"),
        "record": {
            "sampling_rate": record.sampling_rate,
            "channels": record.channels,
            "shape": record.signals.shape,
            "sha256": hashlib.sha256(record.signals.astype("<f8").tobytes()).hexdigest(),
            "frequencies": [mode.frequency for mode in femvoi.identify(record).modes],
        },
    }


def with_members(names):
    for name in names:
        yield name
        if inspect.isclass(kind := named(name)) and name not in NEVER_CONSTRUCTED:
            ours = (base for base in kind.__mro__ if base.__module__.startswith("femvoi"))
            members = {member for base in ours for member in vars(base)}
            members -= getattr(kind, "__dataclass_fields__", {}).keys()
            yield from (f"{name}.{m}" for m in members if m[0] != "_" or m == "__call__")


def with_arguments(name):
    found = named(name)
    is_error = inspect.isclass(found) and issubclass(found, Exception)
    if not callable(found) or is_error or name in NEVER_CONSTRUCTED:
        return name
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in inspect.signature(found).parameters.values()
    ]
    return name + str(inspect.Signature(bare)).replace("Ellipsis", "...")


def write(path, lines):
    Path(path).write_text("".join(f"{line}\n" for line in sorted(set(lines))), encoding="utf-8")


def write_lists(release, names):
    with chdir(surface.RELEASES[release]), tempfile.TemporaryDirectory() as scratch:
        write("names.txt", map(with_arguments, names))
        not_members = {name for name in names if inspect.ismodule(named(name.rpartition(".")[0]))}
        write("fields.txt", surface.result_fields(not_members))
        write("flags.txt", surface.flags())
        write("keys.txt", surface.file_keys())
        write("json-keys.txt", surface.json_keys(Path(scratch), release))


def require_a_release():
    assert Path(femvoi.__file__).parents[1] != surface.ROOT, "import the release, as shown above"


if __name__ == "__main__":
    require_a_release()
    with chdir(HERE), tempfile.TemporaryDirectory() as scratch:
        shutil.rmtree("run", ignore_errors=True)
        Path("numbers.json").write_text(json.dumps(samples(Path(scratch)), indent=1) + "\n")
    write_lists("e76153b", set(with_members(surface.documented_names() | COPIED_FROM_EXAMPLES)))
