"""The command line. Results go to standard output; progress, notes and errors to standard error."""

import gc
import logging
import os
import sys
from typing import Any

import click

from millfeed.commands import (
    bench,
    check,
    compare,
    evaluate,
    export,
    generate,
    init,
    pits,
    schedule,
    solve,
    uncertainty,
)
from toolkit.doubts import DoubtError
from toolkit.errors import InputError, SolverError, log
from toolkit.pages.document import printable
from toolkit.signals import treat_endings_as_ctrl_c

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
OUT_OF_MEMORY = "Out of memory. Use fewer or larger blocks, fewer scenarios or modes, or fewer workers"


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(("Note: " if record.levelno >= logging.WARNING else "") + printable(record.getMessage()), err=True)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        handler = _Messages()
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        try:
            return super().invoke(ctx)
        except DoubtError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(BAD_INPUT)
        except (InputError, SolverError, MemoryError) as error:
            is_unexplained = isinstance(error, MemoryError) and not str(error).startswith("Out of memory")
            click.echo(f"Error: {OUT_OF_MEMORY if is_unexplained else printable(str(error))}", err=True)
            ctx.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)
        finally:
            log.removeHandler(handler)


@click.group(
    cls=_Commands,
    commands=[
        solve.solve,
        pits.pits,
        schedule.schedule,
        compare.compare,
        uncertainty.uncertainty,
        check.check,
        init.init,
        evaluate.evaluate,
        generate.generate,
        export.export,
        bench.bench,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 100},
)
@click.version_option(package_name="millfeed")
def cli() -> None:
    """Which tonnes go through which plant mode, and when each block is dug.

    `millfeed solve` and `millfeed schedule`, with nothing more, each show an example.

    The exit status is 0 on success, 1 for a failed check and 2 for bad input or a doubt.
    """


def main() -> None:
    treat_endings_as_ctrl_c()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a rock's name must not stop an ASCII terminal
    gc.set_threshold(100_000)  # imports make many objects and little garbage
    try:
        cli(prog_name="millfeed")
    except SystemExit as ending:
        if ending.code == INTERRUPTED:  # Python would wait for threads that are still inside a solver
            sys.stdout.flush()
            os._exit(INTERRUPTED)
        raise
    finally:
        gc.freeze()  # a last collection of numba's objects would take a tenth of a second
