"""The `clearing` command. Each command imports what it needs when it runs, so that `--help` stays quick."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from importlib import metadata
from typing import Annotated

import typer

from clearing.errors import ClearingError, InputError, UnreachableError
from clearing.terminal import note, say
from cli import cases, clear, cluster, control, explaining, importing, results, studies
from cli.exit_codes import ExitCode
from cli.help import Command, Group

app = typer.Typer(
    help="Clear electricity markets: a forward day, rolling real time, and the settlement of both.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    cls=Group,
)
PANELS: dict[str, list[Callable[..., None]]] = {
    "Clear": [clear.run, clear.sweep, studies.study],
    "Cases": [cases.check, cases.example, cases.export, cases.schema],
    "Results": [explaining.explain, studies.compare, results.verify, results.report, results.replay],
    "Cluster": [cluster.up, cluster.url, cluster.worker, cluster.exporter],
    "Runs on a cluster": [
        control.list_,
        control.status,
        control.results,
        control.update,
        control.cancel,
        control.resume,
        control.delete,
    ],
}
for panel, commands in PANELS.items():
    for command in commands:
        app.command(command.__name__.rstrip("_"), cls=Command, rich_help_panel=panel)(command)
app.add_typer(importing.app, name="import", rich_help_panel="Cases")


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"clearing {metadata.version('clearing')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(f"warning: {record.getMessage()}")


def _keep_interrupts(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl-C that arrives while it runs a finaliser, so that one is sent again."""
    if issubclass(unraisable.exc_type, KeyboardInterrupt):
        again = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))
        again.daemon = True
        again.start()
    else:
        sys.__unraisablehook__(unraisable)


def main() -> None:
    # One BLAS thread, as in a worker: it starts sooner, and a replay rounds the same way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.unraisablehook = _keep_interrupts
    atexit.register(gc.freeze)  # otherwise Python takes a quarter of a second to look for garbage as it ends
    sys.exit(execute(sys.argv[1:]))


def execute(arguments: list[str]) -> int:
    """Run one command, and return its exit code."""
    warnings = _Warnings(logging.WARNING)
    logging.getLogger().addHandler(warnings)
    try:
        app(arguments, prog_name="clearing")
    except SystemExit as end:  # Typer's way to return
        return int(end.code or 0)
    except ClearingError as error:
        for line in str(error).splitlines():
            note(f"error: {line}")
        codes = {InputError: ExitCode.BAD_INPUT, UnreachableError: ExitCode.UNREACHABLE}
        return next((code for kind, code in codes.items() if isinstance(error, kind)), ExitCode.FAILED)
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED
    except OSError as error:
        note(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error.strerror or error}")
        return ExitCode.FAILED
    finally:
        logging.getLogger().removeHandler(warnings)
    return 0
