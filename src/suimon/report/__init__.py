"""A result as one HTML file that opens offline, and as a folder of files."""

import os
from importlib.resources import files
from pathlib import Path

import jinja2

from suimon import __version__
from suimon.core.folder import Handover
from suimon.core.result import Files, Result
from suimon.core.spelling import readable
from suimon.core.view import Chart, Map
from suimon.report.charts import figure, map_figure, points_per_series
from suimon.report.language import translated, words_of

__all__ = ["html", "save"]


def html(result: Result, lang: str = "en") -> str:
    """The report, in English or with "ja" in Japanese."""
    return _page(result, lang).decode()


def _page(result: Result, lang: str) -> bytes:
    pages = jinja2.Environment(loader=jinja2.PackageLoader("suimon.report", "."), autoescape=True)
    words = words_of(lang)

    def say(text: str) -> str:
        return readable(words(text))

    contents = [translated(each, say) for each in result.contents()]
    most = points_per_series(
        (c for c in contents if isinstance(c, Chart)), (m for m in contents if isinstance(m, Map))
    )
    items = [
        (
            item,
            figure(item, most)
            if isinstance(item, Chart)
            else map_figure(item)
            if isinstance(item, Map)
            else None,
        )
        for item in contents
    ]
    library = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    page = pages.get_template("page.html").render(
        result=result, items=items, version=__version__, lang=lang, say=say
    )
    # As text, the library's few wide characters would make the whole page take four times the memory.
    return (
        readable(page)
        .encode()
        .replace(b"<script>plotly.js</script>", b"<script>%b</script>" % library, 1)
    )


def save(result: Result, folder: str | os.PathLike[str], lang: str = "en") -> Result:
    """Write report.html, result.json and the result's own files, all or none.

    What an earlier run wrote there is replaced or removed, but for saved models, states and cases. An input, or a file
    that was edited, is never replaced: that raises InputError. Returns the result as saved, with any notes on what
    stays in the folder. `folder` is made if need be, and `lang` is the report's language, "en" or "ja".
    """
    return save_with(result, Path(folder), lang, {})


def save_with(result: Result, folder: Path, lang: str | None, further: Files) -> Result:
    """`save`, with further files that move in last. Without a language there is no report."""
    own = result.files_in(folder) | further
    names = ["result.json", *own, *(["report.html"] if lang else [])]
    handover = Handover.plan(folder, names, result.sources)
    result = result.with_notes(handover.notes)
    page: Files = {"report.html": _page(result, lang)} if lang else {}
    handover.write(page | {"result.json": result.to_json() + "\n"} | own)
    return result
