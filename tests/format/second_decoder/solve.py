"""The solve, by sparse factorisation."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def solve(file, points, values):
    dx = sparse.kron(sparse.eye(file.height), differences(file.width), "csr")
    dy = sparse.kron(differences(file.height), sparse.eye(file.width), "csr")
    laplacian = dx.T @ dx + dy.T @ dy
    known = [y * file.width + x for y, x in points]
    if file.model == "biharmonic":
        u = fill(laplacian @ laplacian, known, values)
    elif file.model == "tension":
        u = fill(laplacian + laplacian @ laplacian / file.parameter, known, values)
    else:
        u = fill(laplacian, known, values)
    # Each round minimises a quadratic that lies above the total variation and touches it at u.
    while file.model == "tv":
        norms = np.sqrt((dx @ u) ** 2 + (dy @ u) ** 2 + (255 * file.parameter) ** 2)
        weights = sparse.diags(1 / norms)
        previous, u = u, fill(dx.T @ weights @ dx + dy.T @ weights @ dy, known, values)
        if np.abs(u - previous).max() < 1e-4:
            break
    return u.reshape(file.height, file.width)


def differences(size):
    """Forward differences, which are 0 past the last pixel."""
    return sparse.diags(np.arange(size) < size - 1, dtype=float) @ (
        sparse.eye(size, k=1) - sparse.eye(size)
    )


def fill(operator, known, values):
    u = np.zeros(operator.shape[0])
    u[known] = values
    free = np.setdiff1d(np.arange(len(u)), known)
    if len(free):
        rows = operator.tocsr()[free]
        u[free] = spsolve(rows[:, free].tocsc(), -(rows @ u))
    return u
