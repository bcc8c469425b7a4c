"""Derivatives as further nodes of the graph, so that they have values and intervals like any other."""

from collections.abc import Sequence

from fuzzyinv.graph.nodes import ONE, ZERO, Node, in_order, node, variable


def derivatives(roots: Sequence[Node], name: str, *, by_ratio: bool = False, impulses: bool = False) -> list[Node]:
    """By one input, or with `by_ratio` by its logarithm. That keeps each power of it a single, tight term.

    A jump counts as flat. With `impulses`, a jump or a pole is infinitely steep wherever an interval holds it.
    """
    found: dict[Node, Node] = {}
    ratios: dict[Node, Node] = {}
    """Of the nodes that are a power of the input times something else: their derivative over themselves."""
    for each in in_order(roots):
        if name not in each.names:
            found[each], ratios[each] = ZERO, ZERO
        elif each.operation == "input":
            found[each] = each if by_ratio else ONE
            ratios |= {each: ONE} if by_ratio else {}
        elif (ratio := _ratio(each, ratios)) is not None:
            found[each], ratios[each] = _times(ratio, each), ratio
        else:
            found[each] = _chained(each, [found[argument] for argument in each.arguments], impulses)
    return [found[root] for root in roots]


def gradient(root: Node, names: Sequence[str], *, impulses: bool = False) -> list[Node]:
    """One node's derivative by each of some inputs, in reverse mode.

    Where `derivatives` gives u′·a − u′·b, this gives u′·(a − b). Either may have the tighter interval.
    """
    adjoints = {root: ONE}
    for each in reversed(in_order([root])):
        for place, argument in enumerate(each.arguments if each in adjoints else ()):
            if not argument.names.isdisjoint(names):
                units = [ONE if other == place else ZERO for other in range(len(each.arguments))]
                share = _times(_chained(each, units, impulses), adjoints[each])
                adjoints[argument] = adjoints.get(argument, ZERO) + share
    return [adjoints.get(variable(name), ZERO) for name in names]


def _ratio(each: Node, ratios: dict[Node, Node]) -> Node | None:
    if not all(argument in ratios for argument in each.arguments):
        return None
    first, last = ratios[each.arguments[0]], ratios[each.arguments[-1]]
    if each.operation in ("multiply", "divide"):
        return first + last if each.operation == "multiply" else first - last
    if each.operation in ("add", "subtract"):
        return first if first is last else None
    if each.operation == "power":
        return _times(first, each.arguments[1]) if last is ZERO else None
    factor = {"negative": 1.0, "square": 2.0, "sqrt": 0.5}.get(each.operation)
    return None if factor is None else _times(first, factor)


def _times(slope: Node, factor: Node | float) -> Node:
    """A slope of 0 stays 0, even beside a factor that has no value."""
    return ZERO if slope is ZERO or factor is ZERO else slope * factor


def _chained(each: Node, slopes: Sequence[Node], impulses: bool) -> Node:
    """The chain rule, from the slopes of a node's arguments."""
    if all(slope is ZERO for slope in slopes):
        return ZERO
    a, b, da, db = each.arguments[0], each.arguments[-1], slopes[0], slopes[-1]
    if each.operation == "where":
        return node("where", a, slopes[1], db) + _times(da, each.arguments[1] - b)
    if each.operation == "absolute":
        return node("where", node("less", a, 0), -da, da)
    if each.switch == "kink":
        return node("where", node("less", a, b), *(da, db)[:: 1 if each.operation == "minimum" else -1])
    if each.jumps:
        way = node("unknown", a) if each.operation == "equal" else da if each.switch == "rounding" else db - da
        return _times(way, node("impulse", each)) if impulses else ZERO
    # 1/x falls on both sides of 0, and yet is higher to the right, so passing a pole is a jump too.
    at_pole = ZERO
    if impulses and (place := place_of_divisor(each)) is not None:
        at_pole = _times(slopes[place], node("pole", each.arguments[place]))
    if each.operation == "divide":
        return (da - _times(db, each)) / b + at_pole
    partials = each.rule.slopes(node, each, *each.arguments) if each.rule.slopes else ()
    return sum((_times(slope, partial) for partial, slope in zip(partials, slopes, strict=False)), at_pole)


def place_of_divisor(each: Node) -> int | None:
    """Which argument a node may divide by: the second of a quotient, or the base of a power that may be negative."""
    if each.operation == "power":
        exponent = each.arguments[1]
        return 0 if exponent.names or exponent.value < 0 else None
    return 1 if each.operation == "divide" else None
