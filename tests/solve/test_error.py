"""The estimated error of λ, and the promise that `success` makes with it."""

import numpy as np
import pytest
import scipy.sparse as sp
from hard_problems import (
    FAMILIES,
    WELL_CONDITIONED,
    hard_case,
    has_eigenvalue_near,
    is_zero_up_to_rounding,
)
from reference import random_pair
from scipy.sparse.linalg import aslinearoperator

import eicp_cvx as eicp
from eicp_cvx import gallery


def chain(n, support=2.0):
    K = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tolil()
    K[0, 0] = support
    return K.tocsr()


def judge(family, seeds, **options):
    for seed in seeds:
        case = hard_case(family, seed)
        result = eicp.solve(case.A, case.B, sense=case.sense, free=case.free, **options)
        assert result.success or family not in WELL_CONDITIONED, seed
        assert result.status == ("solved" if result.success else "inaccurate"), seed
        if result.success and not is_zero_up_to_rounding(case, result.x):
            assert has_eigenvalue_near(case, result.eigenvalue, result.x, 1e-4), seed


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_no_success_is_wrong_and_no_easy_answer_is_inaccurate(family):
    judge(family, range(1000, 1020))
    judge(family, range(1020, 1025), method="rayleigh", solver="EXACT")


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_the_same_on_thousands_of_problems(family):
    judge(family, range(2000, 2400))
    judge(family, range(2400, 2450), method="rayleigh", solver="EXACT")


def test_a_spring_of_1e28_does_not_defeat_the_polish():
    judge("support in indefinite A", [2015])


def test_the_judge_of_those_tests_can_say_no():
    case = hard_case("support in A", 0)
    result = eicp.solve(case.A, case.B, sense=case.sense, free=case.free)
    assert not has_eigenvalue_near(case, 1.001 * result.eigenvalue, result.x, 1e-4)


def test_a_vertex_with_a_small_residual_is_not_taken_for_a_solution():
    A = gallery.A1(1000)
    assert eicp.residual(A, None, np.eye(1, 1000)) <= 1e-6
    result = eicp.solve(A, x0=np.eye(1, 1000), method="rayleigh", polish=False, tol=1e-6)
    assert result.success
    assert result.eigenvalue == pytest.approx(1621138.27, abs=0.01)


def test_dca_alone_goes_on_until_the_error_is_small():
    result = eicp.solve(np.diag([1e12, 1, 2]), sense="min", x0=[0, 1, 1], polish=False)
    assert result.success
    assert result.eigenvalue == pytest.approx(1, rel=1e-4)


def test_a_run_that_is_cut_short_at_a_small_residual_is_inaccurate():
    result = eicp.solve(chain(200, 1e14), sense="min", polish=False, max_iter=3)
    assert (result.status, result.success) == ("inaccurate", False)
    assert result.residual <= 1e-8
    assert "max_iter" in result.message
    assert "no correct digit" in result.message


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("steps", [5, 15, 30])
def test_the_error_covers_the_true_one(seed, steps):
    A, B = random_pair(20, seed)
    rough = eicp.solve(A, B, x0=np.ones(20), polish=False, max_iter=steps)
    exact = eicp.solve(A, B, x0=rough.x)
    assert abs(rough.eigenvalue / exact.eigenvalue - 1) <= 3 * rough.error
    assert exact.error < 1e-6


def test_the_error_does_not_depend_on_units():
    A, B = random_pair(12, seed=0)
    D, options = np.diag(10.0 ** np.linspace(-6, 6, 12)), {"polish": False, "max_iter": 12}
    plain = eicp.solve(A, B, x0=np.ones(12), **options)
    other = eicp.solve(1e7 * D @ A @ D, 1e-3 * D @ B @ D, x0=1 / D.diagonal(), **options)
    assert 1e-8 < plain.error < 1
    assert other.error == pytest.approx(plain.error, rel=1e-3)


def laplacian(n):
    K = chain(n, 1.0).tolil()
    K[-1, -1] = 1.0
    return K.tocsr()


@pytest.mark.parametrize("method", ["auto", "rayleigh"])
@pytest.mark.parametrize(
    "A",
    [laplacian(5), 1e9 * laplacian(300) / 3, np.diag([0.0, 1, 2]), [[0.1, -0.3], [-0.3, 0.9]]],
)
def test_an_eigenvalue_that_is_zero_up_to_rounding_is_exact(A, method):
    result = eicp.solve(A, sense="min", method=method)
    assert (result.status, result.error) == ("solved", 0)


def test_an_operator_with_a_stiff_support():
    result = eicp.solve(aslinearoperator(chain(6, 1e18)), sense="min", max_iter=3000)
    assert result.success == (result.error <= 1e-4)
    assert not result.success or result.eigenvalue == pytest.approx(2 - 3**0.5, rel=1e-4)


@pytest.mark.parametrize("n", [30, 300, 1000])
@pytest.mark.slow
def test_a_matrix_far_from_normal(n):
    A = sp.diags_array([1.0, 0.0, 2.0], offsets=[-1, 0, 1], shape=(n, n))
    result = eicp.solve(A, symmetric=False)
    exact = 8**0.5 * np.cos(np.pi / (n + 1))
    assert result.success == (abs(result.eigenvalue / exact - 1) <= 1e-4)
    assert result.success or n > 30


@pytest.mark.parametrize("stiffness", [1e10, 1e20])
def test_an_asymmetric_matrix_with_a_stiff_support(stiffness):
    K = chain(6, stiffness).toarray() + 0.5 * np.eye(6, k=1)
    result = eicp.solve(K, sense="min", symmetric=False)
    assert result.success
    assert result.eigenvalue == pytest.approx(2 - 2 * 0.5**0.5 * np.cos(np.pi / 6), rel=1e-6)


def test_a_quadratic_problem_with_a_stiff_damper():
    # The damper holds the first unknown, and the others have λ² + λ k - 1 = 0.
    result = eicp.solve_quadratic(np.eye(6), chain(6, 1e16), -np.eye(6))
    k = 2 - 3**0.5
    assert result.success
    assert result.error < 1e-4
    assert result.eigenvalue == pytest.approx((np.sqrt(k * k + 4) - k) / 2, rel=1e-6)


@pytest.mark.parametrize("polish", [True, False])
def test_the_vertex_of_a_stiff_support_is_no_solution(polish):
    result = eicp.solve(chain(6, 1e15), sense="min", x0=np.eye(6)[0], polish=polish)
    assert result.success or not polish
    assert not result.success or result.eigenvalue == pytest.approx(2 - 3**0.5, rel=1e-4)


def test_multistart_keeps_no_inaccurate_point():
    found = eicp.multistart(chain(30, 1e15), sense="min", starts=6)
    assert found.eigenvalues == pytest.approx([2 - 2 * np.cos(np.pi / 30)])
    cut = eicp.multistart(chain(30, 1e15), sense="min", starts=6, polish=False, max_iter=2)
    assert not cut.results


def test_compare_gives_the_error():
    (row,) = eicp.compare(gallery.A1(5), method="auto").rows
    assert 0 < row["error"] <= 1e-4


def test_a_zero_row_gives_an_exact_zero_in_spite_of_a_solvers_dust():
    A, B = np.diag([0, -2, -3.0]), np.eye(3) + 1
    result = eicp.solve(A, B, method="quadratic", solver="SCS", x0=np.ones(3))
    assert result.success
    assert abs(result.eigenvalue) < 1e-15
