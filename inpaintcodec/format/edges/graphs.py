"""Undirected graphs over pixels and groups of pixels: components and contraction."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from inpaintcodec.runtime.jit import inner_kernel, kernel


class Links(NamedTuple):
    """Pairs of nodes, and how many pairs of neighbouring pixels each stands for."""

    first: np.ndarray
    second: np.ndarray
    weight: np.ndarray

    def where(self, chosen: np.ndarray) -> "Links":
        return Links(self.first[chosen], self.second[chosen], self.weight[chosen])


def pixel_links(chosen: np.ndarray) -> Links:
    """Link pixels to the right where ``chosen[0]`` is set, and downwards where ``chosen[1]`` is."""
    height, width = chosen.shape[1:]
    index = np.arange(height * width, dtype=np.int32).reshape(height, width)
    left, upper = index[:, :-1][chosen[0, :, :-1]], index[:-1][chosen[1, :-1]]
    first, second = np.concatenate([left, upper]), np.concatenate([left + 1, upper + width])
    return Links(first, second, np.ones(len(first), np.int32))


def contract(links: Links, group: np.ndarray) -> Links:
    """Return the links between the groups that ``group`` puts the nodes in, each pair once."""
    first, second, count = group[links.first], group[links.second], int(group.max()) + 1
    apart = first != second
    first, second = first[apart], second[apart]
    ends = np.minimum(first, second), np.maximum(first, second)
    summed = sparse.csr_array((links.weight[apart], ends), (count, count)).tocoo()
    return Links(summed.row.astype(np.int32), summed.col.astype(np.int32), summed.data)


def components(count: int, links: Links) -> np.ndarray:
    """Number the connected components in the order of their lowest nodes."""
    leaders = np.arange(count, dtype=np.int32)
    _unite(leaders, links.first, links.second)
    return number_groups(leaders)


@inner_kernel
def leader_of(leaders: np.ndarray, node: int) -> int:
    """Follow ``leaders`` to the node that leads itself, and shorten the way."""
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node


@kernel
def number_groups(leaders: np.ndarray) -> np.ndarray:
    """Turn leaders, none higher than its node, into consecutive group numbers."""
    groups, count = np.empty_like(leaders), 0
    for node in range(len(leaders)):
        if leaders[node] == node:
            groups[node] = count
            count += 1
        else:
            groups[node] = groups[leaders[node]]
    return groups


@kernel
def _unite(leaders: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    for link in range(len(first)):
        one, other = leader_of(leaders, first[link]), leader_of(leaders, second[link])
        leaders[max(one, other)] = min(one, other)
