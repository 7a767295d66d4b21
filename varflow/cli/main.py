"""The `varflow` command. Each subcommand is imported only when it is used."""

import logging
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter

from varflow.cli.process import restart_if_ascii, tune_process
from varflow.cli.status import BAD_INPUT, INTERRUPTED, OTHER_FAILURE
from varflow.reports.terminal.console import say
from varflow.riskmodels.core.errors import InputError

_COMMANDS = {
    "demo": ("demo:demo", "Run the whole pipeline on the S&P 500 and NASDAQ."),
    "risk": ("risk:risk", "Show the risk of one file of holdings, with no configuration."),
    "init": ("init:init", "Write a commented varflow.toml."),
    "check": ("check:check", "Try a configuration without running it."),
    "run": ("run:run", "Run the daily flow and publish its results."),
    "whatif": ("whatif:whatif", "Show VaR, ES and limits before and after some trades."),
    "compliance": ("compliance:compliance", "Show a fund's disclosure figures and breaches."),
    "ingest": ("ingest:ingest", "Read price files into a store."),
    "backtest": ("backtest:backtest", "Backtest VaR and ES that came from another system."),
    "serve": ("serve:serve", "Start the Prefect server, its UI, the schedule and the runner."),
    "runs": ("store:runs", "List a store's versions."),
    "query": ("store:query", "Run SQL on a version's tables."),
    "diff": ("store:diff", "Show what changed between two versions, and why."),
    "verify": ("store:verify", "Check every published file against its hash."),
    "prune": ("store:prune", "Remove old versions."),
    "report": ("report:report", "Find or rewrite a version's HTML report."),
    "reproduce": ("reproduce:reproduce", "Print a source paper's tables beside ours."),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 2 bad input, 3 published but some series failed, 1 anything else."""
    if arguments is None:
        restart_if_ascii()
    tune_process()
    # Tracebacks of one series' internal error are for bug reports, not for the summary.
    logging.getLogger("varflow").addHandler(
        logging.StreamHandler() if os.environ.get("VARFLOW_DEBUG") else logging.NullHandler()
    )
    try:
        return _app()(arguments, exit_on_error=False, print_error=False) or 0
    except (InputError, CycloptsError) as error:
        say(f"Error: {error}", style="bold red", stderr=True)
        return BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return OTHER_FAILURE
    except OSError as error:
        say(f"Error: {error}. Published versions are unchanged.", style="bold red", stderr=True)
        return OTHER_FAILURE
    except KeyboardInterrupt:
        say("Interrupted. Published versions are unchanged.", stderr=True)
        return INTERRUPTED


def _app() -> App:
    app = App(
        name="varflow",
        help="Daily VaR and ES: forecasts, backtests and versioned Parquet.",
        version=lambda: version("varflow"),
        default_parameter=Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for order, (name, (target, purpose)) in enumerate(_COMMANDS.items()):
        app.command(f"varflow.cli.{target}", name=name, help=purpose, sort_key=order)
    return app
