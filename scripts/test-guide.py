#!/usr/bin/env python3
"""Runs the commands of docs/guide.md in an empty folder, and fails unless they print what it shows.

usage: scripts/test-guide.py RIFTBENCH [--update]     --update puts the new output and figures into the guide

A `console` block holds commands after `$ `, each with its output. A block whose language is followed by a file name is
written to that file. An image's title names the file that it is a copy of. Nodes and servers run in real time, so
of their output only the verdicts and the exit statuses must be the same.
"""

import difflib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GUIDE = ROOT / "docs" / "guide.md"
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
IMAGE = re.compile(r'!\[[^\]]*\]\((\S+) "(\S+)"\)')
VERDICT = re.compile(r"^  verdict +\w+|^\S+: (?:non)?linearizable|^\d+$", re.MULTILINE)


def transcript(commands: list[str], folder: Path) -> str:
    """What a terminal would show. A command may fail only if the next one shows its status."""
    shown, status = "", 0
    for command, following in zip(commands, [*commands[1:], ""], strict=True):
        script = f"set -o pipefail; (exit {status}); {command}"
        path = f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            ["bash", "-c", script],
            cwd=folder,
            env=os.environ | {"PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=300,
            check=False,
        )
        status = done.returncode
        if status and following != "echo $?":
            sys.exit(f"`{command}` ended with status {status}:\n{done.stdout}")
        shown += f"$ {command}\n{done.stdout.replace(str(folder), '/home/you/riftbench')}"
    return shown


def main() -> int:
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["--update"]):
        print(__doc__, file=sys.stderr)
        return 2
    differences: list[str] = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        (folder / "bin").mkdir()
        (folder / "bin" / "riftbench").symlink_to(Path(sys.argv[1]).resolve(strict=True))
        shutil.copytree(ROOT / "examples", folder / "examples")

        def redo(block: re.Match[str]) -> str:
            language, file, old = block.groups()
            if file:
                (folder / file).write_text(old)
            if language != "console":
                return block[0]
            new = transcript([line[2:] for line in old.splitlines() if line.startswith("$ ")], folder)
            in_real_time = any(words in old for words in ("--node", "--server", "examples/servers", "riftbench check"))
            if (VERDICT.findall(old) != VERDICT.findall(new)) if in_real_time else old != new:
                differences.extend(
                    difflib.unified_diff(old.splitlines(), new.splitlines(), "shown", "now", lineterm="")
                )
            return f"```console\n{new}```"

        text = BLOCK.sub(redo, GUIDE.read_text())
        figures = {GUIDE.parent / copy: (folder / source).read_bytes() for copy, source in IMAGE.findall(text)}
    if "--update" in sys.argv:
        GUIDE.write_text(text)
        for path, figure in figures.items():
            path.write_bytes(figure)
        return 0
    print("\n".join(differences) or "the guide's commands print what it shows")
    return 1 if differences else 0


if __name__ == "__main__":
    sys.exit(main())
