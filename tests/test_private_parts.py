"""The private parts of libraries that docs/architecture.md lists, where no other test would notice their loss."""

import asyncio
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import numba
import panel as pn
import psutil
import pytest
from bokeh.document import Document
from packaging.requirements import Requirement
from packaging.version import Version
from panel.io.server import get_server

from tests.visitors import Visitor
from tribrach.dashboard import server
from tribrach.dashboard.pages import frame
from tribrach.dashboard.pages.workbench import Bench
from tribrach.engine.kernels import jit


@pytest.mark.parametrize("name", ["bokeh", "llvmlite", "numba", "openpyxl", "panel", "scipy"])
def test_each_of_those_libraries_is_held_to_a_few_minor_versions(name):
    declared = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]["dependencies"]
    [wanted] = [one for one in map(Requirement, declared) if one.name == name]
    low, high = sorted(Version(bound.version) for bound in wanted.specifier)
    assert high.major == low.major
    assert high.minor - low.minor <= 3


def test_numba_makes_no_machine_code_for_a_part_and_its_caller_runs():
    @jit.part
    def doubled(x):
        return 2 * x

    assert numba.njit(lambda x: doubled(x) + 1)(3.0) == 7
    [compiled] = doubled.overloads.values()
    assert isinstance(compiled.library, jit._Unfinished)
    assert not compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def test_bokeh_asks_its_classes_for_their_defaults_through_our_caches():
    script = """
from bokeh.core.has_props import HasProps
from bokeh.core.property.bases import ParameterizedProperty
from bokeh.plotting import figure
from tribrach.dashboard import server
server._hasten_pages()
asked, remembered = [], ParameterizedProperty._may_have_unstable_default
ParameterizedProperty._may_have_unstable_default = lambda kind: asked.append(kind) or remembered(kind)
figure().references()
print(HasProps._overridden_defaults.cache_info().hits > 0, bool(asked))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["True", "True"]


def test_panel_leaves_it_to_the_workbench_to_tag_its_model(monkeypatch):
    tagged, tag = [], Bench._patch_datamodel_ref
    monkeypatch.setattr(Bench, "_patch_datamodel_ref", lambda _, props, ref: tagged.append(ref) or tag(props, ref))
    root = pn.Column(Bench()).get_root(Document())
    assert tagged == [root.ref["id"]]
    assert f"__ref:{root.ref['id']}" in root.children[0].data.tags


def test_a_visitor_comes_through_the_door_and_gets_messages_without_delay(monkeypatch):
    passed, let_in = [], server._Door.get
    monkeypatch.setattr(
        server._Door, "get", lambda door, *args, **more: passed.append(1) or let_in(door, *args, **more)
    )

    def is_undelayed(port):
        [link] = [c for c in psutil.Process().net_connections() if c.laddr.port == port and c.status == "ESTABLISHED"]
        with socket.fromfd(link.fd, link.family, link.type) as ours:
            return ours.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)

    async def visit():
        served = get_server({"/": frame.page}, address="127.0.0.1", port=0, start=False)
        server._put_door(served)
        served.start()
        visitor = await Visitor().open(f"http://localhost:{served.port}/", "levelling-line")
        found = is_undelayed(served.port)
        await visitor.close()
        served.stop()
        return found

    assert asyncio.run(visit())
    assert passed == [1]
