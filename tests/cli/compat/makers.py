"""The keel commands whose disks are tested: this build, KEEL_OLD, and those in `releases`."""
import os
from pathlib import Path

from harness import KEEL, ROOT, releases, run

HERE = Path(__file__).parent
RELEASES = [word for line in (HERE / "releases").read_text().splitlines()
            for word in line.partition("#")[0].split()[:1]]
NAMES = ["KEEL_OLD"] if os.environ.get("KEEL_OLD") else ["present", *RELEASES]


def make_disks(name, folder):
    if name == "KEEL_OLD":
        program = ROOT / os.environ["KEEL_OLD"]
    else:
        program = KEEL if name == "present" else releases.build(name)
    run(HERE / "make-disks.sh", program, folder)
    return folder
