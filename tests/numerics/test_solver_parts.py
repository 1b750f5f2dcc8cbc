import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import covtwogroups as ctg
from covtwogroups._numerics.links import LOGIT
from covtwogroups._numerics.passes import LocalBlocks, sum_rows, thin
from covtwogroups._numerics.simplex import solve_on_simplex
from covtwogroups._numerics.whitening import Span, whiten


@pytest.mark.parametrize("seed", range(4))
def test_the_simplex_step_agrees_with_a_general_solver(seed):
    generator = np.random.default_rng(seed)
    root, gradient = generator.normal(size=(5, 8)), generator.normal(size=8)
    curvature, current = root.T @ root + 0.01 * np.eye(8), np.full(8, 1 / 8)
    expected = optimize.minimize(
        lambda w: (w - current) @ curvature @ (w - current) / 2 - gradient @ (w - current),
        current,
        bounds=[(0, 1)] * 8,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    assert_allclose(solve_on_simplex(curvature, gradient, current), expected.x, atol=1e-5)


@pytest.fixture(scope="module")
def rows():
    """More rows than one block holds, and what a pass needs to know of them."""
    generator = np.random.default_rng(0)
    cell = np.sort(generator.binomial(12, 0.5, 80_000))
    design = np.array([np.ones(len(cell)), generator.normal(size=len(cell))])
    return cell, design, (LOGIT, np.array([-1.0, 0.7]), *generator.uniform(0.1, 1, (2, 13)))


def test_a_pass_gives_the_likelihood_and_its_gradient(rows):
    cell, design, (_, coefficients, signal, null) = rows

    def loglik(coefficients):
        prior = special.expit(coefficients @ design)
        return np.log(prior * signal[cell] + (1 - prior) * null[cell]).sum()

    sums = sum_rows(LocalBlocks.of(design, cell), *rows[2], slopes=True)
    assert sums.loglik == pytest.approx(loglik(coefficients))
    assert_allclose(sums.score, optimize.approx_fprime(coefficients, loglik, 1e-6), rtol=1e-3)


def test_thinned_rows_stand_for_all_of_them(rows):
    cell, design, arguments = rows
    blocks = LocalBlocks.of(design, cell)
    few = thin(blocks, np.bincount(cell).astype(float), 8_000)
    whole, part = (sum_rows(some, *arguments, slopes=True) for some in (blocks, few))
    assert few.blocks[0].design.shape[1] == pytest.approx(8_000, rel=0.2)
    assert part.loglik == pytest.approx(whole.loglik, rel=0.01)


def test_whitening_decorrelates_and_drops_a_dependent_column():
    a, b = np.random.default_rng(0).normal(size=(2, 500))
    matrix = np.array([np.ones(500), 1e9 + 1e6 * a, 1e-9 * (a + b), 3 * b])
    found = whiten(matrix, [Span(1, False)] * 3)
    white = found.transform @ (matrix - found.centre[:, None])
    assert found.kept == [1, 1, 0]
    assert_allclose(white @ white.T / 500, np.eye(3), atol=1e-8)


@pytest.mark.filterwarnings("ignore:.*separates")
@pytest.mark.parametrize("seed", range(4))
def test_the_mle_converges_where_its_prior_runs_off_to_zero_and_one(seed):
    table = ctg.simulate(n=200, seed=seed).assign(z=np.random.default_rng(seed).normal(size=200))
    assert ctg.TwoGroups("z ~ s(x1) + s(x2)", table).fit("joint").converged
