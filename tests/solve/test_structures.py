"""Beams, plates and solids against one-sided supports."""

import finite_elements as fe
import numpy as np
import pytest
import scipy.sparse as sp
from reference import brute_force, residual
from scipy.linalg import eigh
from scipy.optimize import isotonic_regression

import eicp_cvx as eicp
from eicp_cvx import gallery
from eicp_cvx._eigen.methods.ascent import Ascent
from eicp_cvx._eigen.problem import factor, supernodal


@pytest.fixture
def factorizations(monkeypatch):
    """A list that gets the kind of each Cholesky factorization."""
    calls = []
    for kind in (factor._Dense, factor._Band, factor._Sparse, factor._Supernodal):

        def counted(plan, *terms, original=kind.factor):
            calls.append(type(plan).__name__)
            return original(plan, *terms)

        monkeypatch.setattr(kind, "factor", counted)
    return calls


@pytest.mark.parametrize("elements", [400, 1000, 3000])
def test_the_beam_has_the_load_of_theory(elements):
    A, B, free = gallery.beam(elements, 1e4)
    result = eicp.solve(A, B, free=free)
    assert result.success
    assert "digit" not in result.message
    assert 1 / result.eigenvalue == pytest.approx(250, rel=1e-4)


@pytest.mark.parametrize(("elements", "accuracy"), [(4000, 1e-4), (10_000, 1e-3)])
def test_a_beam_at_the_limit_of_double_precision(elements, accuracy):
    A, B, free = gallery.beam(elements, 1e4)
    result = eicp.solve(A, B, free=free)
    assert 1 / result.eigenvalue == pytest.approx(250, rel=accuracy)
    assert abs(1 / result.eigenvalue / 250 - 1) <= result.error
    assert result.status == "inaccurate" or elements < 10_000


@pytest.mark.parametrize(
    ("aspect", "forces", "foundation", "loads"),
    [
        (3, "uniaxial", 0, [44.06862]),
        (1, "uniaxial", 1e4, [266.44298, 266.44722]),  # two solutions, and the start decides
        (2, "shear", 0, [63.07767]),
    ],
)
def test_plates(aspect, forces, foundation, loads):
    A, B, free = fe.plate(fe.rectangle(20, aspect), forces, foundation)
    result = eicp.solve(A, B, free=free)
    assert result.success
    assert 1 / result.eigenvalue in [pytest.approx(load, rel=1e-6) for load in loads]
    assert (result.x[~free] == 0).any()  # the contact zone


def test_a_finer_mesh_takes_no_more_factorizations(factorizations):
    counts = []
    for m in (16, 40):
        A, B, free = fe.plate(fe.rectangle(m, 3))
        factorizations.clear()
        assert eicp.solve(A, B, free=free).success
        counts.append(len(factorizations))
    assert counts[1] <= counts[0] + 10


def test_cholmod_analyses_once_and_changes_no_answer(factorizations, monkeypatch):
    from cvxopt import cholmod

    A, B, free = fe.plate(fe.rectangle(24, 3))
    analyses, symbolic = [], cholmod.symbolic
    monkeypatch.setattr(
        cholmod, "symbolic", lambda *a, **k: analyses.append(1) or symbolic(*a, **k)
    )
    monkeypatch.setattr(factor, "_CHOLMOD_START", -1.0)  # as on a mesh that is too slow to test
    fast = eicp.solve(A, B, free=free)
    assert (set(factorizations), len(analyses)) == ({"_Supernodal"}, 1)
    monkeypatch.setattr(supernodal, "is_available", lambda: False)
    plain = eicp.solve(A, B, free=free)
    assert len(analyses) == 1
    assert plain.eigenvalue == pytest.approx(fast.eigenvalue, rel=1e-9)


def test_a_solid_gives_one_frequency_both_ways_round():
    K, M, free = fe.block(4)
    direct, inverse = eicp.solve(K, M, free=free, sense="min"), eicp.solve(M, K, free=free)
    assert direct.eigenvalue * inverse.eigenvalue == pytest.approx(1, abs=1e-8)


def lumped_beam(elements):
    _, K, free = gallery.beam(elements)
    mass = np.full(K.shape[0], 1 / elements)
    mass[free] = 0
    return K, sp.diags_array(mass), free


@pytest.mark.parametrize("method", ["auto", "quadratic", "logarithmic", "rayleigh"])
def test_rotations_without_mass(method):
    K, M, free = lumped_beam(40)
    result = eicp.solve(K, M, free=free, sense="min", method=method)
    assert result.success
    assert result.eigenvalue == pytest.approx(np.pi**4, rel=1e-6)
    assert result.history[-1].eigenvalue == pytest.approx(result.eigenvalue)
    assert result.w == pytest.approx((K - result.eigenvalue * M) @ result.x, abs=1e-9)
    assert eicp.residual(K, M, result.x, free=free, sense="min") == pytest.approx(result.residual)


@pytest.mark.parametrize("shift", [0.0, 3.0, 300.0])
@pytest.mark.parametrize("seed", range(5))
def test_a_semidefinite_B_with_a_shift_of_A(seed, shift):
    rng = np.random.default_rng(seed)
    R, S = rng.standard_normal((6, 4)), rng.standard_normal((6, 8))
    K, M = S @ S.T, R @ R.T
    inverses = brute_force(M, K)
    expected = 1 / inverses[inverses > 1e-9] - shift
    for sign, sense in ((1, "min"), (-1, "max")):
        A = sign * (K - shift * M)
        result = eicp.solve(A, M, sense=sense)
        assert result.success
        assert np.abs(sign * result.eigenvalue / expected - 1).min() < 1e-7
        assert residual(A, M, result.x, sense) <= 1e-8


def test_a_rigid_motion_with_a_semidefinite_B():
    K = np.array([[1.0, -1, 0], [-1, 2, -1], [0, -1, 1]])
    result = eicp.solve(K, np.diag([1.0, 0, 1]), sense="min")
    assert result.success
    assert result.eigenvalue == pytest.approx(0, abs=1e-14)


def test_a_start_without_mass_is_no_solution():
    result = eicp.solve(np.diag([2.0, 3]), np.diag([1.0, 0]), sense="min", x0=[0, 1])
    assert (result.success, result.eigenvalue) == (True, pytest.approx(2))


@pytest.mark.parametrize(
    ("A", "B", "options", "cause"),
    [
        (np.diag([1.0, 0]), np.diag([1.0, 0]), {}, "none was found"),
        (np.diag([1.0, -1]), np.diag([1.0, 0]), {}, "none was found"),
        (np.eye(2), np.diag([1.0, 0]), {"sense": "max"}, 'pass sense="min"'),
        (np.eye(2), np.zeros((2, 2)), {}, "singular"),
        (np.eye(2), [[1.0, 1], [1, 0]], {}, "singular or indefinite"),
        (np.eye(2), [[1.0, 2], [2, 1]], {}, "negative eigenvalue"),
        (np.eye(2), np.diag([1.0, 0]), {"symmetric": False}, "singular"),
    ],
)
def test_any_other_singular_B_is_refused(A, B, options, cause):
    with pytest.raises(eicp.InputError, match=cause):
        eicp.solve(A, B, **{"sense": "min"} | options)


def test_two_strings():
    A, B, G = fe.two_strings(500)
    cone = eicp.Polyhedral(G)
    result = eicp.solve(A, B, cone=cone)
    assert result.success
    assert sp.issparse(cone.G)
    # In terms of the gap and the lower string, the cone is an orthant with free unknowns.
    T = sp.block_array([[sp.eye_array(500), sp.eye_array(500)], [None, sp.eye_array(500)]])
    twin = eicp.solve(T.T @ A @ T, T.T @ B @ T, free=range(500, 1000))
    assert result.eigenvalue == pytest.approx(twin.eigenvalue, rel=1e-8)


def test_a_beam_in_unknowns_that_turn_its_wall_into_coupled_inequalities():
    A, B, free = gallery.beam(300, 1e4)
    T = sp.csr_array(sp.eye_array(600) + 0.4 * sp.eye_array(600, k=2))
    G = T[np.setdiff1d(np.arange(600), free)]
    result = eicp.solve(T.T @ A @ T, T.T @ B @ T, cone=eicp.Polyhedral(G))
    assert result.success
    assert 1 / result.eigenvalue == pytest.approx(250, rel=1e-5)


def test_a_rigid_punch_is_in_every_inequality():
    n, rng = 300, np.random.default_rng(0)
    G, x = sp.hstack([sp.eye_array(n), np.ones((n, 1))]), rng.standard_normal(n + 1)
    projected = eicp.Polyhedral(G).project(x)
    forces = (projected - x)[:n]
    assert np.abs(np.minimum(forces, G @ projected)).max() < 1e-12
    assert forces.sum() == pytest.approx(projected[n] - x[n])


def test_strings_that_are_tied_by_opposite_rows():
    A, B, G = fe.two_strings(200)
    result = eicp.solve(A, B, cone=eicp.Polyhedral(sp.vstack([G, -G])))
    T = sp.vstack([sp.eye_array(200)] * 2)
    assert result.success
    expected = eigh((T.T @ A @ T).toarray(), (T.T @ B @ T).toarray(), eigvals_only=True)[-1]
    assert result.eigenvalue == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_the_sparse_projection_is_exact(seed, copies):
    n = 400
    rising = sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
    x = np.random.default_rng(seed).standard_normal(n) + np.linspace(0, 3 * seed, n)
    projected = eicp.Polyhedral(sp.vstack([rising] * copies)).project(x)
    assert projected == pytest.approx(isotonic_regression(x).x, abs=1e-11)


def test_a_sparse_G_with_coupled_rows():
    A, B, _ = fe.two_strings(300)
    between = sp.eye_array(299, 300) + sp.eye_array(299, 300, k=1)  # contact at mid-element
    G = sp.hstack([sp.eye_array(299, 300), -between / 2])
    result = eicp.solve(A, B, cone=eicp.Polyhedral(G))
    assert result.success
    assert (G @ result.x).min() >= -1e-12 * np.abs(result.x).max()
    assert 1 < result.eigenvalue <= eigh(A.toarray(), B.toarray(), eigvals_only=True)[-1]


def test_no_factorization_starts_after_the_time_limit(factorizations):
    A, B, G = fe.two_strings(3000)
    assert not eicp.solve(A, B, cone=eicp.Polyhedral(G), time_limit=0).success
    assert len(factorizations) <= 1  # the check of B


def test_a_clamped_plate_in_shear_leaves_the_saddle_of_two_equal_bulges(factorizations):
    A, B, free = fe.plate(fe.rectangle(28, 3), "shear", clamped=True)
    result = eicp.solve(A, B, free=free)
    assert result.success
    assert 1 / result.eigenvalue < 113.01  # the saddle has 113.8
    assert len(factorizations) < 120


def test_a_face_is_settled_so_that_its_steps_need_little_clipping(monkeypatch):
    clipped, original = [], Ascent._step_with

    def watched(ascent, precondition):
        before, moved = ascent.x, original(ascent, precondition)
        clipped.extend([1] * ((before > 0) & (ascent._x == 0)).any().item())
        return moved

    monkeypatch.setattr(Ascent, "_step_with", watched)
    A, B, _ = gallery.beam(30, foundation=1e4)
    assert residual(A, B, eicp.solve(A, B, x0=np.ones(60)).x) <= 1e-8
    assert len(clipped) <= 2
