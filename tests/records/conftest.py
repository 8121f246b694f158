import pytest


@pytest.fixture
def write(tmp_path):
    """Saves a text in a file, and returns its path."""

    def write(text, name="r.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return write


@pytest.fixture
def write_times(write):
    """Saves cells of time beside some rain, which does not rise like a running total."""

    def write_times(cells, header="time", name="r.csv"):
        rows = [f"{cell};{row * 3 % 7}" for row, cell in enumerate(cells)]
        return write("\n".join([f"{header};rain_mm", *rows]), name)

    return write_times
