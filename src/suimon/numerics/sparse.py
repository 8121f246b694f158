"""Factors of sparse matrices from meshes."""

from typing import Any

from scipy.sparse.linalg import splu


def factorise(matrix: Any) -> Any:
    """For a matrix whose pattern is about symmetric and whose diagonal is strong, so that it needs no pivoting."""
    return splu(
        matrix, "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=1, options={"SymmetricMode": True}
    )
