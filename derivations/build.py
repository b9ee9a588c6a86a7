"""Rebuilds every paper's page: python derivations/build.py"""

import runpy
from pathlib import Path

PAPERS = ("piston_crankshaft", "fuel_supply", "propulsion", "engine_states", "theory")

if __name__ == "__main__":
    for paper in PAPERS:
        runpy.run_path(str(Path(__file__).with_name(f"{paper}.py")))
        print(f"wrote {paper}.md")
