"""A user's own simulator, as an operator like the others."""

import reprlib
import traceback
import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.physics import adjoints
from geozoo.physics.operands import is_tensor, operand, shape_of

MOST_DIFFERENCED = 50  # values, each of which costs two runs for every gradient
# The dot test's points lie this far from the example, as a share of each value. The example itself
# is often special: a kink, or all ones, where a missing factor would not show.
NEAR = 1e-4
FAR = 0.05
NUMERICAL = (ArithmeticError, np.linalg.LinAlgError)


def wrap(
    simulator: Callable,
    *example: Any,
    adjoint: Callable | None = None,
    finite_differences: bool = False,
) -> Callable:
    """Make your own NumPy or Numba function into an operator that takes tensors too.

    With an adjoint or finite differences it has a gradient, and NUTS samples it. With neither,
    `workflows.sample` uses samplers that need none.

    A point at which the simulator returns NaN or infinity, or raises an arithmetic or linear
    algebra error, is given no probability, with one warning. Any other error, or a result of
    another shape, stops `workflows.sample` with an `InputError`.

    Parameters
    ----------
    simulator : function
        It takes one or more numbers or arrays, and returns one. It must give the same answer
        each time. Anything fixed, such as station positions, belongs in a closure.
    *example : array_like
        A typical value for each argument. The simulator is run on them now, to learn the shapes.
    adjoint : function, optional
        ``adjoint(*arguments, weights)`` returns J^T weights, the gradient of
        ``(weights * simulator(*arguments)).sum()``. For several arguments it returns a tuple, with
        a gradient for each. It is checked now against finite differences, by a dot test.
    finite_differences : bool
        Whether to take the gradient from central differences, for up to 50 values in all.

    Returns
    -------
    function
        Of the same arguments. Arrays give an array, and any tensor among them gives a tensor.

    Examples
    --------
    >>> offset = np.array([100.0, 200.0])
    >>> def direct_wave(velocity):
    ...     return 1000 * offset / velocity
    >>> def adjoint(velocity, weights):
    ...     return -1000 * weights @ offset / velocity**2
    >>> times = wrap(direct_wave, 1500, adjoint=adjoint)
    >>> times(2000)
    array([ 50., 100.])
    """
    require(callable(simulator), "wrap takes the function itself first, as in wrap(f, example).")
    require(
        example and not is_tensor(example) and not any(map(callable, example)),
        "wrap needs a typical number or array for each of the simulator's arguments, as in "
        "wrap(f, 1500.0, adjoint=g). Pass the model's variables to the function that it returns.",
    )
    require(
        adjoint is None or callable(adjoint),
        "adjoint must be a function. To do without one, pass finite_differences=True, or neither.",
    )
    require(adjoint is None or not finite_differences, "Give an adjoint or finite_differences.")
    calls = _Calls(simulator, adjoint, [operand("The example", one) for one in example])
    if adjoint is not None:
        _dot_test(calls)
    require(
        not finite_differences or calls.example.size <= MOST_DIFFERENCED,
        f"Finite differences of {calls.example.size} values would take {2 * calls.example.size} "
        f"runs for each gradient, and the limit is {MOST_DIFFERENCED} values. Give an adjoint.",
    )
    return _Operator(calls, finite_differences)


class _Calls:
    """The simulator and its adjoint as checked functions of one vector, which holds every value."""

    def __init__(
        self, simulator: Callable, adjoint: Callable | None, example: list[np.ndarray]
    ) -> None:
        self.simulator = simulator
        self.adjoint = adjoint
        self.name = f"'{getattr(simulator, '__name__', type(simulator).__name__)}'"
        self.shapes = [one.shape for one in example]
        ends = np.cumsum([0, *(one.size for one in example)])
        self.parts = [slice(*pair) for pair in pairwise(ends)]
        self.example = np.concatenate([one.ravel() for one in example])
        self.sizes = np.concatenate([adjoints.typical_sizes(one) for one in example])
        who = f"The simulator {self.name}"
        first = self._numbers(who, self.example, self._run(who, simulator, self.example))
        require(
            first.size and np.isfinite(first).all(),
            f"{who} returned NaN, infinity or nothing for the example. Give one at which it works.",
        )
        self.shape = first.shape

    def arguments(self, x: np.ndarray) -> list:
        """Copies, since a simulator may write over its arguments."""
        pairs = zip(self.parts, self.shapes, strict=True)
        return [x[part].reshape(shape).copy()[()] for part, shape in pairs]

    def where(self, x: np.ndarray) -> str:
        """The arguments, for a message."""
        texts = [np.array2string(one, precision=6, threshold=8) for one in self.arguments(x)]
        return f"({', '.join(texts)})"

    def forward(self, x: np.ndarray) -> np.ndarray:
        who = f"The simulator {self.name}"
        return self._shaped(who, x, self._run(who, self.simulator, x), self.shape)

    def gradient(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        assert self.adjoint is not None
        who = f"The adjoint of {self.name}"
        found = self._run(who, self.adjoint, x, weights.reshape(self.shape).copy()[()])
        count = len(self.shapes)
        if count == 1 and not (isinstance(found, tuple) and len(found) == 1):
            found = [found]
        found = list(found) if np.iterable(found) else []
        if len(found) != count:
            raise InputError(f"{who} must return {count} gradients, one for each argument.")
        pairs = zip(found, self.shapes, strict=True)
        return np.concatenate([self._shaped(who, x, one, shape) for one, shape in pairs])

    def _run(self, who: str, function: Callable, x: np.ndarray, *more: Any) -> Any:
        try:
            return function(*self.arguments(x), *more)
        except (Exception, SystemExit) as error:
            # Only the message passes through compiled code, so it says where the error arose.
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = "" if frame.filename == __file__ else f" ({frame.filename}:{frame.lineno})"
            raise InputError(f"{who} raised {error!r}{place} at {self.where(x)}.") from error

    def _numbers(self, who: str, x: np.ndarray, found: Any) -> np.ndarray:
        """A copy, since a simulator may reuse its buffer."""
        try:
            return np.asarray(found).astype(float, order="C", casting="same_kind")
        except (TypeError, ValueError):
            raise InputError(
                f"{who} returned {reprlib.repr(found)} at {self.where(x)}. It must return one "
                "array of real numbers."
            ) from None

    def _shaped(self, who: str, x: np.ndarray, found: Any, shape: tuple) -> np.ndarray:
        values = self._numbers(who, x, found)
        if values.shape == shape:
            return values.ravel()
        if values.ndim == 0 and np.isnan(values):  # one NaN rejects the point, whatever the shape
            return np.full(shape, np.nan).ravel()
        raise InputError(
            f"{who} returned the shape {values.shape} at {self.where(x)}, but the example calls "
            f"for {shape}."
        )


class _Operator:
    """What `wrap` returns."""

    def __init__(self, calls: _Calls, is_differenced: bool) -> None:
        from geozoo.ops.simulator import PythonFunction

        self.calls = calls
        self.warned: set[str] = set()
        count = calls.example.size
        size = int(np.prod(calls.shape))
        adjoint = None
        if calls.adjoint is not None or is_differenced:
            who = f"The gradient of {calls.name}"
            gradient = partial(self._in_model, who, self._gradient, count)
            adjoint = PythonFunction(who, gradient, count)
        who = f"The simulator {calls.name}"
        forward = partial(self._in_model, who, calls.forward, size)
        self.op = PythonFunction(who, forward, size, adjoint)

    def __repr__(self) -> str:
        shapes = ", ".join(map(str, self.calls.shapes))
        return f"{self.calls.name}, wrapped: from shapes {shapes} to {self.calls.shape}"

    def __call__(self, *arguments: Any) -> Any:
        values = [operand(f"An argument of {self.calls.name}", one) for one in arguments]
        self._check_shapes([shape_of(one) for one in values])
        if not is_tensor(values):
            vector = np.concatenate([one.ravel() for one in values])
            return self.op.evaluate(vector).reshape(self.calls.shape)
        import pytensor.tensor as pt

        pairs = zip(values, self.calls.shapes, strict=True)
        vector = pt.concatenate([pt.specify_shape(one, shape).ravel() for one, shape in pairs])
        return self.op(vector).reshape(self.calls.shape)

    def _check_shapes(self, shapes: list[tuple]) -> None:
        def fits(given: tuple, wanted: tuple) -> bool:
            pairs = zip(given, wanted, strict=False)
            return len(given) == len(wanted) and all(one in (None, other) for one, other in pairs)

        wanted = self.calls.shapes
        require(
            len(shapes) == len(wanted) and all(map(fits, shapes, wanted)),
            f"{self.calls.name} was wrapped for arguments shaped {wanted}, but was given {shapes}. "
            "Give physics.wrap an example of these shapes.",
        )

    def _gradient(self, both: np.ndarray) -> np.ndarray:
        calls = self.calls
        x = both[: calls.example.size]
        weights = both[calls.example.size :]
        if calls.adjoint is None:
            return adjoints.differenced_gradient(calls.forward, x, weights, calls.sizes)
        return calls.gradient(x, weights)

    def _in_model(self, who: str, function: Callable, size: int, x: np.ndarray) -> np.ndarray:
        """Its values, or NaN to reject the point. Failures warn too, as samplers may hide them."""
        rejected = np.full(size, np.nan)
        if not np.isfinite(x).all():  # the sampler's own overflow, which is not the simulator's
            return rejected
        try:
            values = function(x)
        except InputError as error:
            if isinstance(error.__cause__, NUMERICAL):
                self._warn_once("rejected", f"{error} Such points are given no probability.")
                return rejected
            self._warn_once("failed", f"{error} Use no result that comes of this.")
            raise
        if np.isfinite(values).all():
            return values
        self._warn_once(
            "rejected",
            f"{who} gave NaN or infinity at {self.calls.where(x)}. Such points are given no "
            "probability, so make sure that they are impossible.",
        )
        return rejected

    def _warn_once(self, kind: str, message: str) -> None:
        if kind not in self.warned:
            self.warned.add(kind)
            warnings.warn(message, stacklevel=1)


def _dot_test(calls: _Calls) -> None:
    """Refuse an adjoint unless w . (J v) = (J^T w) . v, for random w and for v in each argument."""
    rng = np.random.default_rng(0)
    forward = partial(_or_nan, calls)
    for distance in NEAR, FAR:
        x = calls.example + distance * calls.sizes * rng.uniform(0.5, 1, calls.sizes.size)
        values = forward(x)
        if not np.isfinite(values).all():
            require(
                distance == FAR,
                f"The simulator {calls.name} fails just beside the example, at {calls.where(x)}, "
                "so its adjoint cannot be tested. Give an example well inside its range.",
            )
            return
        weights = rng.standard_normal(values.size)
        gradient = calls.gradient(x, weights)
        for number, part in enumerate(calls.parts, 1):
            for direction in adjoints.directions(calls.sizes, part, rng):
                claimed = gradient[part] @ direction[part]
                slope = adjoints.disagreement(forward, x, weights, direction, claimed)
                if slope is not None:
                    raise InputError(
                        f"The adjoint of {calls.name} fails the dot test in argument {number}, at "
                        f"{calls.where(x)}: it gives a slope of {claimed:.6g} where finite "
                        f"differences give {slope:.6g}. It must return the gradient of (weights * "
                        "simulator(...)).sum(). Check its sign, factors and transposes, or pass "
                        "finite_differences=True in its place."
                    )


def _or_nan(calls: _Calls, x: np.ndarray) -> np.ndarray:
    """The simulator's values, at a point of the dot test's own choosing that it may refuse."""
    try:
        return calls.forward(x)
    except InputError:
        return np.full(calls.shape, np.nan).ravel()
