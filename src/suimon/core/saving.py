"""What a model or a state needs in order to be saved on its own."""

import os
from abc import ABC, abstractmethod
from pathlib import Path

from suimon.core.arguments import checked
from suimon.core.files import write_files


class Saveable(ABC):
    """An object that is kept as one TOML file."""

    @abstractmethod
    def to_toml(self) -> str:
        """The text of its file."""

    @checked
    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write it as a TOML file, which commands and functions take in its place.

        Parameters
        ----------
        path : str or Path
            The file to write. One that exists is replaced.

        Returns
        -------
        Path
            That file.
        """
        target = Path(path)
        write_files(target.parent, {target.name: self.to_toml()})
        return target
