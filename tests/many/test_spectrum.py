from itertools import combinations

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from reference import assert_solves, brute_force, random_pair
from scipy.sparse.linalg import aslinearoperator

import eicp_cvx as eicp
from eicp_cvx._eigen.search.enumeration import walk


def assert_spectrum(found, expected, rtol=1e-9, atol=1e-12):
    assert found.complete, found
    assert found.status == "solved"
    assert len(found) == len(expected), found
    np.testing.assert_allclose(found.eigenvalues, expected, rtol=rtol, atol=atol)


def subset_sums(values):
    sizes = range(1, len(values) + 1)
    return np.sort([sum(chosen) for size in sizes for chosen in combinations(values, size)])


@pytest.mark.parametrize("n", [3, 4, 5, 6, 7, 8, 12])
def test_a_rank_one_matrix_has_an_eigenvalue_for_every_support(n):
    v = 2.0 ** np.arange(1, n + 1)
    assert_spectrum(eicp.spectrum(-np.outer(v, v)), subset_sums(-v * v), rtol=1e-14)


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_eigenvalues_that_differ_in_the_twelfth_digit_stay_apart(scale):
    v = np.array([1e3, 1e-3, 1.0])
    found = eicp.spectrum(-scale * np.outer(v, v))
    assert_spectrum(found, scale * subset_sums(-v * v), rtol=1e-14, atol=0)


def test_a_cluster_far_from_zero_is_resolved():
    v = np.array([1.0, 2.0, 4.0, 8.0])
    found = eicp.spectrum(np.eye(4) - 2.0**-36 * np.outer(v, v))
    assert_spectrum(found, 1 + 2.0**-36 * subset_sums(-v * v), rtol=1e-14, atol=0)


@pytest.mark.parametrize("seed", range(12))
def test_random_pairs_agree_with_brute_force_in_any_units(seed):
    A, B = random_pair(3 + seed % 5, seed)
    free = [(), (0,), (0, 2)][seed % 3]
    expected = brute_force(A, B, free)
    found = eicp.spectrum(A, B, free=free)
    assert_spectrum(found, expected)
    for result in found.results:
        assert_solves(result, A, B, free=free)
    units = 10 ** np.random.default_rng(seed).uniform(-20, 20, len(A))
    scale = np.outer(units, units)
    assert_spectrum(eicp.spectrum(A * scale, B * scale, free=free), expected)
    assert_spectrum(eicp.spectrum(-A, B, free=free, sense="min"), -expected[::-1])


def test_small_eigenvalues_survive_beside_huge_ones():
    small = random_pair(4, 3)[0] - 3 * np.ones((4, 4))
    huge = -np.array([[2.0, 1.0], [1.0, 2.0]])
    order = [4, 0, 1, 5, 2, 3]
    A = scipy.linalg.block_diag(1e-12 * small, 1e12 * huge)[np.ix_(order, order)]
    expected = np.sort([-3e12, -2e12, *(1e-12 * brute_force(small))])
    assert_spectrum(eicp.spectrum(A), expected, atol=0)


@pytest.mark.parametrize(
    ("A", "expected"),
    [
        (np.eye(9), [1]),
        (np.zeros((4, 4)), [0]),
        ([[-7.0]], [-7]),
        (np.diag([3.0, -1.0, 3.0, 0.0]), [-1, 0, 3]),
        (scipy.linalg.block_diag([[2, 1], [1, 2]], [[1, -1], [-1, 1]], [[3]]), [0, 1, 3]),
        (-np.ones((6, 6)), [-6, -5, -4, -3, -2, -1]),
        (np.ones((6, 6)), [6]),
    ],
)
def test_repeated_and_reducible(A, expected):
    assert_spectrum(eicp.spectrum(A), expected)


@pytest.mark.parametrize("seed", range(10))
def test_a_positive_vector_is_found_inside_an_eigenspace(seed):
    # The null space of the block has two dimensions, and the last two rows admit only a thin
    # wedge of it, around the vector of ones.
    rng = np.random.default_rng(seed)
    other = rng.standard_normal(4)
    normals = scipy.linalg.null_space(np.array([np.ones(4), other]))
    tilt = other - other.mean()
    A = np.diag([0, 0, 0, 0, 5.0, 7.0])
    A[:4, :4] = normals @ normals.T
    A[4:, :4] = [tilt - 1e-4, -tilt - 1e-4]
    A[:4, 4:] = A[4:, :4].T
    found = eicp.spectrum(A)
    (zero,) = [result for result in found.results if abs(result.eigenvalue) < 1e-12]
    assert found.complete
    assert_solves(zero, A)
    np.testing.assert_allclose(zero.x, [0.25] * 4 + [0, 0], atol=1e-2)
    A[4:, :4] += 2e-4
    A[:4, 4:] += 2e-4
    assert np.abs(eicp.spectrum(A).eigenvalues).min(initial=1) > 1e-12


def test_with_every_unknown_free_it_is_the_ordinary_spectrum():
    A, B = random_pair(30, 0)
    assert_spectrum(eicp.spectrum(A, B, free=range(30)), scipy.linalg.eigvalsh(A, B))


def test_a_repeated_eigenvalue_of_the_free_unknowns():
    A = np.array([[1.0, 0, 1, -2], [0, 1, -2, 1], [1, -2, 5, 0], [-2, 1, 0, 5]])
    found = eicp.spectrum(A, free=[0, 1])
    assert found.complete
    assert np.isclose(found.eigenvalues, 1).sum() == 1


def test_the_two_asymmetric_examples_of_the_literature():
    A = [[8, -1, 4], [3, 4, 0.5], [2, -0.5, 6]]
    nine = [4.133975, 4.602084, 5, 5.866025, 6, 7, 8, 9.397916, 10]
    assert_spectrum(eicp.spectrum(A, sense="min", symmetric=False), nine, atol=1e-6)
    A = [[100, 106, -18, -81], [92, 158, -24, -101], [2, 44, 37, -7], [21, 38, 0, 2]]
    found = eicp.spectrum(A, sense="min", symmetric=False)
    assert (len(found), found.complete) == (23, True)
    for result in found.results:
        assert_solves(result, np.array(A), sense="min")
    units = np.array([1e-6, 1, 1e6, 1e3])
    similar = eicp.spectrum(A * np.outer(units, 1 / units), sense="min", symmetric=False)
    assert_spectrum(similar, found.eigenvalues)


@pytest.mark.parametrize(
    ("A", "expected"),
    [
        (np.eye(8) + np.eye(8, k=1), [1]),
        (np.eye(8) - np.eye(8, k=1), [1]),
        ([[0, 1], [-1, 0]], [0]),
        ([[0.1, 0.3], [-0.3, 0.7]], [0.1, 0.4]),  # 0.4 is defective, and rounding splits it
        ([[0, 1, 0], [0, 0, 1], [1, -3, 3]], [1]),  # the companion matrix of (t - 1)^3
    ],
)
def test_defective_matrices(A, expected):
    assert_spectrum(eicp.spectrum(A, symmetric=False), expected)


@pytest.mark.parametrize("seed", range(40, 46))
def test_directed_graphs_with_parallel_eigenvectors(seed):
    rng = np.random.default_rng(seed)
    A = np.triu(rng.integers(-1, 2, (7, 7)) * (rng.random((7, 7)) < 0.5), 1)
    assert_spectrum(eicp.spectrum(A, symmetric=False), [0])


def test_sparse_matrices_and_operators():
    A, B = random_pair(5, 1)
    for wrap in (sp.csr_array, aslinearoperator):
        assert_spectrum(eicp.spectrum(wrap(A), wrap(B)), brute_force(A, B))


def test_complete_is_withheld_when_rounding_blurs_an_eigenvalue():
    e = 2.0**-42
    found = eicp.spectrum(np.eye(2), [[1, e - 1], [e - 1, 1]])
    assert (found.complete, found.status) == (False, "stalled")
    assert "undecided" in found.message


def test_a_solution_above_the_tolerance_is_no_result():
    found = eicp.spectrum(*random_pair(6, 0), tol=1e-30)
    assert found.failures
    assert not found.complete
    assert all(result.success for result in found.results)


def test_a_time_limit_ends_the_walk():
    found = eicp.spectrum(np.diag(np.arange(20.0)), time_limit=0)
    assert (found.complete, found.status) == (False, "time_limit")


def test_ctrl_c_keeps_what_was_found(monkeypatch):
    solve = walk.eigenpairs

    def interrupted(A, B, symmetric):
        if A.shape[1] > 1:
            raise KeyboardInterrupt
        return solve(A, B, symmetric)

    monkeypatch.setattr(walk, "eigenpairs", interrupted)
    found = eicp.spectrum(np.diag([1.0, 2.0, 3.0]) - 1)
    assert (found.complete, found.status) == (False, "interrupted")
    assert list(found.eigenvalues) == [0, 1, 2]


@pytest.mark.parametrize(
    ("A", "options", "cause"),
    [
        (np.ones((21, 21)), {}, "at most 20 .* multistart"),
        (sp.eye_array(10**6), {}, "multistart"),
        (np.ones((60, 60)), {"free": range(42)}, "fewer if others are free"),
        (np.eye(3), {"cone": eicp.SecondOrder([3])}, "multistart"),
        (np.eye(3), {"method": "rayleigh"}, "no method"),
        (np.eye(3), {"tolerance": 1}, "tolerance"),
        (np.eye(3), {"tol": -1}, "tol"),
        ([[1, 2], [3, 4]], {}, "symmetric=False"),
        (np.ones((30, 2)), {}, "square"),
    ],
)
def test_refusals(A, options, cause):
    with pytest.raises(eicp.InputError, match=cause):
        eicp.spectrum(A, **options)


def test_it_prints_as_a_table():
    found = eicp.spectrum(np.diag([1.5, 2.5]))
    assert repr(found).splitlines()[1].split() == ["1.5", "0", "1", "1"]
    assert "<td>2.5</td>" in found._repr_html_()


@pytest.mark.parametrize(
    ("routine", "error"),
    [
        ("numpy.linalg.eigh", np.linalg.LinAlgError),
        ("eicp_cvx._eigen.search.enumeration.eigenspace.nnls", RuntimeError),
    ],
)
def test_a_routine_that_gives_up_leaves_the_spectrum_incomplete(monkeypatch, routine, error):
    def give_up(*arguments, **options):
        raise error

    monkeypatch.setattr(routine, give_up)
    found = eicp.spectrum(np.ones((3, 3)), free=[0, 1, 2])
    assert (found.complete, found.status) == (False, "stalled")


@pytest.mark.parametrize("seed", range(10))
def test_an_eigenvalue_of_zero_is_not_lost_in_its_own_rounding(seed):
    R = np.random.default_rng(seed).integers(-2, 3, (3, 3))
    found = eicp.spectrum([[1, -1, 0], [-1, 1, 0], [0, 0, 2]], R @ R.T + np.eye(3))
    assert found.complete
    assert np.abs(found.eigenvalues).min() < 1e-15
