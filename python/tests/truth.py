"""Data, and brute-force answers that share no code with the package."""

import itertools

import numpy as np


def blobs(rows=600, dim=2, groups=6, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(-50, 50, (groups, dim))[np.arange(rows) % groups] + rng.normal(size=(rows, dim))


def distances(points, centers, metric="euclidean"):
    points, centers = np.asarray(points, float)[:, None], np.asarray(centers, float)[None]
    if metric == "geo":
        (lat, lon), (to_lat, to_lon) = np.radians(points).transpose(2, 0, 1), np.radians(centers).transpose(2, 0, 1)
        chord = np.sin((lat - to_lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
        return 2 * 6371.0088 * np.arcsin(np.sqrt(chord))
    if metric == "cosine":
        points, centers = (rows / np.linalg.norm(rows, axis=2, keepdims=True) for rows in (points, centers))
    return np.linalg.norm(points - centers, axis=2)


def cost(points, centers, power=2, weights=1.0, metric="euclidean"):
    return np.sum(weights * distances(points, centers, metric).min(axis=1) ** power)


def optimum(table, sizes, opening_cost=0.0):
    """The least cost over all sets of columns of these sizes."""
    sets = (chosen for size in sizes for chosen in itertools.combinations(range(table.shape[1]), size))
    return min(table[:, chosen].min(axis=1).sum() + opening_cost * len(chosen) for chosen in sets)
