"""Files as they reach a user: saved again by a spreadsheet, or cut off."""

import csv
import io
from contextlib import suppress

from suimon.core.errors import InputError
from suimon.records import read_record


def read_text(folder, text, name="a.csv", encoding="utf-8", **options):
    (folder / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    return read_record(folder / name, **options)


def saved_again(text, separator=",", quoting=csv.QUOTE_MINIMAL, decimal="."):
    """A text of commas as a spreadsheet writes it, with all rows equally wide."""
    rows = list(csv.reader(io.StringIO(text)))
    width = max(map(len, rows))
    saved = io.StringIO()
    writer = csv.writer(saved, delimiter=separator, quoting=quoting, lineterminator="\n")
    for row in rows:
        cells = [cell.replace(".", decimal) if _is_number(cell) else cell for cell in row]
        writer.writerow(cells + [""] * (width - len(row)))
    return saved.getvalue()


def _is_number(cell):
    return cell.strip().lstrip("-").replace(".", "", 1).isdigit()


def copies(text):
    """The text as spreadsheets in several countries save it."""
    return [
        saved_again(text),
        saved_again(text, ";", decimal=","),
        saved_again(text, "\t"),
        saved_again(text, quoting=csv.QUOTE_ALL),
        "".join('"' + line.replace('"', '""') + '"\n' for line in text.splitlines()),
    ]


def read_cut_off(folder, text, name="a.csv", every=23):
    """The records that the beginnings of a text give. Any other must be refused as bad input."""
    records = []
    for length in range(1, len(text), every):
        with suppress(InputError):
            records.append(read_text(folder, text[:length], name))
    return records


def said(record):
    """All the notes of a record as one text."""
    return " ".join(record.notes)
