"""The command line. Commands import JAX, NumPy and pandas only once they run."""

from collections.abc import Sequence
from typing import Annotated

import typer

from jaxswarm import __version__
from jaxswarm.analysis.report.drawing import forking
from jaxswarm.cli.audit import audit
from jaxswarm.cli.errors import exit_status
from jaxswarm.cli.listing import list_names
from jaxswarm.cli.report import report
from jaxswarm.cli.reproduce import reproduce
from jaxswarm.cli.run import run

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
app.command()(run)
app.command()(reproduce)
app.command()(audit)
app.command()(report)
app.command("list")(list_names)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Swarm optimisation on JAX: compiled, batched over trials, and checked against the papers."""
    if version:
        typer.echo(f"jaxswarm {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. An error becomes one line on standard error."""
    command = typer.main.get_command(app)
    with forking():
        return exit_status(lambda: command.main(arguments, "jaxswarm", standalone_mode=False))
