"""tribrach sweep STUDY --vary KEY=START:STOP:COUNT"""

import argparse
from functools import partial

from tribrach._cli import run, running
from tribrach.engine.core.mistakes import StudyError, at
from tribrach.engine.studies.sweeps.axes import read_pairs
from tribrach.engine.studies.sweeps.grid import chosen_outputs, sweep
from tribrach.engine.studies.sweeps.variables import suggestions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    run.add_study(parser)
    vary = "once or twice; add :log for a logarithmic grid, or list values as KEY=A,B,C; KEY+KEY moves together"
    parser.add_argument("--vary", metavar="KEY=START:STOP:COUNT", action="append", help=vary)
    parser.add_argument("--output", metavar="NAME", action="append", help="keep only this output; may be repeated")
    parser.add_argument("--csv", metavar="FILE", help="write the table with every digit")
    parser.epilog = "Example: tribrach sweep azimuth --vary xB.sigma+yB.sigma=1m:100m:9:log --vary rho=0,0.5"
    running.add_flags(parser)


def execute(arguments: argparse.Namespace) -> None:
    study = running.read(run.study, arguments, arguments.csv)
    with at("--vary"):
        if not (texts := arguments.vary or study.view.sweep):
            usual = [f"'{key}={values}'" for key, values in suggestions(study).items()][:4]
            raise StudyError(f"say what to vary, such as {' or '.join(usual)}.")
        vary = read_pairs(texts)
    if not arguments.vary and arguments.trials is None and study.view.sweep_trials:
        arguments.trials = str(study.view.sweep_trials)
    with at("--output"):
        outputs = chosen_outputs(study, arguments.output)
    found = running.compute(partial(sweep, study, vary, outputs=outputs), arguments)
    running.show(found, lambda: repr(found), arguments, None if arguments.csv is None else {arguments.csv: found.csv()})
