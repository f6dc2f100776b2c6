"""tribrach fit MODEL FILE [TARGET_FILE]"""

import argparse
from pathlib import Path
from typing import Any

from tribrach._cli import column_flags
from tribrach.engine.core.mistakes import StudyError
from tribrach.engine.models.fit.equations import FRAMES, METHODS, MODELS
from tribrach.engine.studies.study import Study

_FLAGS = {
    "model": "MODEL",
    **{key: f"--{key.replace('_', '-')}" for key in ("method", "degree", "distribution", "dof", "bias_correction")},
    **{f"{frame}.sigma": f"--sigma-{frame}" for frame in FRAMES},
    **{frame: f"--radius-{frame}" for frame in FRAMES},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help=", ".join(MODELS[:-1]))
    add("file", metavar="FILE", help="the points: CSV, text, .xlsx or a QGIS .points file")
    add("target", metavar="TARGET_FILE", nargs="?", help="the target's points, matched to FILE's by name")
    add("--method", metavar="M", help=f"{', '.join(METHODS)} (default wtls: errors in both frames)")
    add("--degree", metavar="N", type=int, help="of a polynomial (default 2)")
    for frame, axis in zip(FRAMES, "xy", strict=True):
        add(f"--sigma-{frame}", metavar="Q", help=f"of each {frame} coordinate (a curve's {axis}), such as '5 mm'")
    for frame in FRAMES:
        add(f"--radius-{frame}", metavar="Q", help=f"of a systematic error in each {frame} coordinate")
    add("--distribution", metavar="D", help="normal, laplace, joint-laplace, rectangular, t, ...")
    add("--dof", metavar="N", help="of the t distribution")
    add("--bias-correction", action="store_true", help="simulate Shen's variance factor and mean squared errors")
    add("--transform", metavar="FILE", help="further source points to transform")
    column_flags.add_arguments(parser, "target_x=East,name=1", "East=ftUS,sigma=mm")
    add("--sheet", metavar="NAME", help="of a workbook")


def study(arguments: argparse.Namespace) -> Study:
    if Path(arguments.file).suffix.lower() == ".toml":
        raise StudyError("this is a study file. Use 'tribrach run'.", arguments.file)
    spec: dict[str, Any] = {"kind": "fit", "title": Path(arguments.file).stem}
    spec |= {key: getattr(arguments, key) for key in ("model", "method", "degree", "distribution", "dof", "sheet")}
    spec["points"] = {"source": arguments.file, "target": arguments.target} if arguments.target else arguments.file
    spec["further"], spec["bias_correction"] = arguments.transform, arguments.bias_correction or None
    spec |= column_flags.chosen(arguments)
    for frame in FRAMES:
        sigma, radius = getattr(arguments, f"sigma_{frame}"), getattr(arguments, f"radius_{frame}")
        if sigma is not None or radius is not None:
            spec[frame] = {"sigma": sigma, "systematic": None if radius is None else {"radius": radius}}
    try:
        made = Study(spec)
        made.model.outputs  # noqa: B018  solves the fit, so that a failure names the file
    except StudyError as mistake:
        first = mistake.place[0] if mistake.place else ""
        if first in (arguments.file, arguments.target, arguments.transform):
            raise
        if first in _FLAGS:
            raise StudyError(mistake.cause, _FLAGS[first]) from None
        raise StudyError(mistake.cause, arguments.file, *mistake.place[first == "points" :]) from None
    return made
