"""The networks that were trained across rivers.

There is one from all rivers, and one more for each group of regions that was left out, so that any
of the rivers can be predicted as if it had never been seen.
"""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from suimon.core.errors import InputError, unknown
from suimon.runoff.correction.network import Network

NETWORKS = Path(__file__).with_name("networks.json")


@cache
def _by_region() -> dict[str | None, dict[str, Any]]:
    """Each saved network under the regions that it has not seen, or under None."""
    networks = json.loads(NETWORKS.read_text("utf-8"))
    return {region: saved for saved in networks for region in saved["left_out"] or [None]}


def check_region(region: str | None) -> None:
    """Refuse a region that cannot be left out."""
    if region is not None and region not in _by_region():
        raise InputError(unknown("region", region, sorted(filter(None, _by_region()))))


def learnt_network(leave_out: str | None, constants: Sequence[float]) -> Network:
    """The network for a river with these constants, which are held within the range that it knows.

    It is the one that saw no river of a region or, with None, the one that saw them all.
    """
    saved = _by_region()[leave_out]
    return Network.from_lists(saved).given(np.clip(constants, *saved["constants_within"]))
