"""Builds a release from its commit."""
import fcntl
import os

from . import BUILD, ROOT, run


def build(name):
    """Returns its keel command."""
    commit = run("git", "-C", ROOT, "rev-parse", "--verify", f"{name}^{{commit}}").stdout.strip()
    tree = BUILD / "releases" / commit
    tree.mkdir(parents=True, exist_ok=True)
    with open(tree / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (tree / "build/keel").exists():
            run("git", "-C", ROOT, "archive", "-o", tree / "source.tar", commit)
            run("tar", "-xf", "source.tar", cwd=tree)
            run("make", "BUILD=build", cwd=tree, env={**os.environ, "MAKEFLAGS": ""}, timeout=900)
    return tree / "build/keel"
