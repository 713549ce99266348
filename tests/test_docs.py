"""The manual's `sh` and `python` blocks run, page by page. Its `console` blocks take minutes."""

import inspect
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest
from markdown.extensions.toc import slugify

import femvoi
from femvoi.cli.app import app
from femvoi.estimation import results
from femvoi.study import schema
from tests.outputs import is_excerpt, number_of, outputs_of
from tests.released.surface import named

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "surrogates" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text()


def blocks(page, *kinds):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S)
    return [(kind, text) for kind, text in found if kind in kinds]


def run_line(line, cli):
    """Returns what a femvoi command printed."""
    words = shlex.split(line, comments=True)
    if words[:1] == ["femvoi"]:
        words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
        outcome = cli(*words[1:])
        assert outcome.code == 0, f"{line}\n{outcome.err}"
        if target:
            Path(target).write_text(outcome.out)
        return outcome.err + outcome.out * (not target)
    if words[:1] == ["python"]:
        subprocess.run([sys.executable, *words[1:]], check=True)
    else:
        subprocess.run(line, shell=True, check=True)
    return ""


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "sh", "python")], ids=lambda p: p.name
)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    for folder in ("data", "examples", "experiments"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NCPUS", "1")  # other tests keep the other cores busy
    names, outputs = {}, outputs_of(page)
    for kind, text in blocks(page, "sh", "python"):
        if kind == "python":
            exec(text, names)
        else:
            lines = text.replace("\\\n", "").splitlines()
            printed = "".join(run_line(line, cli) for line in lines)
            assert is_excerpt(outputs.get(text, ""), printed), f"{text}now prints\n{printed}"


def test_a_shown_output_may_differ_only_by_rounding():
    printed = "Plan  VPPI\n────\nno repair  8,840 ± 30\nDone in 3 steps."
    assert is_excerpt("Plan VPPI\n──\nno repair 8,845 ± 33\n", printed)
    assert is_excerpt("Plan VPPI\n…\nDone in 3 steps.\n", printed)
    for wrong in ("8,990 ± 30", "8,840 ± 60", "-8,840", "Plan no repair", "Done\n…\nPlan", "in 4"):
        assert not is_excerpt(wrong, printed), wrong


@pytest.mark.slow
def test_the_girders_run_is_near_a_small_one(cli, tmp_path, monkeypatch):
    """The page shows the whole run, which takes a minute."""
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "own-bridge.md"
    for line in re.findall(r"^.* > \w+\.toml$", page.read_text(), re.M):
        run_line(line, cli)
    (command, shown), *_ = (text.split("\n", 1) for _, text in blocks(page, "console"))
    small = " --histories 2 --set quick_histories=256 --workers 1"
    printed = run_line(re.sub(r"^\$ | --out \S+", "", command) + small, cli)
    row = r"^(\w.*?)  +(?:–|-?[\d,]+(?: ± [\d,]+)?)  +([\d,]+) .*(?:fitted|look-ahead)$"
    rows = (re.findall(row, text, re.M) for text in (shown, printed))
    whole, part = ({name[:20]: number_of(net) for name, net in found} for found in rows)
    assert len(whole) == 5 and part == pytest.approx(whole, rel=0.05)


def test_the_long_commands_name_real_flags(cli):
    for page in PAGES:
        for _, text in blocks(page, "console"):
            for command, rest in re.findall(r"^\$ \S*femvoi (\w+)(.*)", text, re.M):
                usage = cli(command, "--help")
                assert usage.code == 0, f"{page.name}: {command}"
                assert all(flag in usage.out for flag in re.findall(r"--[\w-]+", rest)), rest


def test_the_readmes_link_to_files_and_headings():
    """`make docs` checks the other pages."""
    for page in (ROOT / "README.md", *ROOT.glob("[a-z]*/README.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
                assert anchor in [slugify(heading, "-") for heading in headings], anchor


def test_the_api_page_has_every_public_name_and_each_explains_its_arguments():
    listed = re.findall(r"^::: (\S+)", text_of("api.md"), re.M)
    released = re.findall(r"^[\w.]+", (ROOT / "tests/released/names.txt").read_text(), re.M)
    for name in (*released, *(f"femvoi.{name}" for name in femvoi.__all__)):
        assert name in listed or name.rpartition(".")[0] in listed, name
    for name in listed:
        found = named(name)
        assert found.__name__ == name.rpartition(".")[2]
        assert not found.__doc__.startswith(f"{found.__name__}("), name  # a dataclass's own
        if inspect.isfunction(found):
            for argument in inspect.signature(found).parameters.keys() - {"study", "prior"}:
                assert re.search(rf"`{argument}\b|^ +{argument}: ", found.__doc__, re.M), name


def test_the_reference_has_every_command_and_every_key_of_a_result():
    page = text_of("commands.md")
    for command in app.registered_commands:
        assert f"`{command.callback.__name__}" in page
    for record in vars(results).values():
        if is_dataclass(record) and record.__module__ == results.__name__:
            for key in (field.name for field in fields(record) if field.repr):
                assert f"`{key.removesuffix('_se')}`" in page, key


def test_the_reference_has_every_key_of_a_study():
    page = text_of("study-file.md")
    for section in schema.Section.__subclasses__():
        if section.__module__.startswith("femvoi.study") and section is not schema.Cluster:
            for key in section.model_fields:
                assert re.search(rf"[`\[.]{key}[`\].]", page), key
