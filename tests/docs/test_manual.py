"""The manual's links lead somewhere, and the commands, options and imports that it shows exist."""

import ast
import re
import shlex

import pytest
import typer

import foac
from common import ROOT
from foac.cli.main import app

PAGES = [ROOT / "README.md", ROOT / "docs/changelog.md", *sorted(ROOT.glob("docs/*/*.md"))]
COMMANDS = typer.main.get_command(app).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text("utf-8")


def code_in(language):
    found = (re.findall(rf"```{language}\n(.*?)```", text_of(p), re.DOTALL) for p in PAGES)
    return [block for blocks in found for block in blocks]


@each_page
def test_its_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        headings = re.findall(r"^#+ (.*)", text_of(file), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    readme = text_of(PAGES[0])
    assert [p.name for p in PAGES[1:] if f"({p.relative_to(ROOT).as_posix()}" not in readme] == []


def test_each_foac_command_in_a_block_is_one_that_foac_takes():
    lines = re.findall(r"(?:^|\| )foac ([^#>&\n]*)", "".join(code_in("sh")), re.MULTILINE)
    assert {line.split()[0] for line in lines} == set(COMMANDS)
    for name, *words in map(shlex.split, lines):
        COMMANDS[name].make_context(name, words)


def test_each_option_in_the_prose_is_one_that_a_command_has():
    prose = "".join(re.sub(r"```.*?```", "", text_of(p), flags=re.DOTALL) for p in PAGES[2:])
    named = set(re.findall(r"`(?:foac |enroll |update |scan |evaluate )*(--[a-z-]+)", prose))
    params = [param for command in COMMANDS.values() for param in command.params]
    known = {name for param in params for name in [*param.opts, *param.secondary_opts]}
    assert len(named) > 30 and named - known == {"--help", "--keep-going", "--one"}


def test_each_import_and_each_name_of_the_api_exists():
    nodes = [node for block in code_in("python") for node in ast.parse(block).body]
    imports = [ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)]
    assert any("foac.audio.logmel" in line for line in imports)
    exec("\n".join(imports), {})
    named = set(re.findall(r"\bfoac\.(\w+)[(`]", "".join(map(text_of, PAGES))))
    assert named - {"png", "clips", "audio"} == set(foac.__all__) - {"Classifier"}
    assert all(getattr(foac, name) for name in foac.__all__)
