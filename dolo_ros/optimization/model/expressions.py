"""Checks on what a model's function writes in CVXPY, made as it runs so that an error can name the line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import MulExpression
from scipy import sparse

from dolo_ros.common.errors import InputError, InputWarning
from dolo_ros.optimization.model.formula import nodes
from dolo_ros.optimization.model.hints import BRANCH, NO_VALUE, PRODUCT
from dolo_ros.optimization.model.source import caller

Expression = Any  # CVXPY's
LONGEST_QUOTE = 200  # characters of an expression, so that the advice after it is still seen


@contextmanager
def no_silent_slips(file: str) -> Iterator[None]:
    """CVXPY takes any expression for true, and `*` for a matrix product. Either would quietly change the problem."""

    def truth(_: Expression) -> bool:
        asked_in = sys._getframe(1).f_code.co_filename
        if asked_in == file:
            raise InputError(BRANCH)
        return True

    needs_patch = not hasattr(cp.Expression, "__bool__")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", PRODUCT)
        if needs_patch:
            cp.Expression.__bool__ = truth
        try:
            yield
        finally:
            if needs_patch:
                del cp.Expression.__bool__


def numbers_in(expression: Expression) -> list[Any]:
    values = (constant.value for constant in expression.constants())
    return [value.data if sparse.issparse(value) else np.asarray(value) for value in values]


def need_plain_numbers(expression: Expression) -> None:
    if not all(np.isfinite(each).all() for each in numbers_in(expression)):
        hint = f"Where there is no bound, leave it out. {NO_VALUE}, so do not use its `value`"
        raise InputError(f"this holds a number that is NaN or infinite. {hint}")
    for node in nodes(expression):
        for setting in node.get_data() or ():
            if isinstance(setting, cp.Expression) and setting.parameters():
                name = setting.parameters()[0].name()
                raise InputError(
                    f"the input {name!r} changes, so it cannot be an exponent, or a setting such as cp.huber's M. "
                    "Make it a constant, or give the whole power as an input"
                )


def need_convex(is_convex: bool, complaint: str, expression: Expression) -> None:
    if not is_convex:
        quote = str(expression)[:LONGEST_QUOTE]
        raise InputError(f"{complaint}, by CVXPY's rules: {quote}{_advice_on(expression)}")


def _advice_on(expression: Expression) -> str:
    """For the usual ways in which a convex function is written so that CVXPY cannot tell."""
    power = type(cp.sqrt(1))
    for node in nodes(expression):
        if isinstance(node, MulExpression) and all(factor.variables() for factor in node.args):
            return (
                ". Decisions cannot multiply each other; for a square, write cp.square, cp.sum_squares or cp.quad_form"
            )
        if isinstance(node, power) and node.args[0].is_convex() and not node.args[0].is_affine():
            return ". For a length, write cp.norm"
    for parameter in expression.parameters():
        if not (parameter.is_nonneg() or parameter.is_nonpos()):
            return f". If the input {parameter.name()!r} is never negative, ask for it with nonneg=True"
    return ""


def note_if_slow(expression: Expression) -> None:
    """The answer is still right, so this is not one of the warnings that the verdict counts."""
    if expression.parameters() and not expression.is_dpp():
        text = (
            f"{caller()}: this is compiled again whenever an input changes, which is slow. To keep CVXPY's DPP rules, "
            "give a product, quotient or power of changing inputs as one input, and write w * cp.square(x - a) as "
            "w * cp.square(x) - 2 * wa * x"
        )
        warnings.warn(text, InputWarning, stacklevel=1)
