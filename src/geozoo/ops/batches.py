"""Let an Op with a NumPy form take a whole batch in one call, where PyTensor would loop."""

from collections.abc import Sequence
from typing import Any

from pytensor.graph import Apply
from pytensor.tensor.blockwise import Blockwise, vectorize_node_fallback

from geozoo.ops.internals import register_batching


def batch_in_numpy(op_type: type) -> None:
    """Batch these Ops by their `in_numpy(x, fixed)`, wherever that is not None."""
    register_batching(op_type, _batched)


class _InNumpy(Blockwise):
    """Only its uncompiled evaluation differs, so it has the same gradient and compiled form."""

    def perform(self, node: Apply, inputs: Sequence, outputs: list) -> None:
        first = (0,) * self.batch_ndim(node)
        fixed = tuple(value[first] for value in inputs[1:])
        if any(one.size != value.size for one, value in zip(fixed, inputs[1:], strict=True)):
            super().perform(node, inputs, outputs)
        else:
            outputs[0][0] = self.core_op.in_numpy(inputs[0], fixed)  # type: ignore[attr-defined]


def _batched(op: Any, node: Apply, *inputs: Any) -> list:
    looped = vectorize_node_fallback(op, node, *inputs)
    if not op.in_numpy:
        return looped.outputs
    return _InNumpy(op, signature=looped.op.signature).make_node(*inputs).outputs
