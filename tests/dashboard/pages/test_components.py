import re
import subprocess
import sys
from pathlib import Path

import tribrach.dashboard

LOOK = """
import importlib, sys, panel.custom, param
import tribrach.dashboard.pages.frame
early = set(param.descendents(panel.custom.JSComponent))
for name in sys.argv[1:]:
    importlib.import_module(name)
print(*set(param.descendents(panel.custom.JSComponent)) - early, end="")
"""


def test_every_component_exists_before_a_page_is_served():
    pages = Path(tribrach.dashboard.__file__).parent / "pages"
    paths = [path.relative_to(pages).with_suffix("") for path in pages.rglob("[a-z]*.py")]
    names = ["tribrach.dashboard.pages." + re.sub(r"[/\\]", ".", str(path)) for path in paths]
    assert subprocess.run([sys.executable, "-c", LOOK, *names], capture_output=True, check=True).stdout == b""
