"""`ryu-num report`: recorded runs as a page, plots or CSV."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ryu_num.cli._outputs import check_outputs
from ryu_num.model.errors import InputError
from ryu_num.model.run_file import RunFile
from ryu_num.report.page import page
from ryu_num.report.plots import PLOTS, render
from ryu_num.report.run import Run
from ryu_num.report.tables import TABLES, write_csv

_FORMATS = (".html", ".pdf", ".png", ".svg", ".csv")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="written by --record; several are compared")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        action="append",
        help=f"what to write: {', '.join(_FORMATS)}; may be repeated (default: report.html)",
    )
    parser.add_argument(
        "--plots",
        metavar="A,B",
        type=_plots,
        default=PLOTS,
        help=f"what to draw (default: {','.join(PLOTS)})",
    )
    parser.add_argument(
        "--table", choices=TABLES, default="flows", help="what the CSV holds (default: flows)"
    )
    parser.add_argument(
        "--label", action="append", help="a run's name in legends, once for each FILE (default: the file's)"
    )
    parser.add_argument("--force", action="store_true", help="replace files that exist")


def run(args: argparse.Namespace) -> int:
    outputs = [Path(name) for name in args.output or ["report.html"]]
    for path in outputs:
        if path.suffix.lower() not in _FORMATS:
            raise InputError(f"{path}: an output's name must end in {', '.join(_FORMATS)}")
    check_outputs(outputs, inputs=args.files, force=args.force)
    labels = args.label or _labels(args.files)
    if len(labels) != len(args.files) or len(set(labels)) < len(labels):
        raise InputError("name each FILE once, and give either no --label or a different one for each")

    files = {_as_text(label): RunFile(name) for label, name in zip(labels, args.files)}
    runs: list[Run] = []
    for path in outputs:
        file_format = path.suffix.lower()[1:]
        with _replacing(path) as draft:
            if file_format == "csv":
                with draft.open("w", newline="", encoding="utf-8") as file:
                    write_csv(file, files, args.table)
            else:
                runs = runs or [Run(label, states) for label, states in files.items()]
                is_page = file_format == "html"
                draft.write_bytes(
                    page(runs, args.plots).encode() if is_page else render(runs, args.plots, file_format)
                )
        print(f"wrote {_as_text(str(path))}")
    for cut in (file for file in files.values() if file.cut_line):
        print(f"ryu-num: {cut.path}:{cut.cut_line}: left out a half-written last line", file=sys.stderr)
    return 0


def _labels(names: Sequence[str]) -> list[str]:
    """The shortest form that tells the files apart."""
    stems = [Path(name.removesuffix(".gz")).stem for name in names]
    return stems if len(set(stems)) == len(stems) else list(names)


def _as_text(name: str) -> str:
    """A file's name may hold bytes that are no text."""
    return os.fsencode(name).decode(errors="replace")


def _plots(written: str) -> list[str]:
    names = written.lower().replace(",", " ").split()
    if not names or not set(names) <= set(PLOTS):
        raise argparse.ArgumentTypeError(f"choose from {','.join(PLOTS)}, not {written!r}")
    return names


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is whole."""
    path = path.resolve()
    draft = path.with_name(f".report-{os.getpid()}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise OSError(f"{path}: cannot write it: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
