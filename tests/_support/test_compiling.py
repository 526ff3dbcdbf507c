"""Numba's cache never serves a loop that was compiled from older code."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import lookahead

CONSTANT = "FACTOR = {}\n"
LOOP = """
from lookahead._support.compiling import compiled
from lookahead.new_folder.deeper.constant import FACTOR

@compiled
def scaled(x):
    return FACTOR * x

print(scaled(10), sum(scaled.dispatcher.stats.cache_hits.values()))
"""


def test_a_change_in_any_folder_compiles_the_loops_again(tmp_path):
    package = tmp_path / "lookahead"
    source = Path(lookahead.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "loop.py").write_text(LOOP)
    constant = package / "new_folder" / "deeper" / "constant.py"
    constant.parent.mkdir(parents=True)

    def answer_and_cache_hits(factor):
        constant.write_text(CONSTANT.format(factor))
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", "PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-c", "import lookahead.loop"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert answer_and_cache_hits(2) == ["20", "0"]
    assert answer_and_cache_hits(2) == ["20", "1"]
    assert answer_and_cache_hits(3) == ["30", "0"]
