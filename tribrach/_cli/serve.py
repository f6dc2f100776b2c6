"""tribrach serve [STUDY]"""

import argparse
import os

from tribrach.engine.core.mistakes import at, whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", nargs="?", help="a study file or an example to open first")
    parser.add_argument("--port", metavar="N", type=int, help="default: 5006, or the next free one")
    parser.add_argument("--address", metavar="A", help="where to listen; 0.0.0.0 lets a class in (default: localhost)")
    parser.add_argument("--password", action="store_true", help="ask for a password that visitors must then give")
    parser.add_argument(
        "--origin", metavar="URL", action="append", help="the address of a reverse proxy in front; may be repeated"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def execute(arguments: argparse.Namespace) -> None:
    # OpenMP's idle threads would spin on the cores that the server and the browser need. It reads this when it loads.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    from tribrach.dashboard.server import serve
    from tribrach.engine.studies.loading import load

    with at("--port"):
        port = None if arguments.port is None else whole_number(arguments.port, 0, 65535)
    study = load(arguments.study) if arguments.study else None
    browser, proxies = not arguments.no_browser, arguments.origin or ()
    serve(study, arguments.address, port, password=arguments.password, browser=browser, proxies=proxies)
