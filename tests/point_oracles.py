"""Plain, dense versions of what the package does on the mask points."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.model import Model

LINEAR_MODELS = [Model("laplacian"), Model("biharmonic"), Model("tension", 0.3)]


def laplacian(shape):
    def along(size):
        difference = sparse.eye(size - 1, size, 1) - sparse.eye(size - 1, size)
        return difference.T @ difference if size > 1 else sparse.csr_matrix((1, 1))

    return sparse.kronsum(along(shape[1]), along(shape[0])).tocsc()


def operator(model, shape):
    first = laplacian(shape)
    if model.name == "tension":
        return first + first @ first / model.parameter
    return first if model.name == "laplacian" else first @ first


def influences(model, shape, points):
    """The matrix from stored values to pixels, by a sparse direct solve."""
    indices = np.ravel_multi_index(points.T, shape)
    known = np.zeros(shape[0] * shape[1])
    known[indices] = 1
    system = sparse.diags(known) + sparse.diags(1 - known) @ operator(model, shape)
    return splu(system.tocsc()).solve(np.eye(len(known))[:, indices])


def least_squares(model, plane, points):
    """Return the best values, and their squared error."""
    matrix = influences(model, plane.shape, points)
    values = np.linalg.lstsq(matrix, plane.ravel().astype(float))[0]
    return values, np.square(matrix @ values - plane.ravel()).sum()


def weighted_least_squares(model, plane, points, pole):
    """Return the values with the least r · S r, where S = (L + t) / (L + pole t), and r * S r."""
    first, tension = laplacian(plane.shape).toarray(), model.parameter * np.eye(plane.size)
    weights = np.linalg.solve(first + pole * tension, first + tension)
    matrix = influences(model, plane.shape, points)
    values = np.linalg.solve(matrix.T @ weights @ matrix, matrix.T @ weights @ plane.ravel())
    residual = plane.ravel() - matrix @ values
    return values, (residual * (weights @ residual)).reshape(plane.shape)


def random_points(shape, count, seed=0):
    mask = np.zeros(shape, bool)
    mask.flat[np.random.default_rng(seed).permutation(mask.size)[:count]] = True
    return points_of(mask)


def smooth_plane(shape, seed=0):
    noise = np.random.default_rng(seed).standard_normal(shape)
    return (128 + 250 * ndimage.gaussian_filter(noise, 1.8)).astype(np.float32)
