"""The time and memory of reading long records, as ratios to pandas on the clean ISO file.

pandas.read_csv, with date parsing, always reads the clean file. suimon reads that, and the same
record in other spellings. Each reading has a new process, and its time is CPU time. Words on the
command line choose among the spellings, and "long" adds ten million clean rows.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

MILLION = 10**6
START = np.datetime64("1910-01-01T00:00")
COLUMNS = ["precip_mm", "temp_c", "discharge_m3_s"]
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905

# For each spelling: its header, the templates of a date and of a time of day, and any format.
ISO = "{y}-{m:02}-{d:02}"
CLOCK = " {H:02}:00"
SPELLINGS = {
    "clean": ("time", ISO, "T{H:02}:00", None),
    "day first": ("time", "{d:02}/{m:02}/{y}", CLOCK, None),
    "AM and PM, unpadded": ("time", "{m}/{d}/{y}", " {I}:00 {p}", None),
    "points": ("time", "{d:02}.{m:02}.{y}", CLOCK, None),
    "year first, unpadded": ("time", "{y}/{m}/{d}", " {H}:00", None),
    "month names": ("time", "{d:02}-{b}-{y}", CLOCK, None),
    "Japanese": ("time", "{y}年{m}月{d}日", " {H}時", None),
    "digits": ("time", "{y}{m:02}{d:02}", "{H:02}00", None),
    "Z": ("time", ISO, "T{H:02}:00:00Z", None),
    "offset": ("time", ISO, "T{H:02}:00:00+09:00", None),
    "fractions": ("time", ISO, "T{H:02}:00:00.000", None),
    "two columns": ("date,time", ISO, ",{H:02}:00", None),
    "five columns": ("year,month,day,hour,minute", "{y},{m},{d}", ",{H},0", None),
    "24:00": ("time", ISO, " {end:02}:00", None),
    "quoted": ("time", '"{d:02}/{m:02}/{y}', ' {H:02}:00"', None),
    "date_format": ("time", "{d:02}/{m:02}/{y}", CLOCK, "%d/%m/%Y %H:%M"),
}

REPEATS = 5
WITH_PANDAS = "pandas.read_csv({!r}, parse_dates=['time'])"
READING = """
import json, re, time
{imports}
{warm_up}
def megabytes(kind):
    return int(re.search(kind + r':\\s*(\\d+)', open('/proc/self/status').read())[1]) * 1024 / 1e6
before, start = megabytes('VmRSS'), time.process_time()
assert len({call}) == {rows}
print(json.dumps([time.process_time() - start, megabytes('VmHWM'), megabytes('VmHWM') - before]))
"""


def hours(date, clock):
    """A million hours, written by those templates."""
    days = pd.date_range(START, periods=MILLION // 24 + 1)
    dates = [date.format(y=d.year, m=d.month, d=d.day, b=MONTHS[d.month - 1]) for d in days]
    clocks = [
        clock.format(H=hour, I=(hour - 1) % 12 + 1, p="PM" if hour > 11 else "AM", end=hour + 1)
        for hour in range(24)
    ]
    return [day + hour for day in dates for hour in clocks][:MILLION]


def files(rows):
    """The name, the header, the times, the rest of each row and the format of each file."""
    for name, (header, date, clock, date_format) in SPELLINGS.items():
        yield name, header, hours(date, clock), rows, date_format

    count = np.arange(MILLION)
    offsets = 1 + count // 4380 % 2
    local = (START + 60 * (count + offsets)).astype(str).tolist()
    changing = [f"{time}+0{offset}:00" for time, offset in zip(local, offsets, strict=True)]
    yield "changing offsets", "time", changing, rows, None
    clean = hours(ISO, CLOCK)
    jittered = [f"{time}:00.{row * 7919 % MILLION:06}" for row, time in enumerate(clean)]
    yield "uneven fractions", "time", jittered, rows, None
    yield (
        "serials",
        "time",
        [f"{serial:.6f}" for serial in (3654 + count / 24).tolist()],
        rows,
        None,
    )
    marked = [",n/a,-,-" if row % 150_001 == 150_000 else text for row, text in enumerate(rows)]
    yield "a few marks", "time", clean, marked, None
    commas = [text.replace(",", ";").replace(".", ",") for text in rows]
    yield "decimal commas", "time", hours("{d:02}.{m:02}.{y}", CLOCK), commas, None


def write(path, header, times, rows):
    with path.open("w", encoding="utf-8") as file:
        print(header, *COLUMNS, sep=rows[0][0], file=file)
        file.writelines(f"{time}{row}\n" for time, row in zip(times, rows, strict=True))


def measure(imports, call, path, rows):
    """The CPU seconds, the peak megabytes, and the megabytes over those of the imports."""
    short = path.with_name("short.csv")
    short.write_text("time,precip_mm\n2024-01-01,1\n2024-01-02,0\n")
    warm_up = call.format(str(short))  # which finishes the imports
    code = READING.format(imports=imports, warm_up=warm_up, call=call.format(str(path)), rows=rows)
    return json.loads(subprocess.check_output([sys.executable, "-c", code]))


def compare(name, path, clean, date_format=None, rows=MILLION):
    """The two take turns, so that a change in the machine's load falls on both."""
    call = f"read_record({{!r}}, date_format={date_format!r}).data"
    ours = []
    pandas = []
    for _ in range(REPEATS):
        ours.append(measure("from suimon.records import read_record", call, path, rows))
        pandas.append(measure("import pandas", WITH_PANDAS, clean, rows))
    seconds, megabytes, _ = theirs = np.min(pandas, axis=0)
    time, peak, growth = np.min(ours, axis=0) / theirs
    print(
        f"{name:22} time {time:4.2f}, peak {peak:4.2f}, growth {growth:4.2f} "
        f"(pandas: {seconds:.2f} s, {megabytes:.0f} MB)",
        flush=True,
    )


def main(folder, words):
    clean = folder / "clean.csv"
    path = folder / "record.csv"
    values = np.random.default_rng(0).exponential(3, (MILLION, len(COLUMNS))).round(2)
    rows = [f",{rain},{temperature},{flow}" for rain, temperature, flow in values.tolist()]
    write(clean, "time", hours(*SPELLINGS["clean"][1:3]), rows)
    for name, header, times, rest, date_format in files(rows):
        if not words or any(word in name for word in words):
            write(path, header, times, rest)
            compare(name, path, clean, date_format)
    if "long" in words:
        write(clean, "time", (START + 5 * np.arange(10 * MILLION)).astype(str), rows * 10)
        compare("ten million, clean", clean, clean, rows=10 * MILLION)


with tempfile.TemporaryDirectory() as folder:
    main(Path(folder), words=sys.argv[1:])
