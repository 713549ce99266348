"""Names for the array types in signatures, and unit vectors."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def unit(vectors: Floats) -> Floats:
    """Scaled to length one along the last axis; a zero vector stays zero."""
    lengths = np.sqrt(np.einsum("...k,...k->...", vectors, vectors))  # faster than `norm`
    return vectors / np.maximum(lengths, 1e-30)[..., None]
