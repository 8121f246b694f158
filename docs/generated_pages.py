"""A Sphinx extension that writes the reference from the code's own descriptions.

api/ has a page for each subject's functions and classes, cases/ one for its case file's keys, and
commands.md has every command with its flags.
"""

import inspect
import re
from pathlib import Path

import typer
from sphinx.addnodes import pending_xref

import suimon
from suimon.cli import app
from suimon.core.casefile import CaseFile
from suimon.core.fields import keys_of
from suimon.core.section import Section

SUBJECTS = [
    "records",
    "weather",
    "soil",
    "sorption",
    "hillslope",
    "runoff",
    "baseflow",
    "wells",
    "aquifer",
    "coast",
    "pond",
    "fitting",
    "report",
    "batch",
    "bmi",
    "examples",
]
COMMON = """# What all subjects share

## Results

```{eval-rst}
.. autoclass:: suimon.core.result.Result
   :members: title, headline, chart_titles, plot, to_dict, to_json, summary, provenance

.. autoclass:: suimon.core.balance.Balance
   :members: relative_error
```

## Cases and their tables

```{eval-rst}
.. autoclass:: suimon.core.casefile.CaseFile()
   :members: read, with_values, save

.. autoclass:: suimon.core.section.Section()
   :members: replace, to_tables
```

## Errors

```{eval-rst}
.. autoexception:: suimon.InputError()
.. autoexception:: suimon.ComputationError()
```
"""


def is_table(thing):
    return inspect.isclass(thing) and issubclass(thing, Section)


def exported(subject):
    """A subject's public names, but for those that it only passes on from another subject."""
    module = getattr(suimon, subject)
    own = {}
    for name in getattr(module, "__all__", ()):
        thing = getattr(module, name)
        home = getattr(thing, "__module__", "").removeprefix("suimon.").partition(".")[0]
        if home == subject or home not in SUBJECTS:
            own[name] = thing
    return own


def api_page(subject):
    functions = []
    tables = []
    classes = []
    for name, thing in exported(subject).items():
        dotted = f"suimon.{subject}.{name}"
        if is_table(thing):
            own = [key for key in vars(thing) if is_public_method(thing, key)]
            members = f"\n   :members: {', '.join(own)}" if own else ""
            tables.append(f".. autoclass:: {dotted}{members}")
        elif inspect.isclass(thing):
            signature = "()" if hasattr(thing, "chart_titles") else ""  # users build no results
            hidden = "title, headline, values, summary, contents, files, files_in"
            classes.append(f".. autoclass:: {dotted}{signature}\n   :members:")
            classes[-1] += f"\n   :exclude-members: {hidden}" if signature else ""
        elif inspect.isfunction(thing):
            functions.append(f".. autofunction:: {dotted}")
    parts = [f"# suimon.{subject}", as_rst([f".. automodule:: suimon.{subject}"])]
    groups = {"Functions": functions, "Cases and tables": tables, "Results and classes": classes}
    for heading, directives in groups.items():
        if directives:
            parts += [f"## {heading}", as_rst(directives)]
    return "\n\n".join(parts)


def is_public_method(table, key):
    return not key.startswith(("_", "model_")) and inspect.isroutine(getattr(table, key, None))


def as_rst(directives):
    return "```{eval-rst}\n" + "\n\n".join(directives) + "\n```"


def cell(text):
    """Text that stays text in a table of Markdown."""
    pieces = re.split(r"(``.*?``|`.*?`)", " ".join(text.split()))
    pieces[::2] = [re.sub(r"([*<\[\]_])", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces).replace("|", r"\|")


def cases_page(subject):
    """Each case's tables under their headings in TOML, and then any other table by its class."""
    tables = {thing: name for name, thing in exported(subject).items() if is_table(thing)}
    if not tables:
        return None
    parts = [
        f"# Keys of `{subject}`",
        "[Case files](../reference.md) has the rules that all keys follow. A quantity may be "
        "written in any unit of the same kind as the one shown.",
    ]
    inner = {held for table in tables for key in keys_of(table) for held in key.tables}
    outermost = sorted(tables.keys() - inner, key=lambda table: tables[table])
    outermost.sort(key=lambda table: not issubclass(table, CaseFile))
    for table in outermost:
        parts += table_parts(table, f"## `{subject}.{tables[table]}`", "")
    return "\n\n".join(parts)


def table_parts(table, heading, path):
    summary = inspect.getdoc(table).partition("Parameters\n---")[0]
    rows = ["| key | takes | default | meaning |", "|---|---|---|---|"]
    nested = []
    for key in keys_of(table):
        default = "required" if key.required else key.default and f"`{key.default}`"
        rows.append(f"| `{key.name}` | {cell(key.kind)} | {default} | {cell(key.meaning)} |")
        for held in key.tables:
            inner = f"{path}{key.name}"
            brackets = f"[[{inner}]]" if key.kind.startswith("list") else f"[{inner}]"
            nested += table_parts(held, f"### `{brackets}`: {held.__name__}", f"{inner}.")
    return [heading, *map(cell, summary.strip().split("\n\n")), "\n".join(rows), *nested]


def command_parts(command, words):
    if hasattr(command, "commands"):
        groups = command.commands.items()
        return [part for name, inner in groups for part in command_parts(inner, [*words, name])]
    rows = ["| argument or flag | default | meaning |", "|---|---|---|"]
    for parameter in command.params:
        name = parameter.metavar or ""
        if parameter.param_type_name == "option":
            name = f"{parameter.opts[0]} {name}".strip()
        name = cell(f"`{name or parameter.name.upper()}`")
        default = "required" if parameter.required else ""
        if parameter.default is not None and parameter.default is not False:
            default = f"`{parameter.default}`"
        rows.append(f"| {name} | {default} | {cell(parameter.help or '')} |")
    return [f"## `{' '.join(words)}`", cell(command.help or ""), "\n".join(rows)]


def index_page(title, pages):
    return f"# {title}\n\n```{{toctree}}\n:maxdepth: 1\n\n" + "\n".join(pages) + "\n```"


def write_pages(sphinx):
    cases = {subject: cases_page(subject) for subject in SUBJECTS}
    cases = {subject: text for subject, text in cases.items() if text}
    commands = command_parts(typer.main.get_command(app), ["suimon"])
    pages = {
        **{f"api/{subject}.md": api_page(subject) for subject in SUBJECTS},
        **{f"cases/{subject}.md": text for subject, text in cases.items()},
        "api/common.md": COMMON,
        "api/index.md": index_page("Python API", ["common", *SUBJECTS]),
        "cases/index.md": index_page("Keys of case files", cases),
        "commands.md": "\n\n".join(["# Commands and flags", *commands]),
    }
    for name, text in pages.items():
        path = Path(sphinx.srcdir, name)
        path.parent.mkdir(exist_ok=True)
        path.write_text(text + "\n", "utf-8")


def link_within_subject(sphinx, page):
    """A short name such as State means the subject's own. Sphinx would search all subjects."""
    for reference in page.findall(pending_xref):
        reference.attributes.pop("refspecific", None)


def setup(sphinx):
    sphinx.connect("doctree-read", link_within_subject)
    sphinx.connect("builder-inited", write_pages)
