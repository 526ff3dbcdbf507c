"""Print each dependency pinned to its lowest allowed version, for `make test-minimum`.

It takes no flags.
"""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    for requirement in project["project"]["dependencies"]:
        print(requirement.replace(">=", "=="))
