"""Stand-ins for numbers, which turn plain NumPy into a graph. A symbol stands for one number, or a short array."""

import operator
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from functools import partial, reduce
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from fuzzyinv.graph.nodes import ZERO, Node, as_node, node, or_else, substituted, variable
from fuzzyinv.graph.operations import OPERATIONS

LONGEST_AXIS = 256
branch: ContextVar[Callable[[Node], bool]] = ContextVar("branch")
"""Says which way Python's own control flow goes at a condition."""
may_raise: ContextVar[Callable[[], None]] = ContextVar("may_raise", default=lambda: None)
"""Is called at each operation that raises an error for some plain numbers, as a division does."""
refusals: ContextVar[list["OpaqueError"] | None] = ContextVar("refusals", default=None)
"""The errors that symbols have raised during a trace. A function that catches one goes a way that numbers do not."""


class OpaqueError(TypeError):
    """The function did something that the graph has no node for."""

    def __init__(self, what: str) -> None:
        super().__init__(what)
        if (seen := refusals.get()) is not None:
            seen.append(self)


def _truth(a: Node) -> Node:
    """0 or 1."""
    logical = a.operation in ("minimum", "maximum") and all(_truth(each) is each for each in a.arguments)
    negated = a.operation == "subtract" and a.arguments[0].value == 1 and _truth(a.arguments[1]) is a.arguments[1]
    return (
        a if a.switch == "comparison" or a.operation == "is_number" or logical or negated else 1 - node("equal", a, 0)
    )


def _sign(a: Node) -> Node:
    return node("less", 0, a) - node("less", a, 0)


def _trunc(a: Node) -> Node:
    return node("where", node("less", a, 0), node("ceil", a), node("floor", a))


def _ignoring_nan(operation: str, a: Node, b: Node) -> Node:
    """NumPy's `fmax` or `fmin`, which gives the other argument where one is NaN."""
    return or_else(node(operation, a, b), or_else(a, b))


def _beta(a: Node, b: Node) -> Node:
    """By logarithms, which do not overflow. Those lose the sign that the gamma function has below 0."""
    by_logarithms = node("exp", node("gammaln", a) + node("gammaln", b) - node("gammaln", a + b))
    directly = or_else(node("gamma", a) * node("gamma", b) / node("gamma", a + b), ZERO)  # 1/Γ is 0 at a pole.
    return node("where", node("less", 0, node("minimum", a, b)), by_logarithms, directly)


_UFUNCS: dict[str, Callable[..., Node]] = {
    **{name: partial(node, name) for name in OPERATIONS},
    **{
        alias: partial(node, name)
        for alias, name in {
            "fabs": "absolute",
            "float_power": "power",
            "lgamma": "gammaln",
        }.items()
    },
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda a, b: node("minimum", _truth(a), _truth(b))),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda a, b: node("maximum", _truth(a), _truth(b))),
    **dict.fromkeys(("logical_not", "invert"), lambda a: 1 - _truth(a)),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), lambda a, b: abs(_truth(a) - _truth(b))),
    "greater": lambda a, b: node("less", b, a),
    "greater_equal": lambda a, b: node("less_equal", b, a),
    "not_equal": lambda a, b: 1 - node("equal", a, b),
    "fmax": partial(_ignoring_nan, "maximum"),
    "fmin": partial(_ignoring_nan, "minimum"),
    "isnan": lambda a: 1 - node("is_number", a),
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "reciprocal": lambda a: 1 / a,
    "sign": _sign,
    "heaviside": lambda a, b: node("less", 0, a) + b * node("equal", a, 0),
    "trunc": _trunc,
    "floor_divide": lambda a, b: node("floor", a / b),
    "remainder": lambda a, b: a - b * node("floor", a / b),
    "fmod": lambda a, b: a - b * _trunc(a / b),
    "hypot": lambda a, b: node("sqrt", a * a + b * b),
    "exp2": lambda a: node("exp", a * np.log(2)),
    "log2": lambda a: node("log", a) / np.log(2),
    "log10": lambda a: node("log", a) / np.log(10),
    "logaddexp": lambda a, b: node("maximum", a, b) + node("log1p", node("exp", -abs(a - b))),
    "tan": lambda a: node("sin", a) / node("cos", a),
    "erfc": lambda a: 2 * node("ndtr", -a * np.sqrt(2)),
    "erfinv": lambda a: node("ndtri", (a + 1) / 2) / np.sqrt(2),
    "logit": lambda a: node("log", a / (1 - a)),
    "exprel": partial(node, "exp_tail1"),
    "beta": _beta,
    "pdtr": lambda k, mean: node("gammaincc", node("floor", k) + 1, mean),
    "pdtrc": lambda k, mean: node("gammainc", node("floor", k) + 1, mean),
}
_GIVE_TRUTH_VALUES = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal", "isnan"}
_GIVE_TRUTH_VALUES |= {f"logical_{name}" for name in ("and", "or", "not", "xor")}
_BITWISE = {"bitwise_and", "bitwise_or", "bitwise_xor", "invert"}
_KEEP_TRUTH_VALUES = {*_BITWISE, "multiply", "minimum", "maximum"}
_RAISE_FOR_NUMBERS = {"divide", "floor_divide", "remainder", "power"}
_REDUCTIONS = {np.sum: "add", np.prod: "multiply", np.any: "logical_or", np.all: "logical_and"}
_REDUCTIONS |= {np.max: "maximum", np.amax: "maximum", np.min: "minimum", np.amin: "minimum"}


def numerical_function(name: str) -> Callable[..., Node] | None:
    """From the name of one of NumPy's or SciPy's functions to its node. None if it has none, or gives truth values."""
    return None if name in _GIVE_TRUTH_VALUES or name in _BITWISE else _UFUNCS.get(name)


class Symbol(NDArrayOperatorsMixin):
    """A symbol never changes. Code that writes into an array is opaque, since other names may share that array."""

    def __init__(self, nodes: Any, *, is_boolean: bool = False) -> None:
        self.nodes: Any = np.asarray(nodes, object)
        self.is_boolean = is_boolean
        if self.nodes.size > LONGEST_AXIS:
            raise OpaqueError("a long array")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, dtype = ufunc.__name__, options.pop("dtype", None)
        if "out" in options or method == "at" or np.dtype(dtype) != float:
            raise OpaqueError(f"numpy.{name} into an array, or in another type")
        if name == "matmul":
            return wrapped(np.matmul(*map(_as_objects, inputs)))
        if name not in _UFUNCS or (options and method == "__call__"):
            raise OpaqueError(f"numpy.{name}")
        all_boolean = all(map(_is_boolean, inputs))
        if name == "add" and method == "__call__" and all_boolean:
            raise OpaqueError("a sum of truth values, which NumPy takes as `or` and Python as a count")
        if name in _BITWISE and not all_boolean:
            raise OpaqueError("the bits of a whole number")
        if name in _RAISE_FOR_NUMBERS:
            may_raise.get()()
        nodes = getattr(np.frompyfunc(_UFUNCS[name], ufunc.nin, 1), method)(*map(nodes_of, inputs), **options)
        return Symbol(nodes, is_boolean=name in _GIVE_TRUTH_VALUES or (name in _KEEP_TRUTH_VALUES and all_boolean))

    # As with a plain number, `x += y` makes a new value, and leaves any other name for the old one as it was.
    __iadd__, __isub__ = NDArrayOperatorsMixin.__add__, NDArrayOperatorsMixin.__sub__
    __imul__, __itruediv__ = NDArrayOperatorsMixin.__mul__, NDArrayOperatorsMixin.__truediv__
    __ifloordiv__, __imod__ = NDArrayOperatorsMixin.__floordiv__, NDArrayOperatorsMixin.__mod__
    __iand__, __ior__ = NDArrayOperatorsMixin.__and__, NDArrayOperatorsMixin.__or__
    __ipow__ = NDArrayOperatorsMixin.__pow__

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if options.get("out") is not None:
            raise OpaqueError(f"numpy.{function.__name__} into an array")
        if function in _REDUCTIONS:
            return _reduced(_REDUCTIONS[function], *arguments, **options)
        if function in _FUNCTIONS:
            return _FUNCTIONS[function](*arguments, **options)
        # NumPy computes the others by Python's own operators, on arrays of objects.
        return wrapped(function(*map(_as_objects, arguments), **{k: _as_objects(v) for k, v in options.items()}))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if dtype not in (None, object):
            raise OpaqueError("a function of plain arrays")
        return _as_objects(self)

    def __getattr__(self, name: str) -> Any:
        if name in ("shape", "ndim", "size"):
            return getattr(self.nodes, name)
        if name in ("reshape", "ravel", "flatten", "squeeze", "copy", "swapaxes", "item"):
            return lambda *arguments: Symbol(getattr(self.nodes, name)(*arguments), is_boolean=self.is_boolean)
        if name in ("sum", "prod", "mean", "max", "min", "any", "all", "clip", "round", "cumsum", "dot"):
            return partial(getattr(np, name), self)
        if name in _UFUNCS:  # That is how a function reaches the elements of an array of objects.
            return partial(elementwise, name, self)
        raise AttributeError(name)

    def __getitem__(self, key: Any) -> "Symbol":
        return Symbol(self.nodes[key], is_boolean=self.is_boolean)

    def __iter__(self) -> Any:
        return map(partial(Symbol, is_boolean=self.is_boolean), self.nodes)

    def __bool__(self) -> bool:
        condition = _truth(self.nodes.item())
        return branch.get()(condition) if condition.names else bool(condition.value)

    def __index__(self) -> int:
        """As the place in a short table."""
        if (own := self.nodes.item()).operation not in (
            "add",
            "subtract",
            "where",
            "minimum",
            "maximum",
        ) and not own.jumps:
            raise OpaqueError("a whole number")
        from fuzzyinv.graph.program import Program

        [(lower, upper, *_)] = Program([own]).enclosures(dict.fromkeys(own.names, (-np.inf, np.inf)))
        if not upper - lower < LONGEST_AXIS:
            raise OpaqueError("a whole number")
        return next((place for place in range(round(lower), round(upper)) if self <= place), round(upper))

    def __float__(self) -> NoReturn:
        raise OpaqueError("a function of plain numbers")

    def __round__(self, digits: int | None = None) -> Any:
        return _round(self, digits or 0)

    def __floor__(self) -> "Symbol":
        return elementwise("floor", self)

    def __ceil__(self) -> "Symbol":
        return elementwise("ceil", self)

    def astype(self, dtype: Any) -> Any:
        kind = np.dtype(dtype).kind
        if kind == "b":
            return self != 0
        if np.dtype(dtype) not in (np.float64, np.int64):
            raise OpaqueError(f"the type {np.dtype(dtype)}, which may round or wrap around")
        return Symbol(self.nodes) if kind == "f" else elementwise("trunc", self)

    def traced(self, operation: str) -> "Symbol":
        """For our own functions that are nodes of the graph."""
        if operation not in OPERATIONS:
            raise OpaqueError(operation)
        return elementwise(operation, self)


def _is_boolean(value: Any) -> bool:
    return value.is_boolean if isinstance(value, Symbol) else np.asarray(value).dtype == bool


def elementwise(name: str, *arguments: Any) -> Symbol:
    return Symbol(np.frompyfunc(_UFUNCS[name], len(arguments), 1)(*map(nodes_of, arguments)))


def with_symbols(root: Node, values: Mapping[str, Any]) -> Symbol:
    """A node, with a symbol or a number in the place of each of its inputs."""
    inputs = list(map(variable, root.names))

    def one(*nodes: Node) -> Node:
        return substituted([root], dict(zip(inputs, nodes, strict=True)))[0]

    return Symbol(np.frompyfunc(one, len(inputs), 1)(*(nodes_of(values[each.value]) for each in inputs)))


def nodes_of(value: Any) -> Any:
    """An array of nodes."""
    if isinstance(value, Symbol):
        return value.nodes

    def one(element: Any) -> Node:
        return element.nodes.item() if isinstance(element, Symbol) else as_node(element)

    if np.size(value) > LONGEST_AXIS:
        raise OpaqueError("a long array")
    return np.asarray(np.frompyfunc(one, 1, 1)(np.asarray(value, object)), object)


def _as_objects(value: Any) -> Any:
    if isinstance(value, Symbol):
        objects = np.empty(value.nodes.size, object)
        for place, each in enumerate(value.nodes.flat):
            objects[place] = Symbol(each, is_boolean=value.is_boolean)
        objects.flags.writeable = False  # It is a copy, so whatever a function wrote into it would be lost.
        return objects.reshape(value.nodes.shape)
    return type(value)(map(_as_objects, value)) if type(value) in (list, tuple) else value


def wrapped(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(wrapped, value))
    return Symbol(nodes_of(value)) if isinstance(value, np.ndarray) and value.dtype == object else value


def _reduced(name: str, value: Any, axis: Any = None, keepdims: bool = False) -> Symbol:
    nodes = nodes_of(value)
    if is_logical := name.startswith("logical"):
        nodes = np.asarray(np.frompyfunc(_truth, 1, 1)(nodes), object)
    if axis is None:
        return Symbol(reduce(_UFUNCS[name], nodes.flat), is_boolean=is_logical)
    return Symbol(np.frompyfunc(_UFUNCS[name], 2, 1).reduce(nodes, axis, keepdims=keepdims), is_boolean=is_logical)


def _where(condition: Any, then: Any, otherwise: Any) -> Symbol:
    return elementwise("where", Symbol(np.frompyfunc(_truth, 1, 1)(nodes_of(condition))), then, otherwise)


def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    return reduce(
        lambda rest, pair: _where(pair[0], pair[1], rest), list(zip(condlist, choicelist, strict=True))[::-1], default
    )


def _piecewise(x: Any, condlist: Any, funclist: Sequence[Any], *arguments: Any, **options: Any) -> Any:
    conditions = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
    values = [each(x, *arguments, **options) if callable(each) else each for each in funclist]
    return _select(conditions[::-1], values[: len(conditions)][::-1], [*values, 0][len(conditions)])


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for name, end in (("maximum", a_min if min is None else min), ("minimum", a_max if max is None else max)):
        a = a if end is None else elementwise(name, a, end)
    return a


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    xs, ys = (list(Symbol(nodes_of(each))) for each in (xp, fp))
    total = ys[0]
    for start, end, first, last in zip(xs, xs[1:], ys, ys[1:], strict=False):
        if (width := end - start).nodes.item() is ZERO:
            total = total + (last - first) * (x >= start)
        else:
            total = total + (last - first) * _clip((x - start) / width, 0, 1)
    total = total if left is None else _where(x < xs[0], left, total)
    return total if right is None else _where(x > xs[-1], right, total)


def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    return sum(map(partial(operator.gt if side == "left" else operator.ge, wrapped(nodes_of(v))), wrapped(nodes_of(a))))


def _round(a: Any, decimals: int = 0) -> Any:
    return elementwise("rint", a * 10.0**decimals) / 10.0**decimals


def _nan_to_num(x: Any, copy: bool = True, nan: float = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    if not copy:
        raise OpaqueError("numpy.nan_to_num into an array")
    finite = _clip(x, np.finfo(float).min, np.finfo(float).max)
    finite = finite if posinf is None else _where(x == np.inf, posinf, finite)
    finite = finite if neginf is None else _where(x == -np.inf, neginf, finite)
    return _where(np.isnan(x), nan, finite)


def _take(a: Any, indices: Any, **options: Any) -> Any:
    entries = list(wrapped(nodes_of(a)))
    return _select([indices <= place for place in range(len(entries) - 1)], entries[:-1], entries[-1])


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.piecewise: _piecewise,
    np.clip: _clip,
    np.interp: _interp,
    np.nan_to_num: _nan_to_num,
    np.searchsorted: _searchsorted,
    np.digitize: lambda x, bins, right=False: _searchsorted(bins, x, "left" if right else "right"),
    np.round: _round,
    np.around: _round,
    np.choose: lambda a, choices: _take(choices, a),
    np.mean: lambda a, axis=None: _reduced("add", a, axis) / (a.size if axis is None else a.shape[axis]),
    np.zeros_like: lambda a, **_: np.zeros(a.shape),
    np.ones_like: lambda a, **_: np.ones(a.shape),
    np.full_like: lambda a, fill_value, **_: np.zeros(a.shape) + fill_value,
}
