"""The covariance of very many outputs, whose whole matrix would not fit in memory."""

from typing import Any

import numpy as np

from ..core.arrays import Floats

MOST_TALLIED = 1_200
"""Outputs whose products are summed over all trials."""


class PilotCovariance:
    """The correlations of the pilot's trials times the sigmas of all trials. Only what is asked for is made."""

    def __init__(self, head: Floats, sigma: Floats) -> None:
        self._head, self._sigma, self._complete = head, sigma, ~np.isnan(head.sum(axis=0))

    @np.errstate(all="ignore")
    def _scores(self, rows: Any) -> Floats:
        head = self._head[rows][:, self._complete]
        head -= head.sum(axis=1, keepdims=True) / head.shape[1]
        lengths = np.linalg.norm(head, axis=1)
        return head * (self._sigma[rows] / np.where(lengths > 0, lengths, 1.0))[:, None]

    def __getitem__(self, key: tuple[Any, Any]) -> Floats:
        """By two arrays of rows, which broadcast."""
        pairs = np.stack(np.broadcast_arrays(*key))
        pieces = np.array_split(pairs.reshape(2, -1), 1 + pairs[0].size // 256, axis=1)
        return np.concatenate([np.vecdot(self._scores(a), self._scores(b)) for a, b in pieces]).reshape(pairs.shape[1:])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        scores = self._scores(slice(None))
        return scores @ scores.T
