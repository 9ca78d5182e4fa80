"""Every command and example of the README and the docs runs, page by page, in a scratch folder."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import nervetrace
import nervetrace.analysis
from nervetrace._cli import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    for language, block in re.findall(r"^```(sh|python)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL):
        if language == "python":
            yield block
        else:
            lines = block.replace("\\\n", " ").splitlines()
            yield from (shlex.split(line, comments=True) for line in lines if line.startswith("nervetrace "))


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    for folder in ("sample_scans", "tests/data"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("_*"))
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), names)
            continue
        # The window has tests of its own. Here its command goes as far as looking for a screen.
        result = CliRunner().invoke(
            cli, example[1:], env={"QT_QPA_PLATFORM": "offscreen"}, catch_exceptions=False
        )
        if example[1] == "view":
            assert "no screen" in result.output
        else:
            assert result.exit_code == 0, f"{shlex.join(example)}\n{result.output}"


def anchors(page):
    headings = re.findall(r"^#+ (.+)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text_of(PAGES[0])] == []


def test_every_public_name_is_documented():
    names = [*nervetrace.__all__, *nervetrace.analysis.__all__]
    names += [name for name in dir(nervetrace.Study) if not name.startswith("_")]
    page = text_of(ROOT / "docs/api.md")
    assert [name for name in names if not re.search(rf"`(study\.)?{name}\b", page)] == []
