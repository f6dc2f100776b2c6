"""tribrach notebooks [FOLDER]"""

import argparse
import importlib.util
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import tribrach.notebooks
from tribrach.engine.core.mistakes import StudyError, at, whole_number
from tribrach.engine.core.writing import write_whole

# By their numbers, so that 10 comes after 9.
LESSONS = sorted(Path(tribrach.notebooks.__file__).parent.glob("*.ipynb"), key=lambda path: (path.name.find("-"), path))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = "where your copies live (default: %(default)s); one that is already there is kept"
    parser.add_argument("folder", metavar="FOLDER", nargs="?", default="tribrach-notebooks", help=where)
    parser.add_argument("--port", metavar="N", type=int, help="default: 8888, or the next free one")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--allow-root", action="store_true", help="let JupyterLab run as root, as in a container")
    parser.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")


def _copy_lessons(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as problem:
        raise StudyError(f"cannot make this folder: {problem.strerror}.", str(folder)) from None
    for lesson in LESSONS:
        if not (folder / lesson.name).exists():
            write_whole(folder / lesson.name, lesson.read_bytes())
    print(f"The notebooks are in {folder.resolve()}.", flush=True)


def execute(arguments: argparse.Namespace) -> None:
    with at("--port"):
        options = [] if arguments.port is None else [f"--port={whole_number(arguments.port, 0, 65535)}"]
    if not arguments.copy_only and not importlib.util.find_spec("jupyterlab"):
        raise StudyError('this needs JupyterLab. Install it from a clone, with: pip install ".[notebooks]"')
    _copy_lessons(folder := Path(arguments.folder))
    if arguments.copy_only:
        return
    options += (["--no-browser"] if arguments.no_browser else []) + (["--allow-root"] if arguments.allow_root else [])
    options += [f"--LabApp.default_url=/lab/tree/{LESSONS[0].name}"]
    # No news and no check for updates: a classroom may have no internet.
    options += ["--LabApp.news_url=None", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=folder) as lab:
        signal.signal(signal.SIGTERM, lambda *_: lab.terminate())  # unlike Ctrl-C, it comes to us alone
        while lab.returncode is None:
            with suppress(KeyboardInterrupt):  # JupyterLab gets Ctrl-C too, and asks before it stops
                lab.wait()
    if lab.returncode not in (0, -signal.SIGTERM):
        raise StudyError("JupyterLab has stopped with an error; its own messages are above.")
