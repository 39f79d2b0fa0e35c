"""Cut space into cells that hold equal numbers of points, and list the pairs of cells within reach."""

from dataclasses import dataclass

import numpy as np

from xvario.engines.jit.compiler import compiled


@dataclass(frozen=True)
class Partition:
    """A complete k-d tree. Node 1 is the root, node n has the children 2n and 2n + 1, and the leaves are cells.

    Of the points exactly on a cut, the share `ties` goes left, so that even coincident points are split.
    """

    axes: np.ndarray
    cuts: np.ndarray
    ties: np.ndarray
    boxes: np.ndarray  # (node, [low, high], axis)

    @classmethod
    def of(cls, sample: np.ndarray, weights: np.ndarray, depth: int) -> "Partition":
        """From (axis, point) positions, each of which stands for so many points."""
        count = 1 << depth
        axes, cuts, ties = np.zeros(count, np.int64), np.zeros(count), np.full(count, 0.5)
        boxes = np.empty((2 * count, 2, len(sample)))
        boxes[:, 0], boxes[:, 1] = -np.inf, np.inf
        members = {1: np.arange(weights.size)}
        for node in range(1, count):
            rows = members.pop(node)
            axes[node] = axis = np.ptp(sample[:, rows], axis=1).argmax()
            rows = rows[np.argsort(sample[axis, rows], kind="stable")]
            keys, through = sample[axis, rows], np.concatenate([[0], weights[rows].cumsum()])
            middle = min(int(np.searchsorted(through, through[-1] / 2)), rows.size - 1)
            cuts[node] = keys[middle]
            below, up_to = (
                through[np.searchsorted(keys, keys[middle], "left")],
                through[np.searchsorted(keys, keys[middle], "right")],
            )
            ties[node] = (through[-1] / 2 - below) / (up_to - below)
            members[2 * node], members[2 * node + 1] = rows[: max(middle, 1)], rows[middle:]
            boxes[2 * node : 2 * node + 2] = boxes[node]
            boxes[2 * node, 1, axis] = boxes[2 * node + 1, 0, axis] = cuts[node]
        return cls(axes, cuts, ties, boxes)

    @property
    def count(self) -> int:
        return self.axes.size

    def box(self, cell: int) -> np.ndarray:
        return self.boxes[self.count + cell]

    def cells_of(self, positions: np.ndarray) -> np.ndarray:
        """The same rows always get the same cells, so a lost partition can be recomputed."""
        cells = np.empty(positions.shape[1], np.int32)
        _descend(positions, self.axes.copy(), self.cuts.copy(), self.ties.copy(), cells)
        return cells

    def neighbours(self, chord: float) -> np.ndarray:
        """Each pair of cells within reach, once, and each cell with itself, in rising order."""
        pairs = np.array([[1, 1]])
        while pairs[0, 0] < self.count:
            pairs = (2 * pairs[:, None] + [[0, 0], [0, 1], [1, 0], [1, 1]]).reshape(-1, 2)
            one, other = self.boxes[pairs.T]
            gaps = np.maximum(np.maximum(one[:, 0] - other[:, 1], other[:, 0] - one[:, 1]), 0)
            pairs = pairs[(pairs[:, 0] <= pairs[:, 1]) & (np.linalg.norm(gaps, axis=1) <= chord * (1 + 1e-9))]
        return pairs[np.lexsort(pairs.T[::-1])] - self.count


@compiled
def _descend(positions: np.ndarray, axes: np.ndarray, cuts: np.ndarray, ties: np.ndarray, cells: np.ndarray) -> None:
    for point in range(cells.size):
        node, draw = 1, point * 0.6180339887498949 % 1.0  # evenly spread over [0, 1)
        while node < axes.size:
            key, share = positions[axes[node], point], ties[node]
            right = key > cuts[node]
            if key == cuts[node]:
                right = draw >= share
                draw = (draw - share) / (1 - share) if right else draw / share
            node = 2 * node + right
        cells[point] = node - axes.size
