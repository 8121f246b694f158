"""The mesh is fine where the case makes the heads steep, and follows the case's lines."""

import numpy as np
import pytest

from suimon import aquifer
from suimon.aquifer.meshing.layout import lay_out

SQUARE = aquifer.Case(
    domain=aquifer.Domain(outline=[[0, 0], [900, 0], [900, 900], [0, 900]]),
    zone=[aquifer.Zone(transmissivity="10 m2/d", storativity=0.1)],
    boundary=[aquifer.Boundary(name="sea", kind="head", line=[[0, 0], [0, 900]], head="0 m")],
)


def size_at(case, place):
    """The mean length of the edges that meet at the node nearest to a place."""
    layout = lay_out(case)
    return layout.mesh.lengths[(layout.mesh.edges == layout.node(place)).any(axis=1)].mean()


def test_a_well_gets_elements_far_smaller_than_the_rest():
    case = SQUARE.replace(well=[aquifer.Well(name="w", at=[600, 450])])
    assert size_at(case, [600, 450]) < size_at(SQUARE, [600, 450]) / 10


def test_a_shore_is_graded_only_if_its_level_changes():
    still = SQUARE.replace(run=aquifer.Run(duration="2 d"))
    rising = still.with_values({"boundary.0.head": [["0 d", "0 m"], ["1 d", "1 m"]]})
    diffusion_length = np.sqrt(10 * 1 / 0.1)
    assert size_at(rising, [0, 450]) < diffusion_length < size_at(still, [0, 450])


def test_a_wall_is_cut_open_along_its_whole_length_and_graded_at_its_tip():
    wall = aquifer.Boundary(name="wall", kind="wall", line=[[300, 0], [300, 500]])
    case = SQUARE.replace(boundary=[*SQUARE.boundary, wall])
    layout = lay_out(case)
    one_side, other_side = layout.mesh.points[layout.walls["wall"]].transpose(1, 0, 2, 3)
    assert one_side == pytest.approx(other_side)
    assert np.hypot(*(one_side[:, 0] - one_side[:, 1]).T).sum() == pytest.approx(500)
    assert size_at(case, [300, 500]) < size_at(case, [300, 200]) / 20
