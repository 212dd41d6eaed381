"""The `polylib` command. Each subcommand imports what it needs, so that `scan` loads no Jupyter."""

import argparse
import re
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import polylib
from polylib.errors import InputError, PageFailed
from polylib.files import scan_command

if TYPE_CHECKING:
    from polylib.publish.plan import Setting


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\nSee '{self.prog} --help'.\n")


def add_settings(parser: argparse.ArgumentParser) -> None:
    # A value such as -1e-3 deserves a message about its sign, not about an unknown option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "-p",
        dest="pairs",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter, as in -p dATP '500 uM'; may be repeated",
    )
    parser.add_argument(
        "-f",
        dest="files",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="a YAML parameter file",
    )


def read_arguments(arguments: argparse.Namespace) -> list["Setting"]:
    from polylib.publish.plan import Setting, read_settings

    from_files = [setting for file in arguments.files for setting in read_settings(file)]
    return from_files + [Setting(name, value) for name, value in arguments.pairs]


def _list_runs(name: str | None) -> None:
    from polylib.publish.build import find_run
    from polylib.publish.plan import describe
    from polylib.publish.sources import find_book, run_list

    root = find_book()
    for job in (find_run(root, each) for each in ([name] if name else run_list(root))):
        print(f"{job.name}  {job.title}".rstrip())
        for key in job.settable:
            print(
                f"    {describe({key: job.parameters[key]})}{'  (defines this run)' * (key in job.protected)}"
            )
        for key, span in job.swept.items():
            print(f"    {key} is swept over {span}")


def _book(arguments: argparse.Namespace) -> None:
    from polylib.publish.build import build_book
    from polylib.publish.sources import find_book

    print("Wrote", build_book(find_book(), read_arguments(arguments), arguments.out, arguments.scheduler))


def _run(arguments: argparse.Namespace) -> None:
    from polylib.publish.build import build_run
    from polylib.publish.sources import find_book

    if arguments.list:
        return _list_runs(arguments.name)
    if not arguments.name:
        raise InputError("expected the name of a run, such as figure4; 'polylib run --list' shows them all")
    settings = read_arguments(arguments)
    print("Wrote", *build_run(find_book(), arguments.name, settings, arguments.out, arguments.scheduler))


def _init(arguments: argparse.Namespace) -> None:
    from polylib.publish.build import copy_for_editing
    from polylib.publish.sources import find_book

    copy_for_editing(find_book(), arguments.folder)
    print(
        f"Copied the book to {arguments.folder}. There, 'jupyter lab' opens it and 'polylib book' builds it."
    )


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="polylib", description=polylib.__doc__)
    parser.add_argument("--version", action="version", version=f"polylib {polylib.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Callable[[argparse.Namespace], object], summary: str) -> _Parser:
        subparser = commands.add_parser(name, help=summary, description=summary)
        subparser.set_defaults(action=action)
        return subparser

    book = command("book", _book, "build the whole book, as DIR/html/index.html")
    run = command("run", _run, "compute one table or figure")
    run.add_argument("name", nargs="?", metavar="NAME", help="a run, such as figure4")
    run.add_argument("--list", action="store_true", help="show the runs and their parameters")
    for each in (book, run):
        add_settings(each)
        each.add_argument("--out", type=Path, default=Path("_build"), metavar="DIR", help="default: _build")
        each.add_argument("--scheduler", metavar="ADDRESS", help="simulate on this Dask cluster")
    init = command("init", _init, "make a copy of the book to edit in JupyterLab")
    init.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    scan_command.add_arguments(command("scan", scan_command.run, "errors and dwell times along a genome"))
    return parser


def report(action: Callable[[argparse.Namespace], object], arguments: argparse.Namespace) -> int:
    """Do the work, and turn what stops it into a message and an exit status."""
    try:
        action(arguments)
    except BrokenPipeError:  # as after `| head`
        sys.stdout = None
        return 1
    except (InputError, OSError, PageFailed) as error:
        print(f"polylib: {error}", file=sys.stderr)
        return 1 if isinstance(error, PageFailed) else 2
    except KeyboardInterrupt:
        print("\npolylib: stopped; earlier outputs are as they were", file=sys.stderr)
        return 130
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up after `kill` as after Ctrl-C
    return report(arguments.action, arguments)
