"""Small filters for spectrograms. They match scipy.ndimage's, which a small device goes without."""

import functools

import numpy as np


def _mirrored(values: np.ndarray, reach: int) -> np.ndarray:
    """With `reach` more rows at each end."""
    if reach > len(values):
        return np.pad(values, [(reach, reach)] + [(0, 0)] * (values.ndim - 1), "symmetric")
    return np.concatenate([values[:reach][::-1], values, values[::-1][:reach]])


def running_max(values: np.ndarray, reach: int) -> np.ndarray:
    """Along the first axis, over `reach` values on either side."""
    values, covered, size = _mirrored(values, reach), 1, 2 * reach + 1
    while covered < size:
        step = min(covered, size - covered)
        values, covered = np.maximum(values[:-step], values[step:]), covered + step
    return values


def smoothed(
    values: np.ndarray, in_time: tuple[float, ...], across: tuple[float, ...]
) -> np.ndarray:
    """(frames, bands), filtered by two sets of weights of odd length."""
    return _filtered(values @ _matrix(across, values.shape[1]), in_time)


def _filtered(values: np.ndarray, weights: tuple[float, ...]) -> np.ndarray:
    padded = _mirrored(values, len(weights) // 2)
    total = weights[0] * padded[: len(values)]
    for shift, weight in enumerate(weights[1:], 1):
        total += weight * padded[shift : shift + len(values)]
    return total


@functools.cache
def _matrix(weights: tuple[float, ...], size: int) -> np.ndarray:
    return np.ascontiguousarray(_filtered(np.eye(size, dtype=np.float32), weights).T)


def box(size: int) -> tuple[float, ...]:
    return (1 / size,) * size
