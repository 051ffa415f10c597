"""Reads the manual: its pages, their headings, and the commands that they show."""
import re
from typing import NamedTuple

from harness import ROOT

NAMES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in ROOT.glob("docs/**/*.md"))]
FENCED = r"^ *```(\w*)\n((?s:.*?))^ *```$"


class Block(NamedTuple):
    heading: str
    script: str


def text(page):
    return (ROOT / page).read_text()


def prose(page):
    return re.sub(FENCED, "", text(page), flags=re.M)


def blocks(page):
    """The blocks that are marked as shell, or that are unmarked and start with a keel command."""
    heading, found = "", []
    for title, language, body in re.findall(rf"^#+ (.*)|{FENCED}", text(page), re.M):
        heading = title or heading
        if language in ("sh", "bash", "shell", "console") or (
                not language and re.match(r"\s*(sudo |(build/)?keel )", body)):
            found.append(Block(heading, body))
    return found


def outputs(page):
    """The blocks that show what a command or a boot prints."""
    return [body for language, body in re.findall(FENCED, text(page), re.M) if language == "text"]


def anchors(page):
    """As GitHub makes them from headings."""
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"(?m)^#+ (.*)", prose(page))}
