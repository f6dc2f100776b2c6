"""The networks that several test files share."""

from importlib.resources import files

from tests.engine.models.network.oracle import gama
from tribrach.engine.readers.network.embedding import spec_of_file
from tribrach.engine.studies.kinds import network

TOTAL_STATION = ("direction", "z-angle", "s-distance")
EVERYTHING = (*TOTAL_STATION, "distance", "angle", "azimuth", "dh", "vec")

# The arguments of `oracle.survey`, and the datum defect.
DESIGNS = {
    "levelling, fixed": (("dh",), ["fix=z", "adj=z"], 0),
    "levelling, free": (("dh",), ["adj=Z"], 1),
    "trilateration, free": (("distance",), ["adj=XY"], 3),
    "triangulation, free": (("direction",), ["adj=XY"], 4),
    "angles, fixed": (("angle",), ["fix=xy", "fix=xy", "adj=xy"], 0),
    "azimuths and distances": (("azimuth", "distance"), ["fix=xy", "adj=xy"], 0),
    "plane, one fixed point and one datum point": (("direction", "distance"), ["fix=xy", "adj=XY", "adj=xy"], 1),
    "total station, partly free": (TOTAL_STATION, ["adj=XYZ", "adj=XYZ", "adj=XYz", "adj=xyz"], 4),
    "total station, weighted": ((*TOTAL_STATION, "coordinates"), ["adj=xyz"], 0),
    "baselines, free": (("vec",), ["adj=XYZ"], 3),
    "everything": (EVERYTHING, ["fix=xyz", "fix=z adj=xy", "fix=xy adj=z", "adj=xyz"], 0),
}

LOCAL_TIE = (files("tribrach.data") / "local-tie.gkf").read_text(encoding="utf-8")


def spec(text, **keys):
    return spec_of_file("net.gkf", text.encode()) | keys


def model(text, **keys):
    return network.build(spec(text, **keys))


def two_distances(value=70.710678119, stdev=5, point='x="50" y="50"'):
    """P from A and B, which are 100 m apart. The usual distances meet at a right angle."""
    return gama(
        f"""<point id="A" x="0" y="0" fix="xy"/>
<point id="B" x="100" y="0" fix="xy"/>
<point id="P" {point} adj="xy"/>
<obs from="A"><distance to="P" val="{value}" stdev="{stdev}"/></obs>
<obs from="B"><distance to="P" val="{value}" stdev="{stdev}"/></obs>"""
    )
