"""docs/internals/quirks.md against the tests."""
import ast
import re

from harness import ROOT
from harness.firmware import NAMES

PAGE = (ROOT / "docs/internals/quirks.md").read_text()
SOURCES = [path.read_text() for folder in ("quirks", "chs")
           for path in (ROOT / "tests/boot" / folder).glob("test_*.py")
           if path.name != "test_table.py"]


def defined_tests(sources):
    return {node.name for source in sources for node in ast.parse(source).body
            if isinstance(node, ast.FunctionDef)}


def settings(sources):
    """The names that code can pass to Firmware: keywords, and strings that are values."""
    names = set()
    for source in sources:
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.keyword):
                names.add(node.arg)
            values = (node.keys if isinstance(node, ast.Dict) else
                      node.elts if isinstance(node, (ast.List, ast.Tuple)) else [])
            names |= {value.value for value in values if isinstance(value, ast.Constant)}
    return names


def test_every_quirk_has_a_test_that_exists():
    rows = dict(re.findall(r"(?m)^\| ([a-z0-9]+-[-a-z0-9]+) \|.*\|(.*)\|$", PAGE))
    assert len(rows) == 44
    assert all("`test_" in tests for tests in rows.values())
    assert set(re.findall(r"`(test_\w+)`", PAGE)) <= defined_tests(SOURCES)


def test_every_quirk_of_the_rom_is_used():
    assert NAMES and set(NAMES) - settings(SOURCES) == set()


def test_comments_and_docstrings_do_not_count():
    source = '# def test_a(): boots(a=1)\ndef test_b():\n    "b"\n    boots(c=1, **{"d": 1})\n'
    assert defined_tests([source]) == {"test_b"}
    assert settings([source]) & set("abcd") == {"c", "d"}
