"""The `qdistill` command: its subcommands, and how errors and warnings reach the user."""

import functools
import gc
import inspect
import io
import sys
import typing
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import qdistill
from qdistill.cli import (
    check,
    compile,
    evaluate,
    figure,
    listing,
    plan,
    precompile,
    run,
    sample,
    search,
    verify,
)
from qdistill.cli.compilation import Compilation
from qdistill.cli.printing import print_warning, print_wrapped
from qdistill.errors import InputError, InputWarning

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"qdistill {qdistill.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Compile, verify and discover entanglement distillation protocols.

    Exit status: 0 fine, 1 verification failed, 2 bad input.

    \b
    Example:
      qdistill verify dehaene4 --werner 0.8
    """


class _Command(TyperCommand):
    """Refuses an option that is given twice, where Typer would drop the first value."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args(args=list(args))[2]
        for option in given:
            if given.count(option) > 1 and not (
                option.multiple or getattr(option, "is_flag", False)
            ):
                hint = ", with commas between its rates" * (option.name == "noise")
                print_wrapped(f"give {option.opts[0]} only once{hint}", "error: ", error=True)
                raise typer.Exit(2)
        return super().parse_args(ctx, args)


def _add(name: str, command: Callable[..., None]) -> None:
    """Register `command`, so that bad input ends it with a message and status 2.

    Its parameter `compilation` stands for the whole group of options of that name.
    """

    signature = inspect.signature(command, eval_str=True)
    group = inspect.signature(Compilation).parameters
    hints = typing.get_type_hints(Compilation, include_extras=True)
    parameters: list[inspect.Parameter] = []
    for parameter in signature.parameters.values():
        if parameter.annotation is Compilation:
            parameters += (own.replace(annotation=hints[own.name]) for own in group.values())
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        if "compilation" in signature.parameters:
            arguments["compilation"] = Compilation(**{name: arguments.pop(name) for name in group})
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: print_warning(str(message))
            try:
                command(**arguments)
            except (InputError, MemoryError) as error:
                cause = (
                    str(error)
                    if isinstance(error, InputError)
                    else "there is not enough memory for this"
                )
                print_wrapped(cause, "error: ", error=True)
                raise typer.Exit(2) from None

    guarded.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    guarded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(name, cls=_Command)(guarded)


_add("list", listing.list_protocols)
_add("compile", compile.compile)
_add("evaluate", evaluate.evaluate)
_add("verify", verify.verify)
_add("check", check.check)
_add("sample", sample.sample)
_add("run", run.run)
_add("search", search.search)
_add("plan", plan.plan)
_add("figure", figure.figure)
_add("precompile", precompile.precompile)

# Importing Qiskit makes many objects and no garbage, so frequent collections only slow the start.
_COLLECTION_THRESHOLD = 100_000


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(_COLLECTION_THRESHOLD)
    app(prog_name="qdistill")
