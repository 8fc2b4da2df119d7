"""The machine's arithmetic is NumPy's, on awkward numbers too."""

import itertools

import numpy as np
import pytest
from numba.types import ExternalFunction

from psa.codegen.vector_math import FUNCTIONS
from psa.errors import Place
from psa.evaluators.microsim.assembler import Assembler
from psa.formula.graph import Varies, apply, look_up, variable
from psa.formula.lookup import Lookup
from psa.formula.operations import OPERATIONS
from psa.kernels import interpreter

NUMBERS = [np.nan, -np.inf, -2.5, -1.0, 0.0, 1e-20, 0.3, 1 - 1e-16, 1.0, 2 + 1e-10, 7.0, 800.0, np.inf]
VARIABLES = [variable(name, Varies.PATIENT) for name in "abc"]
ARITY = dict.fromkeys(["add", "subtract", "multiply", "divide", "power", "mod", "min", "max", "<", "<=", "==", "!="], 2)
ARITY |= dict.fromkeys(["gate", "require", "gamma_hazard"], 2) | {"where": 3, "outside": 3, "betainc": 3}


def run(node, rows):
    out = Assembler(dict(zip(VARIABLES, range(3), strict=True)), 3)
    start, result = out.begin(), out.value(node)
    code, tables = out.finish()
    for row in rows:
        memory = np.array([*row, *[np.nan] * out.size])
        interpreter.execute(code, start, memory, tables)
        yield memory[result]


@pytest.mark.parametrize("op", sorted(set(OPERATIONS) - {"gammainc", "gammaln"}))  # Only a workbook has those.
def test_operation(op):
    rows = np.array(list(itertools.product(NUMBERS, repeat=ARITY.get(op, 1))))
    with np.errstate(all="ignore"):
        expected = OPERATIONS[op](*rows.T)
    np.testing.assert_allclose(list(run(apply(op, *VARIABLES[: rows.shape[1]]), rows)), expected, rtol=1e-14)


def test_it_shares_no_name_of_a_function_with_generated_code():
    symbols = {each.symbol for each in vars(interpreter).values() if isinstance(each, ExternalFunction)}
    assert symbols
    assert symbols.isdisjoint(FUNCTIONS)


@pytest.mark.parametrize(("linear", "hold"), list(itertools.product([False, True], repeat=2)))
def test_look_up(linear, hold):
    table = Lookup("t", Place(), np.array([0.0, 1, 2, 7]), np.array([5.0, 3, 8, -1]), linear, hold)
    keys = np.array([*NUMBERS, -1e-10, 1.5, 11.9, 12 - 1e-10, 12])
    np.testing.assert_allclose(list(run(look_up(table, VARIABLES[0]), keys[:, None])), table(keys), rtol=1e-14)
