"""The commands, options, files and links that the manual names exist."""

import argparse
import re
import shlex

import pytest
from manual_pages import PAGES, ROOT, prose, shell_lines, spans

from unblink._cli import _parser

OTHER_TOOLS_OPTIONS = {"--confirm"}
TOP_FOLDERS = ("benchmarks", "csrc", "examples", "firmware_models", "hil", "host", "tests", "tools")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def parsers_under(parser):
    yield parser
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for child in action.choices.values():
                yield from parsers_under(child)


def strict_parser(fragments):
    """Without abbreviations. In prose, a command may leave out what it requires."""
    top = _parser()
    for parser in parsers_under(top):
        parser.allow_abbrev = False
        for action in parser._actions:
            action.required &= not fragments
    return top


def command_lines(lines):
    for line in lines:
        if line.startswith("unblink ") and "--help" not in line:
            yield shlex.split(re.split(r" [>|&]", line)[0], comments=True)[1:]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_commands_parse(page):
    for lines, fragments in ((shell_lines(page), False), (spans(page), True)):
        parser = strict_parser(fragments)
        for arguments in command_lines(lines):
            assert parser.parse_args(arguments) != parser.parse_args([])


def test_every_command_is_shown():
    shown = "\n".join(line for page in PAGES for line in shell_lines(page) + spans(page))
    commands = [parser.prog for parser in parsers_under(_parser())]
    assert [command for command in commands if command not in shown] == []


@each_page
def test_options_exist(page):
    known = {name for parser in parsers_under(_parser()) for name in parser._option_string_actions}
    options = [span for span in spans(page) if span.startswith("--")]
    named = set(re.findall(r"--[a-z][a-z-]*", " ".join(options)))
    assert named - known - OTHER_TOOLS_OPTIONS == set()


@each_page
def test_make_targets_benchmarks_and_files_exist(page):
    makefile = (ROOT / "Makefile").read_text()
    for line in shell_lines(page) + spans(page):
        words = line.partition(" #")[0].split()
        if words[:1] == ["make"]:
            assert f"\n{words[1]}:" in makefile, line
        if words[:3] == ["python", "-m", "benchmarks"]:
            words += [f"benchmarks/{name}.py" for name in words[3:] if name.isidentifier()]
        for word in words:
            if "/" in word and word.split("/")[0] in TOP_FOLDERS:
                assert any(ROOT.glob(word.partition("::")[0])), line


@each_page
def test_links_resolve(page):
    for link in re.findall(r"\]\(([^)]+)\)", prose(page)):
        if not link.startswith("https://"):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), link
            assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    table = prose(PAGES[0]).partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in table] == []
