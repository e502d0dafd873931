"""Let `pip install ".[r]"` take the rpy2 that suits the installed R, which no environment marker can describe."""

import os
import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class MatchRpy2ToR(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # pip builds for the machine that it runs on. A wheel from any other tool may be published, so it stays general.
        if "PIP_BUILD_TRACKER" in os.environ:
            installation = runpy.run_path(str(Path(self.root, "vineko_bridge", "r", "installation.py")))
            pins = installation["rpy2_requirements"](installation["r_version"]())
            build_data["dependencies"] += [f"{pin}; extra == 'r'" for pin in pins]
