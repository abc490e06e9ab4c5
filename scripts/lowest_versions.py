"""Prints constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["postgres"]):
    if not (bound := re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement)):
        sys.exit(f"{requirement} needs a lower bound in pyproject.toml")
    print(f"{bound[1]}=={bound[2]}")
