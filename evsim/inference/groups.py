"""Variables that are jointly extreme, by a tree of their pairs' extremal coefficients."""

import numpy as np

from evsim._utils.checks import Array

_MOST_GROUPS = 8


def groups(theta: Array) -> list[list[int]]:
    """The main groups, each in the order of the tree, and those in that order too.

    Ward's tree is cut where the groups have the largest mean silhouette (Rousseeuw 1987). Average
    linkage would split off one odd station, and call all others a group.
    """
    from scipy.cluster import hierarchy

    distances = np.maximum(np.nan_to_num(theta, nan=2.0) - 1, 0)
    tree = hierarchy.linkage(
        distances[np.triu_indices(len(theta), 1)], "ward", optimal_ordering=True
    )
    counts = range(2, min(_MOST_GROUPS, len(theta) - 1) + 1)
    cuts = [hierarchy.fcluster(tree, count, "maxclust") for count in counts]
    labels = max(
        cuts, key=lambda cut: _silhouette(distances, cut), default=np.ones(len(theta), int)
    )
    order = hierarchy.leaves_list(tree)
    return [order[labels[order] == label].tolist() for label in dict.fromkeys(labels[order])]


def _silhouette(distances: Array, labels: np.ndarray) -> float:
    is_member = labels[:, None] == np.unique(labels)
    if is_member.shape[1] < 2:
        return -1.0
    others = is_member.sum(axis=0) - is_member
    means = distances @ is_member / np.maximum(others, 1)
    own, nearest = means[is_member], np.where(is_member, np.inf, means).min(axis=1)
    widths = (nearest - own) / np.maximum(np.maximum(nearest, own), 1e-12)
    return float(np.mean(widths * (others[is_member] > 0)))
