"""Factors of sparse matrices from meshes."""

from typing import Any

from scipy.sparse.linalg import splu


def factorise(matrix: Any) -> Any:
    """SuperLU's factors, without pivoting.

    The matrix must have a strong diagonal, and a pattern that is about symmetric.
    """
    return splu(
        matrix,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    )
