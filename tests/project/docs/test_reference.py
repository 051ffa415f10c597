"""The manual's links lead somewhere, and its reference pages name all that keel has."""
import os
import re

import pytest

from harness import ROOT, keel, probes, status

from . import pages

STATUS = "docs/reference/status.md"


def source(pattern):
    return "".join(path.read_text() for path in sorted(ROOT.glob(pattern)))


def keys(value):
    if isinstance(value, dict):
        return set(value) | keys(list(value.values()))
    return set().union(*map(keys, value)) if isinstance(value, list) else set()


def quoted_in_status_page():
    return set(re.findall(r"`([^`]+)`", pages.prose(STATUS).partition("## JSON")[2]))


@pytest.mark.parametrize("page", pages.NAMES)
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", re.sub(r"`[^`\n]*`", "", pages.prose(page))):
        path, _, anchor = link.partition("#")
        target = os.path.normpath(os.path.join(os.path.dirname(page), path)) if path else page
        if not (ROOT / target).exists() or anchor and anchor not in pages.anchors(target):
            broken.append(link)
    assert broken == []


def test_every_json_field_is_described():
    """The names come from the source, since no one disk brings out all of them."""
    words = set(re.findall(r'(?<!OBJECT\()"([a-z][a-z0-9_]*)"',
                           source("tools/keel/health/print_json.c")))
    keel("create", "disk.img", *probes.linux(), "--serial", "0")
    assert keys(status("disk.img")) <= words
    assert words - quoted_in_status_page() == set()


def test_the_table_of_problem_codes_is_exact():
    given = re.findall(r'(?:problem_add\(\s*health|check_copies\(\s*health,\s*slot),\s*"([^"]+)"',
                       source("tools/keel/health/*.c"))
    table = pages.text(STATUS).partition("| Problem code |")[2].partition("\n\n")[0]
    assert given and sorted(re.findall(r"(?m)^\| `([^`]+)` \|", table)) == sorted(set(given))


def test_every_warning_code_is_described():
    codes, = re.findall(r"codes\[\] = \{(.*?)\}", source("tools/keel/health/*.c"), re.S)
    codes += "".join(re.findall(r'add_warning\(\s*health,\s*("[^"]+")',
                                source("tools/keel/health/*.c")))
    assert set(re.findall(r'"([^"]+)"', codes)) - quoted_in_status_page() == set()


def test_every_command_and_option_is_described():
    page = pages.text("docs/reference/command.md")
    commands = re.findall(r"(?m)^  keel ([a-z-]+) ", keel("--help").stdout)
    assert {"create", "status", "uninstall"} <= set(commands)
    helps = "".join(keel(*words, "--help").stdout for words in [[], *([c] for c in commands)])
    option = r"--[a-z][a-z-]*"
    missing = set(re.findall(option, helps)) - set(re.findall(option, page))
    missing |= set(commands) - set(re.findall(r"(?m)^## keel ([a-z-]+)", page))
    assert not missing, " ".join(sorted(missing))
