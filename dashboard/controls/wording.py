"""The engine's messages name flags and keys. On a page they name the control that does the same."""

import re

_DATA, _EARTH = "under Your data", "in the sidebar under Earth and instrument"
_CRS = r"--crs, or with crs in \[earth\]"
_PHRASES = {
    r"Say which column is which, as in --columns .*": f"Choose what each column is, {_DATA}.",
    r"Add the names\. If they are there: Choose": "Add the names. If they are there, choose",
    r"Choose one, as in --columns \S+": f"Set one of them to 'not used', {_DATA}.",
    r"Or say which column it is, as in --columns \S+": f"Or choose that column, {_DATA}.",
    r"give --units angles=deg": f"choose that unit {_DATA}",
    r'set axes = "en" \(--axes en\)': f"set Axes {_DATA}",
    r"Check 'axes' \(--axes\) and 'clockwise'": f"Check Axes and Angles turn, {_DATA}",
    rf"Give both the same with {_CRS}": f"Give both the same CRS, {_DATA}",
    rf"Name the grid with {_CRS}": f"Name the grid as the CRS, {_DATA}",
    r"--crs local or the grid's CRS, or crs in \[earth\]": f"set the CRS to local or to the grid's, {_DATA}",
    r"Add --crs local, or crs in \[earth\]": f"Set the CRS to local, {_DATA}",
    r"or --crs local": f"or set the CRS to local, {_DATA}",
    r"name it as the study's crs": f"name it as the CRS, {_DATA}",
    r"in \[instrument\], in the study or in the file for --effects": _EARTH,
    r"To judge a planned network alone, use --design, or design = true": f"Add it {_DATA}",
    r"For a planned network, use --design": "If no sight has a reading, they are taken as a plan",
    r"Add --design, or design = true": "Turn the network into a plan, under Design",
    r"so it needs --reliability": "so it needs a blunder, under Blunder",
    r"Give the points first, then the observations": f"Choose what the file holds, {_DATA}",
}


def on_page(message: str) -> str:
    """A warning keeps its mark."""
    words = str(message)
    for phrase, instead in _PHRASES.items():
        words = re.sub(phrase, instead, words)
    return message if words == message else type(message)(words)
