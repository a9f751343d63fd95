"""The manual's links lead somewhere, and its commands and snippets run."""

import ast
import re
import shlex
import shutil
from pathlib import Path

import pytest

from projects.examples import all_examples
from resources import resource_path
from tests.fixtures.interface import command_flags
from ui.shell.features import all_features
from ui.shell.manual import heading_anchor

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)
# In bold, but not spelt out in the source: emphasis, another tool's captions, or ones that are put together.
NOT_CAPTIONS = {"Everything", "NOT PUT BACK", "Simulate the column", "Look at the controller"}
NOT_CAPTIONS |= {"Optimized block access", "Generate source from blocks"}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


def leads_somewhere(folder, link, page=None):
    name, _, anchor = link.partition("#")
    target = folder / name if name else page
    if not (anchor and target.exists()):
        return target.exists()
    return anchor in map(heading_anchor, re.findall(r"^#+ (.*)", prose(target), re.M))


def runnable(page):
    return [block for block in FENCE.findall(page.read_text("utf-8")) if block[0] in ("python", "console")]


def test_every_link_and_every_f1_page_leads_somewhere():
    broken = [
        f"{name_of(page)}: {link}"
        for page in PAGES
        for link in links(page)
        if not leads_somewhere(page.parent, link, page)
    ]
    broken += [spec.help for spec in all_features().panels if not leads_somewhere(ROOT / "docs", spec.help)]
    assert not broken


def test_every_page_is_reached_from_the_contents():
    reached, waiting = set(), [ROOT / "docs" / "index.md"]
    while waiting:
        reached.add(page := waiting.pop())
        targets = {(page.parent / link.partition("#")[0]).resolve() for link in links(page)}
        waiting += [target for target in targets - reached if target.suffix == ".md"]
    assert not [name_of(page) for page in PAGES[1:] if page not in reached]


def test_every_picture_is_shown():
    shown = {Path(link).name for page in PAGES for link in links(page)}
    assert not {picture.name for picture in (ROOT / "docs" / "images").iterdir()} - shown


def test_every_caption_is_in_the_program():
    sources = [
        path for name in ("ui", "projects", "plant_io", "workbench") for path in (ROOT / name).rglob("*.py")
    ]
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_bytes())))
    known = {str(node.value).replace("&", "").strip() for node in nodes if isinstance(node, ast.Constant)}
    known |= {text.removesuffix(" ({})") for text in known}
    unknown = [
        f"{name_of(page)}: {caption}"
        for page in PAGES
        if page.parent.name != "benchmarks"
        for bold in re.findall(r"\*\*([A-Z][^*]*[^*.:])\*\*", " ".join(prose(page).split()))
        for caption in bold.split(" > ")
        if len(caption.split()) <= 4 and caption not in known and caption not in NOT_CAPTIONS
    ]
    assert not unknown


def test_every_flag_and_example_is_offered():
    flags = {"--json", "--example", *(flag for offered in command_flags().values() for flag in offered)}
    pages = [page for page in PAGES if page.parent.name == "reference"]
    assert not {flag for page in pages for flag in re.findall(r"`(--[a-z-]+)", prose(page))} - flags
    listing = prose(ROOT / "docs" / "reference" / "command-line.md")
    assert all(f"`{example.name}`" in listing for example in all_examples())


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=name_of)
def test_commands_and_snippets_run(page, tmp_path, monkeypatch, cli):
    for sample in resource_path("examples").rglob("*.*"):
        shutil.copy(sample, tmp_path)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in runnable(page):
        if language == "python":
            exec(compile(code, name_of(page), "exec"), namespace)  # noqa: S102
            continue
        for command in re.findall(r"^\$ plant-workbench (.*)", code.replace("\\\n", " "), re.M):
            result = cli(*shlex.split(command, comments=True))
            assert result.code == 0, f"{command}: {result.err}"
