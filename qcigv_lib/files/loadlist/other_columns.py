"""What a load list holds beside ids, weights and yard positions. All of it is shown, for the user to judge."""

from collections.abc import Mapping, Sequence

from qcigv_lib.files.table.columns import Table, listed

# The entries under each label, such as "not used".
Account = Mapping[str, Sequence[str]]
COMMONEST = 8
EXAMPLES = 3
MOST_EMPTY_COLUMNS = 100
LONGEST_WORDS = 50
LONGEST_IN_LINE = 120


def unused_columns(table: Table) -> list[str]:
    """Each unused column with its commonest values, in the order of the file."""
    entries = []
    for column in table.unused_columns:
        counts = table.counts(column).most_common()
        all_differ = len(counts) == len(table.body) > COMMONEST
        entries.append(described(table.name(column), counts, EXAMPLES if all_differ else COMMONEST))
    taken = {*table.filled_columns, *table.consulted}
    if empty := [short(name) for column, name in table.headings.names.items() if name and column not in taken]:
        entries.append(f"{listed(empty, MOST_EMPTY_COLUMNS)} ({'all ' if len(empty) > 1 else ''}empty)")
    return entries


def described(heading: str, counts: Sequence[tuple[str, int]], most: int) -> str:
    """A column with its first values, and how many rows have each."""
    values = []
    for value, count in counts[:most]:
        shown = short(value.removesuffix(" 00:00:00")) or "blank"  # A workbook's date comes with a time.
        gap = ": " if shown[-1].isdigit() else " "  # Or 40 and its count would read as one number.
        values.append(f"{shown}{gap}{count:,}")
    if others := len(counts[most:]):
        values.append(f"and {others:,} more")
    return f"{short(heading)} ({', '.join(values)})"


def short(words: str) -> str:
    """On one line, and cut in the middle, since long values often differ only at the end."""
    printable = "".join(each if each.isprintable() else " " for each in words)
    half = LONGEST_WORDS // 2
    return printable if len(printable) <= LONGEST_WORDS else f"{printable[:half]}…{printable[-half:]}"


def with_account(line: str, account: Account) -> str:
    """A short account goes on in the summary's line, and a longer one has a line for each entry."""
    in_line = "".join(f"; {label}: {', '.join(entries)}" for label, entries in account.items())
    if len(in_line) <= LONGEST_IN_LINE:
        return line + in_line
    lines = [line]
    for label, entries in account.items():
        lines += [f"{label}:", *(f"  {entry}" for entry in entries)]
    return "\n".join(lines)
