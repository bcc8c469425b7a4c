"""The commands `report` and `export`."""

from argparse import Namespace
from pathlib import Path

from fuzzyinv.cli.signals import tidy_on_termination
from fuzzyinv.cli.terminal import progress_bar, say
from fuzzyinv.contracts import InputError


def report(arguments: Namespace) -> int:
    if len(arguments.words) != 1:
        raise InputError("report takes a run's folder: fuzzyinv report RUN_DIR")
    try:
        from fuzzyinv.report.page import write_report
    except ImportError:
        raise InputError('reports need an extra. In the project\'s folder, run: pip install ".[report]"') from None
    say(str(write_report(Path(arguments.words[0]), arguments.row)))
    return 0


def export(arguments: Namespace) -> int:
    from fuzzyinv.report import export
    from fuzzyinv.results.protection import refuse_input_as_target
    from fuzzyinv.results.reading import about_of, read_run

    if len(arguments.words) != 2:
        raise InputError(
            "export takes a run's folder and a file: fuzzyinv export RUN_DIR FILE. See fuzzyinv export --help"
        )
    run, path = (Path(word).expanduser() for word in arguments.words)
    table = read_run(run)
    refuse_input_as_target(path, run, about_of(table.schema))
    columns = arguments.columns and arguments.columns.strip("[]").split(",")
    if arguments.brief and arguments.orders:
        raise InputError("--brief writes every product, and --orders only those that are due. Choose one")
    if (arguments.brief or arguments.orders) and (columns or arguments.all_columns):
        flag = "--brief" if arguments.brief else "--orders"
        raise InputError(f"{flag} chooses the columns itself. Leave it out to use --columns or --all-columns")
    with progress_bar("rows") as progress, tidy_on_termination():
        if arguments.brief:
            export.export_brief(table, path, arguments.digits, progress)
        elif arguments.orders:
            export.export_orders(table, path, arguments.digits, progress)
        else:
            wanted = table.column_names if arguments.all_columns else columns
            export.export(table, path, wanted, arguments.digits, progress)
    say(str(path))
    return 0
