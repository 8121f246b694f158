"""Trains the networks of the correction, on the errors of each river's own ensemble."""

import json
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from descent import Sample, sample_of, train, with_constants
from rivers import GROUPS, in_parallel

from suimon.runoff.correction.adapting import river_constants
from suimon.runoff.ensemble.fitting import days_of
from suimon.runoff.learnt.networks import NETWORKS

ABROAD = 3.0
"""The weight of a river outside the USA. They are few, and stand for all other kinds of record."""

STORM_EVERY_D = 30
STORM_MM = 25.0  # the mean depth of an added storm
DAYS_AFTER = 4


class Lesson(NamedTuple):
    """What one river has to teach."""

    region: str
    constants: list[float]
    sample: Sample
    pairs: np.ndarray


def with_more_rain(river, days):
    """The inputs of some days, each with those of the same day after a larger storm.

    Every month gets a storm in one run, and in a second run the storm is larger.
    """
    model, lead = river.fit
    data = river.forcing.data
    random = np.random.default_rng(0)
    storms = np.arange(STORM_EVERY_D, len(data) - STORM_EVERY_D, STORM_EVERY_D)
    added = random.exponential(STORM_MM, (2, storms.size))
    added[0] *= random.choice([0, 1, 3], storms.size)

    runs = []
    for depths in added.cumsum(axis=0):
        precip = data["precip_mm"].to_numpy().copy()
        precip[storms] += depths
        wetter = replace(river.forcing, data=data.assign(precip_mm=precip))
        runs.append(days_of(model, wetter, river.target, lead, days.scales).inputs)
    after = (storms[:, None] + np.arange(DAYS_AFTER)).ravel()
    return np.stack(runs, axis=1, dtype=np.float32)[after]


def lesson_of(river):
    model, lead = river.fit
    days = days_of(model, river.forcing, river.target, lead)
    constants = river_constants(days, model.values)
    weight = 1.0 if river.region.isdigit() else ABROAD
    sample = sample_of(days, constants, river.observed, weight)
    pairs = with_constants(with_more_rain(river, days), constants)
    return Lesson(river.region, constants, sample, pairs)


def line_without(lessons, group):
    """A network as it is saved, with the range of the constants that it has seen."""
    kept = [lesson for lesson in lessons if lesson.region not in group]
    network = train([lesson.sample for lesson in kept], [lesson.pairs for lesson in kept])
    ranges = np.quantile([lesson.constants for lesson in kept], [0.005, 0.995], axis=0)
    saved = {"left_out": group, "constants_within": ranges.round(3).tolist()}
    return json.dumps(saved | network.to_lists(), separators=(",", ":"))


def write_networks(rivers):
    lessons = in_parallel(lesson_of, rivers)
    lines = in_parallel(partial(line_without, lessons), [(), *GROUPS])
    NETWORKS.write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8")
