"""Plain sparse-matrix references for the solvers that work on pixels."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve


def blobs(shape, seed=0):
    """A picture with edges and smooth parts, on a 0-255 scale."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 3)
    return (128 + 100 * np.tanh(2 * noise / np.abs(noise).max())).astype(np.float32)


def gradient_matrices(shape):
    def forward(size):
        matrix = np.eye(size, k=1) - np.eye(size)
        matrix[-1] = 0
        return sparse.csr_array(matrix)

    rows, columns = (sparse.eye_array(size) for size in shape)
    return sparse.kron(rows, forward(shape[1]), "csr"), sparse.kron(
        forward(shape[0]), columns, "csr"
    )


def stiffness(shape, first, second):
    across, down = gradient_matrices(shape)
    laplacian = across.T @ across + down.T @ down
    return first * laplacian + second * (laplacian @ laplacian)


def tv_derivatives(u, epsilon):
    """The gradient and the Hessian of the smoothed total variation, as the paper writes them."""
    across, down = gradient_matrices(u.shape)
    ux, uy = across @ u.ravel(), down @ u.ravel()
    rho = np.sqrt(ux**2 + uy**2 + epsilon**2)
    xx, xy, yy = (
        sparse.diags_array(part / rho**3)
        for part in (uy**2 + epsilon**2, -ux * uy, ux**2 + epsilon**2)
    )
    hessian = across.T @ (xx @ across + xy @ down) + down.T @ (xy @ across + yy @ down)
    return across.T @ (ux / rho) + down.T @ (uy / rho), hessian


def tv_inpainting(plane, mask, epsilon):
    """Minimise by lagged diffusivity, which shares nothing with Newton's method."""
    across, down = gradient_matrices(plane.shape)
    u, free = np.where(mask, plane, 0).ravel() / 255.0, ~mask.ravel()
    for _ in range(2000):
        weights = sparse.diags_array(1 / np.sqrt((across @ u) ** 2 + (down @ u) ** 2 + epsilon**2))
        matrix = (across.T @ weights @ across + down.T @ weights @ down).tocsr()
        step = spsolve(matrix[free][:, free], -(matrix @ u)[free])
        u[free] += step
        if np.abs(step).max() < 1e-7:
            return 255 * u.reshape(plane.shape)
    raise AssertionError("the reference did not converge")
