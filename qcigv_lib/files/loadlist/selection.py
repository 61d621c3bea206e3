"""Which rows of a load list are planned: those that the user chooses, or else those that its structure shows."""

from qcigv_lib.files.loadlist.choice import Keep, Surroundings, keep_values
from qcigv_lib.files.loadlist.moves import keep_loads
from qcigv_lib.files.loadlist.other_columns import Account
from qcigv_lib.files.loadlist.parts import account_of_parts, find_parts
from qcigv_lib.files.table.columns import Table, rows_named
from qcigv_lib.files.table.rows import judge_chosen, keep_records, titles_among, warn_of_odd_rows


def keep_cargo(table: Table, taken_from: Surroundings | None, keep: Keep | None) -> Account:
    """Leave the rows to plan, and return an account of the choice. `taken_from` is given after --rows.

    The whole list is judged in the same way whatever the options, so that a row which would have been skipped is
    never planned without a warning.
    """
    table.chosen_by = [option for option, given in (("--keep", keep), ("--rows", taken_from)) if given]
    if taken_from:
        titles = taken_from.titles
        verdicts = judge_chosen(table, "weight", taken_from.rows)
    else:
        titles = table.titles
        verdicts = keep_records(table, "weight")
    kept = keep_values(table, keep) if keep else {}
    _settle_hidden_rows(table)
    warn_of_odd_rows(table, verdicts)
    numbers = {row.number for row in table.body}
    records = [row for row in verdicts["record"] + verdicts["doubtful"] if not row.hidden or row.number in numbers]
    parts = find_parts(titles + titles_among(verdicts), records)
    keep_loads(table, parts)
    return {**account_of_parts(parts, table.body), **kept}


def _settle_hidden_rows(table: Table) -> None:
    hidden = [row for row in table.body if row.hidden]
    if not table.chosen_by:
        table.skip(hidden, "hidden", option="--rows")
    elif hidden:
        table.warn(f"read the hidden {rows_named([row.number for row in hidden])} too, as --keep or --rows asks")
