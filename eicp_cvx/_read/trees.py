"""Walking and rebuilding CVXPY expression trees."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import cvxpy as cp

from .._cvxpy_internals import AffAtom, Atom, own_domain

PRODUCTS = ("mul", "multiply", "div", "kron", "conv", "convolve")
HIDING = ("perspective", "suppfuncatom", "partialproblem")  # each holds a model of its own


def kind(node: cp.Expression) -> str:
    """The name of the atom, in a spelling that is the same in every version of CVXPY."""
    return _spelling(type(node).__name__)


@cache
def _spelling(name: str) -> str:
    return name.lower().replace("_", "").removesuffix("approx").removesuffix("expression")


def operands(node: cp.Expression) -> list[cp.Expression]:
    """The arguments of an atom. One that hides a model of its own is not looked into."""
    return node.args if isinstance(node, Atom) and kind(node) not in HIDING else []


def nodes(root: cp.Expression) -> Iterator[cp.Expression]:
    """Each node that depends on a variable, once."""
    seen, stack = set(), [root]
    while stack:
        node = stack.pop()
        if id(node) not in seen and not node.is_constant():
            seen.add(id(node))
            stack.extend(operands(node))
            yield node


class Leaves(NamedTuple):
    variables: list[cp.Variable]
    parameters: list[cp.Parameter]
    constants: list[cp.Constant]


_LEAVES: WeakKeyDictionary[cp.Problem, Leaves] = WeakKeyDictionary()


def leaves(problem: cp.Problem) -> Leaves:
    """In CVXPY's order. Its own walk takes exponential time on a recurrence typed in a loop."""
    if problem in _LEAVES:
        return _LEAVES[problem]
    found: tuple[dict[int, Any], ...] = {}, {}, {}
    seen, stack = set(), [*problem.constraints[::-1], problem.objective]
    while stack:
        if id(node := stack.pop()) in seen:
            continue
        seen.add(id(node))
        if node.args and kind(node) not in HIDING:
            data = node.get_data() if kind(node) in ("power", "huber", "gmatmul") else ()
            stack += [each for each in (*node.args, *data)[::-1] if hasattr(each, "args")]
        else:
            for known, name in zip(found, Leaves._fields, strict=True):
                known.update((id(leaf), leaf) for leaf in getattr(node, name)())
    return _LEAVES.setdefault(problem, Leaves(*(list(known.values()) for known in found)))


def sign_of(e: cp.Expression) -> int:
    """1 if CVXPY knows that e is not negative, -1 if not positive, and otherwise 0."""
    return 1 if e.is_nonneg() else -1 if e.is_nonpos() else 0


def is_linear(node: cp.Expression) -> bool:
    """Whether the atom is an affine map of those arguments that hold variables."""
    if kind(node) in PRODUCTS:
        return any(arg.is_constant() for arg in node.args[kind(node) == "div" :])
    return isinstance(node, AffAtom) and kind(node) != "cumprod"


def rebuilt(node: cp.Expression, args: Sequence[cp.Expression]) -> cp.Expression:
    """The same atom or constraint on other arguments."""
    if all(new is old for new, old in zip(args, node.args, strict=False)):
        return node
    if kind(node) in ("norm1", "norminf"):  # their own `copy` forgets keepdims
        return type(node)(args[0], axis=node.axis, keepdims=node.keepdims)
    return node.copy(list(args))


def substituted(node: cp.Expression, new: dict[int, cp.Expression]) -> cp.Expression:
    """An expression or a constraint, with the nodes of these ids replaced."""
    if id(node) in new:
        return new[id(node)]
    return rebuilt(node, [substituted(arg, new) for arg in node.args])


def stacked(parts: Sequence[cp.Expression]) -> cp.Expression:
    """All entries of the parts as one vector, each part by columns."""
    flat = [part if part.ndim == 1 else cp.vec(part, order="F") for part in parts]
    return flat[0] if len(flat) == 1 else cp.hstack(flat)


def summands(e: cp.Expression, factor: cp.Expression | float = 1.0) -> Iterator[tuple]:
    """Write a scalar as a sum of factor * term, where each factor is free of variables."""
    args = operands(e) if not e.is_constant() and all(a.size == 1 for a in operands(e)) else []
    name = kind(e) if args else ""
    if name in ("add", "sum", "reshape", "promote", "index"):
        for arg in args:
            yield from summands(arg, factor)
    elif name == "neg":
        yield from summands(args[0], -factor)
    elif name in ("mul", "multiply") and any(arg.is_constant() for arg in args):
        constant, rest = args if args[0].is_constant() else args[::-1]
        yield from summands(rest, factor * cp.sum(constant))
    elif name == "div" and args[1].is_constant():
        yield from summands(args[0], factor / cp.sum(args[1]))
    else:
        yield factor, e


def domain(expression: cp.Expression) -> list[cp.Constraint]:
    """The convex constraints that the atoms put on their arguments."""
    found = (limit for node in nodes(expression) if operands(node) for limit in own_domain(node))
    return [limit for limit in found if limit.variables() and limit.is_dcp()]


def exponent(node: cp.Expression) -> float | None:
    """p, if the node is an elementwise power."""
    return float(node.p.value) if kind(node) == "power" and node.p.value is not None else None
