"""tribrach fit MODEL FILE [TARGET_FILE]"""

import argparse
from pathlib import Path
from typing import Any

from tribrach._cli import column_flags
from tribrach.engine.core.mistakes import StudyError
from tribrach.engine.models.fit.equations import FRAMES, METHODS, MODELS, SHAPE_NAMES, is_of_equations, split_equations
from tribrach.engine.studies.study import Study

_FLAGS = {
    "model": "MODEL",
    **{key: f"--{key.replace('_', '-')}" for key in ("method", "degree", "distribution", "dof", "bias_correction")},
    **{f"{frame}.sigma": f"--sigma-{frame}" for frame in FRAMES},
    **{frame: f"--radius-{frame}" for frame in FRAMES},
}
_OF_EQUATIONS = {"equations": "MODEL", "unknowns": "--start", "variables": "--sigma"}
_NOT_FOR_EQUATIONS = (
    "target",
    "method",
    "degree",
    "bias_correction",
    "transform",
    "sigma_source",
    "sigma_target",
    "radius_source",
    "radius_target",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help=f"{', '.join(MODELS[:-1] + SHAPE_NAMES)}, or equations with ; between them")
    add("file", metavar="FILE", help="the points: CSV, text, .xlsx or a QGIS .points file")
    add("target", metavar="TARGET_FILE", nargs="?", help="the target's points, matched to FILE's by name")
    add("--start", metavar="NAME=Q,...", action="append", help="of an equation's unknowns, as in final=30mm,tau=50day")
    add("--sigma", metavar="[NAME=]Q,...", action="append", help="of an equation's or a shape's variables, or of all")
    add("--radius", metavar="[NAME=]Q,...", action="append", help="of a systematic error in each of their values")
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


def _sizes(given: list[str] | None, flag: str) -> dict[str, str]:
    """By the variable's name. One without a name is for all."""
    return column_flags.pairs([words if "=" in words else f"all={words}" for words in given or ()], flag, "NAME=Q")


def _of_equations(arguments: argparse.Namespace) -> dict[str, Any]:
    for name in _NOT_FOR_EQUATIONS:
        if getattr(arguments, name):
            flag = "TARGET_FILE" if name == "target" else f"--{name.replace('_', '-')}"
            raise StudyError("this is not for equations and shapes. They take --sigma, --radius and --start.", flag)
    variables: dict[str, Any] = {name: {"sigma": size} for name, size in _sizes(arguments.sigma, "--sigma").items()}
    for name, size in _sizes(arguments.radius, "--radius").items():
        variables.setdefault(name, {})["systematic"] = {"radius": size}
    spec = {
        "unknowns": column_flags.pairs(arguments.start, "--start", "NAME=Q") or None,
        "variables": variables or None,
    }
    return spec | (
        {"equations": split_equations(arguments.model)} if "=" in arguments.model else {"model": arguments.model}
    )


def _of_model(arguments: argparse.Namespace) -> dict[str, Any]:
    for name in ("start", "sigma", "radius"):
        if getattr(arguments, name):
            instead = "" if name == "start" else f" Give --{name}-source or --{name}-target."
            raise StudyError(f"this is for equations and shapes.{instead}", f"--{name}")
    spec = {key: getattr(arguments, key) for key in ("model", "method", "degree")}
    spec["further"], spec["bias_correction"] = arguments.transform, arguments.bias_correction or None
    for frame in FRAMES:
        sigma, radius = getattr(arguments, f"sigma_{frame}"), getattr(arguments, f"radius_{frame}")
        if sigma is not None or radius is not None:
            spec[frame] = {"sigma": sigma, "systematic": None if radius is None else {"radius": radius}}
    return spec


def study(arguments: argparse.Namespace) -> Study:
    if Path(arguments.file).suffix.lower() == ".toml":
        raise StudyError("this is a study file. Use 'tribrach run'.", arguments.file)
    spec: dict[str, Any] = {"kind": "fit", "title": Path(arguments.file).stem}
    spec |= (_of_equations if is_of_equations(arguments.model) else _of_model)(arguments)
    spec |= {key: getattr(arguments, key) for key in ("distribution", "dof", "sheet")}
    spec["points"] = {"source": arguments.file, "target": arguments.target} if arguments.target else arguments.file
    spec |= column_flags.chosen(arguments)
    try:
        made = Study(spec)
        made.model.outputs  # noqa: B018  solves the fit, so that a failure names the file
    except StudyError as mistake:
        first = mistake.place[0] if mistake.place else ""
        if first in (arguments.file, arguments.target, arguments.transform):
            raise
        if first in _FLAGS:
            raise StudyError(mistake.cause, _FLAGS[first]) from None
        if (section := first.partition("."))[0] in _OF_EQUATIONS:
            flag = "--radius" if "systematic" in mistake.place else _OF_EQUATIONS[section[0]]
            sides = mistake.place[1:] if flag == "MODEL" else ()
            raise StudyError(mistake.cause, f"{flag} {section[2]}".removesuffix("all").strip(), *sides) from None
        raise StudyError(mistake.cause, arguments.file, *mistake.place[first == "points" :]) from None
    return made
