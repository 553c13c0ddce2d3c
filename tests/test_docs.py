"""The examples of the README and the docs: Python sessions, `sh` blocks of pickroute commands, and layouts."""

import doctest
import re
import shlex
import shutil

import pytest

import pickroute as pr
from pickroute.batching.registry import METHODS
from pickroute.cli import COMMANDS
from pickroute.routing.registry import POLICIES
from tests.cases import EXAMPLES, ROOT
from tests.compatibility.interface import interface

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("datasets/**/README.md")), *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [str(page.relative_to(ROOT)) for page in PAGES])
def test_examples_run_and_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    text, names = text_of(page), {}
    for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert ((ROOT / page).parent / link).exists(), link
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    (tmp_path / "datasets").symlink_to(ROOT / "datasets")
    monkeypatch.chdir(tmp_path)
    printed = ""
    for kind, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if kind == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, page, page, 0)
            assert doctest.DocTestRunner().run(session, clear_globs=False).failed == 0
            names = session.globs
        elif kind == "python":
            assert any(block in file.read_text() for file in [*EXAMPLES.glob("*.py"), *ROOT.glob("pickroute/**/*.py")])
        elif kind == "toml":
            (tmp_path / "layout.toml").write_text(block)
            assert pr.read_layout(tmp_path / "layout.toml").warehouse.aisles > 1
        elif kind == "output":
            assert block in printed
        elif kind == "sh":
            for program, *words in (
                shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines()
            ):
                if program in ("pickroute", "scripts/run"):
                    run = cli(*words)
                    assert run.code == 0, run.err
                    printed = run.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_row_of_a_table_has_the_columns_of_its_header(page):
    for table in re.findall(r"(?m)(?:^\|.*\n)+", page.read_text(encoding="utf-8")):
        assert len({len(re.findall(r"(?<!\\)\|", row)) for row in table.splitlines()}) == 1, table


def code_in(text):
    """The words of the code blocks and of the code within sentences. A name or a flag is one word."""
    code = re.findall(r"(?ms)^```.*?^```|`[^`]+`", text)
    return set(re.findall(r"[\w-]+", " ".join(code)))


def test_only_whole_words_in_code_count_as_names():
    text = "To route, see `routes(picks)` and --seed.\n```sh\npickroute compare --seeds 1\n```\n"
    assert code_in(text) == {"routes", "picks", "sh", "pickroute", "compare", "--seeds", "1"}


def test_the_docs_name_the_whole_interface():
    # In a sentence or a table, since an example alone explains nothing.
    explained = re.sub(r"(?ms)^```.*?^```", "", text_of("docs/python.md"))
    assert set(pr.__all__) - set(re.findall(r"`(\w+)[^`]*`", explained)) == set()
    assert [name for name in [*POLICIES, *METHODS] if f"`{name}`" not in text_of("docs/algorithms.md")] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_the_docs_name_every_flag_where_they_describe_its_command(command):
    introduction, *sections = re.split(r"(?m)^## ", text_of("docs/command-line.md"))
    own = [section for section in sections if command in re.findall(r"\w+", section.partition("\n")[0])]
    assert own
    pages = [introduction, *own, *([text_of("docs/datasets.md")] if command in ("generate", "solve") else [])]
    lines = [line.split() for line in interface() if line.startswith(f"pickroute {command} ")]
    flags = {word for words in lines for word in words if word.startswith("--")}
    assert flags - code_in("\n".join(pages)) == set()


def test_the_citation_has_this_version():
    assert f"\nversion: {pr.__version__}\n" in text_of("CITATION.cff")
