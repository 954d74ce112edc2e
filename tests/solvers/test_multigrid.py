import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from inpaintcodec.solvers.krylov import conjugate_gradients, gmres, inner
from inpaintcodec.solvers.multigrid import Multigrid
from inpaintcodec.solvers.stencils import Uniform, Weighted
from tests.pixel_oracles import gradient_matrices, stiffness

SHAPES = [(1, 1), (1, 37), (37, 1), (2, 2), (3, 50), (32, 32), (31, 43)]
KINDS = {"laplacian": (1.0, 0.0), "biharmonic": (0.0, 1.0), "tension": (1.0, 3.0), "weighted": None}


def system(kind, shape):
    """A multigrid, its matrix and a load."""
    rng = np.random.default_rng(1)
    if KINDS[kind]:
        stencil, matrix = Uniform(shape, *KINDS[kind]), stiffness(shape, *KINDS[kind])
    else:
        weights = rng.uniform(1, 10, (2, *shape)).astype(np.float32)
        weights[0, :, -1] = weights[1, -1] = 0
        pairs = zip(gradient_matrices(shape), weights, strict=True)
        matrix = sum(part.T @ sparse.diags_array(weight.ravel()) @ part for part, weight in pairs)
        stencil = Weighted(*weights)
    grid = Multigrid(stencil)
    grid.diagonal[:] = (rng.random(shape) < 0.08) * 10 ** rng.uniform(-1, 4, shape)
    grid.diagonal[0, 0] = 1
    grid.coarsen()
    load = rng.normal(size=shape).astype(np.float32)
    return grid, (matrix + sparse.diags_array(grid.diagonal.ravel())).tocsc(), load


def distance(solution, matrix, load):
    exact = spsolve(matrix, load.ravel().astype(np.float64))
    return np.linalg.norm(solution.ravel() - exact) / np.linalg.norm(exact)


def product_with(matrix):
    return lambda v: (matrix @ v.ravel()).reshape(v.shape).astype(np.float32)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", KINDS)
def test_conjugate_gradients_match_a_direct_solve_in_few_steps(kind, shape):
    grid, matrix, load = system(kind, shape)
    solution, converged = conjugate_gradients(
        product_with(matrix), grid.precondition, load, 1e-5, 30
    )
    assert converged
    assert distance(solution, matrix, load) < 1e-3


@pytest.mark.parametrize("shape", SHAPES)
def test_cycles_alone_solve_the_laplacian(shape):
    grid, matrix, load = system("laplacian", shape)
    u = np.zeros_like(load)
    for _ in range(15):
        grid.cycle(u, load)
    assert distance(u, matrix, load) < 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_the_preconditioner_is_symmetric(kind):
    grid, _, one = system(kind, (31, 43))
    other = np.ascontiguousarray(one[::-1])
    assert inner(other, grid.precondition(one)) == pytest.approx(
        inner(one, grid.precondition(other)), rel=1e-3
    )


def test_conjugate_gradients_say_when_they_fall_short():
    _, matrix, load = system("biharmonic", (32, 32))
    assert not conjugate_gradients(product_with(matrix), np.copy, load, 1e-5, 5)[1]


@pytest.mark.parametrize("limit", [3, 20])
def test_gmres_reports_its_true_residual(limit):
    rng = np.random.default_rng(2)
    matrix = np.eye(60) + rng.normal(size=(60, 60)) / 20
    load = rng.normal(size=(6, 10)).astype(np.float32)
    solution, left = gmres(product_with(matrix), load, 1e-3, limit)
    assert left == pytest.approx(np.linalg.norm(load.ravel() - matrix @ solution.ravel()), rel=0.01)
    assert (left <= 1e-3) == (limit == 20)
