"""tribrach plan STUDY --tolerance T"""

import argparse
from functools import partial

from tribrach._cli import run, running
from tribrach.engine.core.mistakes import StudyError
from tribrach.engine.quantities.rounding import listed
from tribrach.engine.studies.planning import plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    run.add_study(parser)
    parser.add_argument("--tolerance", metavar="T", required=True, help="how far the output may lie from its value")
    parser.add_argument("--output", metavar="NAME", help="needed if the study has several")
    parser.add_argument(
        "--input", metavar="NAME", help="find the largest sigma of this input; 'all' scales every sigma"
    )
    parser.epilog = "Example: tribrach plan trig-levelling --tolerance 20mm --input alpha"
    running.add_flags(parser, sobol=False)


def execute(arguments: argparse.Namespace) -> None:
    study = running.read(run.study, arguments)
    names = [output.name for output in study.model.outputs]
    if arguments.output is None and len(names) > 1:
        raise StudyError(f"choose one of {listed(names, 12)}.", "--output")
    output = names[0] if arguments.output is None else arguments.output
    found = running.compute(partial(plan, study, output, arguments.tolerance, arguments.input), arguments)
    running.show(found, lambda: repr(found), arguments)
