"""The examples in the README and the docs run and print what is shown."""

import ast
import doctest
import inspect
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest
import typer

import lookahead
from lookahead import cli as command_line
from lookahead import plots, results
from lookahead.cli import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = (ROOT / "docs" / "reference.md").read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def folder(tmp_path, monkeypatch, greensboro):
    shutil.copy(greensboro, tmp_path / "greensboro.csv")
    shutil.copytree(ROOT / "lookahead" / "nodes" / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pages_with("pycon")
def test_python_sessions(page, folder):
    test = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, "", page.name, 0
    )
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert outcome.attempted and not outcome.failed


@pages_with("python")
def test_python_programs(page, folder):
    """What needs a cluster stands under `__main__`, and is tested with the sweeps."""
    for program in blocks(page, "python"):
        names = {"__name__": "example"}
        exec(program, names)
        assert set(names) & set(lookahead.__all__)


@pages_with("console")
def test_commands(page, folder, cli):
    for example in re.split(r"^\$ lookahead ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        line, _, shown = example.partition("\n")
        result = cli("", *shlex.split(line, comments=True))
        assert (result.status, result.err) == (0, "")
        matches = doctest.OutputChecker().check_output(shown or "...", result.out, doctest.ELLIPSIS)
        assert matches, result.out


def test_links_lead_somewhere():
    for page in PAGES:
        links = re.findall(r"(?:\]\(|src=\")([\w./-]*)(?:#([\w-]+))?[)\"]", page.read_text("utf-8"))
        for path, section in links:
            target = page.parent / path if path else page
            assert target.is_file(), (page.name, path)
            assert not section or section in sections_of(target), (page.name, section)


def sections_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_manual_stays_short():
    pages = [*(ROOT / "docs").glob("*.md"), *(ROOT / "docs").glob("*.rst")]
    counted = [page for page in pages if page.stem not in ("derivation", "reference", "api")]
    assert len(pages) <= 16
    assert sum(len(page.read_text("utf-8").split()) for page in counted) <= 15_000


@pytest.mark.parametrize("module", [lookahead, plots])
def test_the_reference_has_every_public_name_with_its_signature(module):
    for name in module.__all__:
        thing = getattr(module, name)
        if isinstance(thing, type) and issubclass(thing, Exception):
            assert f"`{name}`" in REFERENCE
            continue
        bare = [p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values()]
        assert f"`{name}{inspect.Signature(bare)}`".replace("'", '"') in REFERENCE


@pytest.mark.parametrize("module", [lookahead, plots])
def test_every_public_argument_is_explained_on_the_api_page(module):
    page = (ROOT / "docs" / "api.rst").read_text("utf-8")
    for name in module.__all__:
        assert re.search(rf":: {module.__name__}\.{name}\b", page)
        thing = getattr(module, name)
        if not (isinstance(thing, type) and issubclass(thing, Exception)):
            arguments = inspect.getdoc(thing).partition("\nRaises:")[0]
            entries = re.findall(r"^    (\w[\w, ]*): \S", arguments, re.M)
            explained = {argument for entry in entries for argument in entry.split(", ")}
            assert explained == set(inspect.signature(thing).parameters), name


def public_things_with_examples():
    things = [getattr(module, name) for module in (lookahead, plots) for name in module.__all__]
    return [thing for thing in (*things, results) if ">>>" in inspect.getdoc(thing)]


@pytest.mark.parametrize("thing", public_things_with_examples(), ids=lambda thing: thing.__name__)
def test_the_examples_in_docstrings(thing, folder):
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {}, thing.__name__, "", 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert outcome.attempted and not outcome.failed


def test_the_api_page_has_every_class_of_result():
    page = (ROOT / "docs" / "api.rst").read_text("utf-8")
    assert set(re.findall(r":: lookahead\.results\.(\w+)", page)) == set(results.__all__)


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {lookahead.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_has_every_flag(name):
    app = typer.Typer(add_completion=False)
    app.command()(getattr(import_module(f"lookahead.cli.{name}"), name))
    flags = {o for p in typer.main.get_command(app).params for o in p.opts if o.startswith("--")}
    (row,) = re.findall(rf"^\| `{name}\b[^(|]*\|([^|]*)\|", REFERENCE, re.M)
    if "the trace flags" in row:
        row += REFERENCE.partition("The trace flags go with a FILE:")[2]
    if "the reading flags" in row:
        row += REFERENCE.partition("The trace flags go with a FILE:")[2].partition("hardware]")[0]
    common = [] if name in ("node", "export") else ["--gamma", "--battery", "--window", "--json"]
    assert flags == {*common, *re.findall(r"--\w[\w-]*", row)}


SCRIPTS = ROOT / "scripts"
TO_COPY, _, _ = (SCRIPTS / "README.md").read_text("utf-8").partition("## For maintainers")


def test_the_index_of_scripts_has_every_one():
    listed = re.findall(r"^\| \[(\S+)\]\(\1\)", (SCRIPTS / "README.md").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(path.name for path in SCRIPTS.glob("*.py"))


@pytest.mark.parametrize("name", re.findall(r"^\| \[(\S+)\]", TO_COPY, re.M))
def test_a_script_for_copying_imports_only_public_names(name):
    public = {
        module.__name__: set(module.__all__) for module in (lookahead, command_line, plots, results)
    }
    public["lookahead"] |= {"plots"}
    source = (SCRIPTS / name).read_text("utf-8")
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("lookahead"):
            assert {alias.name for alias in node.names} <= public.get(node.module, set())
    assert "import lookahead." not in source
    for used in re.findall(r"\b(?:options|plots)\.(\w+)", source):
        assert f"`{used}" in REFERENCE
