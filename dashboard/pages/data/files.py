"""The Python side of the list of files."""

import param

from ...controls import uploads
from ...controls.component import MAKE, beside
from ...report import markup

_UNITS = ["m", "cm", "mm", "km", "ft", "ftUS", "gon", "mgon", "cc", "deg", "D.MMSS", "arcsec", "rad", "mm/√km", "px"]
_UNITS += ["DD/MM/YYYY", "MM/DD/YYYY"]


class Files(uploads.Receiver):
    title = param.String()
    told = param.List(doc="Sentences.")
    files = param.List(doc="Each a listing.Listed, as a dict.")
    units = param.List(_UNITS)
    uses = param.List(doc="What a table can be for: each a slot and its words.")

    _esm = MAKE + uploads.SEND + beside(__file__, "files.js")
    _stylesheets = [markup.CSS, uploads.CSS, beside(__file__, "files.css")]  # noqa: RUF012
