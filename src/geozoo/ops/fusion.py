"""Let a chain of named links be computed in one quick step, as long as no link is changed.

A model is written link by link, so that `pm.do` and `pm.observe` work on each. A graph rewrite then
swaps the whole chain for its fused form, but only where the graph is still as it was written.
"""

from collections.abc import Sequence
from typing import Any

from pymc.logprob.rewriting import logprob_rewrites_db
from pytensor.compile import SharedVariable, optdb
from pytensor.compile.ops import ViewOp
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Constant, FunctionGraph, Op, ancestors, graph_replace
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.tensor import TensorVariable

from geozoo.ops.internals import register_batching


def fuse(
    chain: TensorVariable, fused: TensorVariable, sources: Sequence[TensorVariable]
) -> TensorVariable:
    """The value of `chain`, computed as `fused`. Both are the same function of `sources` alone."""
    if not set(sources) <= set(ancestors([chain], blockers=sources)):
        return chain  # a source that has no effect could not be found again in the graph
    arrays = [v for v in ancestors([fused], blockers=sources) if isinstance(v, SharedVariable)]
    stand_ins = {variable: variable.type() for variable in [*sources, *arrays]}
    only_sources = {source: stand_ins[source] for source in sources}
    op = _Fusion(
        graph_replace(chain, only_sources, strict=False),
        graph_replace(fused, stand_ins, strict=False),
        list(only_sources.values()),
        [stand_ins[array] for array in arrays],
    )
    return op(chain, *arrays)


def fused_form(value: TensorVariable) -> TensorVariable:
    """What the rewrite would make of the result of `fuse`. Any other variable is left as it is."""
    node = value.owner
    return node.op.quickest(*node.inputs) if node and isinstance(node.op, _Fusion) else value


def has_broken_chain(graphs: Sequence[TensorVariable]) -> bool:
    """Whether these depend on a result of `fuse` whose chain has since been changed."""
    fusions = [v for v in ancestors(graphs) if v.owner and isinstance(v.owner.op, _Fusion)]
    return any(fused_form(one) is one.owner.inputs[0] for one in fusions)


class _Fusion(Op):
    """Passes on its first input. The others are the arrays that the fused form needs."""

    def __init__(self, chain: Any, fused: Any, sources: list, arrays: list) -> None:
        self.chain = chain
        self.fused = fused
        self.sources = sources
        self.arrays = arrays

    def make_node(self, value: TensorVariable, *arrays: TensorVariable) -> Apply:
        return Apply(self, [value, *arrays], [value.type()])

    def perform(self, node: Apply, inputs: Sequence, outputs: list) -> None:
        outputs[0][0] = inputs[0].copy()

    def infer_shape(self, *args: Any) -> list:
        return [args[-1][0]]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[index == 0] for index in range(len(node.inputs))]

    def pullback(self, inputs: Sequence, outputs: Sequence, cotangents: Sequence) -> list:
        return [cotangents[0], *(disconnected_type() for _ in inputs[1:])]

    def quickest(self, value: TensorVariable, *arrays: TensorVariable) -> TensorVariable:
        """The fused form if `value` is the unchanged chain, and otherwise `value` itself."""
        found = self._sources_of(value)
        if found is None:
            return value
        given = found | dict(zip(self.arrays, arrays, strict=True))
        fitted = {key: key.type.filter_variable(one) for key, one in given.items()}
        return value.type.filter_variable(graph_replace(self.fused, fitted, strict=False))

    def _sources_of(self, value: TensorVariable) -> dict | None:
        """Walk `value` beside the written chain. None if they differ anywhere."""
        found: dict = {}
        pending = [(self.chain, value)]
        seen = set()
        while pending:
            written, actual = pair = tuple(map(_unnamed, pending.pop()))
            if pair in seen:
                continue
            seen.add(pair)
            if written in self.sources:
                if found.setdefault(written, actual) is not actual:
                    return None
            elif not _is_same_step(written, actual):
                return None
            elif written.owner:
                pending += zip(written.owner.inputs, actual.owner.inputs, strict=True)
        return found


def _unnamed(variable: TensorVariable) -> TensorVariable:
    """What a `pm.Deterministic` names."""
    while variable.owner and isinstance(variable.owner.op, ViewOp):
        variable = variable.owner.inputs[0]
    return variable


def _is_same_step(written: TensorVariable, actual: TensorVariable) -> bool:
    if isinstance(written, Constant):
        return isinstance(actual, Constant) and written.signature() == actual.signature()
    if isinstance(written, SharedVariable):
        return isinstance(actual, SharedVariable) and written.container is actual.container
    return bool(
        actual.owner
        and written.owner.op == actual.owner.op
        and written.index == actual.index
        and len(written.owner.inputs) == len(actual.owner.inputs)
    )


class _FuseChains(GraphRewriter):
    def apply(self, fgraph: FunctionGraph) -> None:
        for node in [node for node in fgraph.apply_nodes if isinstance(node.op, _Fusion)]:
            if node in fgraph.apply_nodes:
                fgraph.replace(node.outputs[0], node.op.quickest(*node.inputs), reason="fuse")


def _batch_unfused(op: _Fusion, node: Apply, value: TensorVariable, *arrays: Any) -> list:
    return [value]


register_batching(_Fusion, _batch_unfused)

# It must come before any other rewrite has altered the chain: both when a function is compiled, and
# when PyMC derives a log density.
optdb.register("geozoo_fuse", _FuseChains(), "fast_run", "fast_compile", position=-0.5)
logprob_rewrites_db.register("geozoo_fuse", _FuseChains(), "basic", position=-0.5)
