"""The examples in the README and the docs run and print what is shown."""

import ast
import codeop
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
from lookahead.paper.checks.claims import STATEMENTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LESSON = ROOT / "docs" / "derivation.md"
REFERENCE = (ROOT / "docs" / "reference.md").read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(*languages):
    pages = [page for page in PAGES if any(blocks(page, language) for language in languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_python_session(block, names):
    test = doctest.DocTestParser().get_doctest(block, names, "", "", 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert runner.run(test, clear_globs=False) == (0, len(test.examples))
    names.update(test.globs)


def run_commands(block, cli):
    for example in re.split(r"^\$ lookahead ", block, flags=re.M)[1:]:
        line, _, shown = example.partition("\n")
        result = cli("", *shlex.split(line, comments=True))
        assert (result.status, result.err) == (0, "")
        matches = doctest.OutputChecker().check_output(shown or "...", result.out, doctest.ELLIPSIS)
        assert matches, result.out


def make_files(block, cli):
    """The lines of a shell block that save what a command prints."""
    for line, name in re.findall(r"^lookahead (.*) > (\S+)", block, re.M):
        Path(name).write_text(cli(line).out, "utf-8")


@pages_with("pycon", "console", "python")
def test_a_page_runs_from_top_to_bottom_in_an_empty_folder(page, folder, cli, greensboro):
    """Only the year of sunlight is given, to a page that says where it comes from."""
    text, names = page.read_text("utf-8"), {}
    if "723170TYA.CSV" in text or "](node.md" in text or "](docs/node.md" in text:
        shutil.copy(greensboro, folder / "greensboro.csv")
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "pycon":
            run_python_session(block, names if page == LESSON else {})
        elif language == "console":
            run_commands(block, cli)
        elif language == "sh":
            make_files(block, cli)
        elif language == "python":
            program = {"__name__": "example"}  # what needs a cluster stands under `__main__`
            exec(block, program)
            assert set(program) & set(lookahead.__all__)


@pages_with("pycon")
def test_each_block_can_be_pasted_at_the_prompt(page):
    """There a `def` or a loop needs an empty line after it, which doctest does not."""
    for block in blocks(page, "pycon"):
        waiting = []
        for line in re.findall(r"^(?:>>> |\.\.\. |$)(.*)", block, re.M):
            waiting.append(line)
            if codeop.compile_command("\n".join(waiting)):
                waiting = []
        assert not waiting


SECTIONS = {
    text.split()[0].rstrip("."): text for text in LESSON.read_text("utf-8").split("\n## ")[1:]
}


@pytest.mark.parametrize("name", [name for name in SECTIONS if "```pycon" in SECTIONS[name]])
def test_a_section_of_the_lesson_runs_after_those_that_it_names(name):
    note = re.search(r"Before the code of this section, run that of (.*)", SECTIONS[name])
    names = {}
    for section in [*re.findall(r"\d+", note[1] if note else ""), name]:
        for block in re.findall(r"^```pycon\n(.*?)^```", SECTIONS[section], re.M | re.S):
            run_python_session(block, names)


def test_the_model_that_is_shown_is_the_source():
    (shown,) = blocks(ROOT / "docs" / "own-model.md", "python")
    assert (ROOT / "lookahead" / "paper" / "model.py").read_text("utf-8").endswith(shown)


def test_each_of_the_papers_statements_has_a_heading_for_a_search_to_find():
    headings = re.findall(r"^### (.*)", (ROOT / "docs" / "checks.md").read_text("utf-8"), re.M)
    assert set(headings) == {statement.label for statement in STATEMENTS.values()}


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
def test_the_examples_in_docstrings(thing, folder, greensboro):
    shutil.copy(greensboro, folder / "greensboro.csv")
    shutil.copytree(ROOT / "lookahead" / "nodes" / "examples", folder, dirs_exist_ok=True)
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
    assert sorted(listed) == sorted(
        path.relative_to(SCRIPTS).as_posix() for path in SCRIPTS.rglob("*.py")
    )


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
