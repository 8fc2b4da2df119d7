"""The value of `dist`. A name that is near to one of ours often means another distribution, so few are suggested."""

from __future__ import annotations

import difflib
import re
from typing import Any, get_args

from pydantic import BeforeValidator

from psa.errors import Correction, listed, mistake
from psa.study.document import Scalar
from psa.study.fields import one_of
from psa.tabular.files import folded

# What other programs call ours, with the same arguments.
_SAME = {
    "exp": "exponential", "llogis": "loglogistic", "lnorm": "lognormal", "norm": "normal", "gaussian": "normal",
    "unif": "uniform", "weibullaft": "weibull", "betapert": "pert", "triangle": "triangular", "mvn": "mvnormal",
    "mvnorm": "mvnormal", "multivariatenormal": "mvnormal", "generalisedgamma": "gengamma",
    "generalizedgamma": "gengamma",
}  # fmt: skip
_OTHERS = ("normal", "lognormal", "logitnormal", "logistic", "loglogistic", "binomial", "genf", "tnormal", "lgamma")


def _meant(word: str, names: tuple[str, ...]) -> str | None:
    """A slip of the fingers leaves a name about as long. Words before or after it make another distribution."""
    if _SAME.get(word) in names:
        return _SAME[word]
    alike = {folded(name): name for name in names if abs(len(folded(name)) - len(word)) <= 1}
    close = difflib.get_close_matches(word, alike, n=1, cutoff=0.75)
    return alike[close[0]] if close and word not in _OTHERS else None


def distribution_name(choices: Any) -> BeforeValidator:
    """For a `Literal` of names. Case, spaces, hyphens and underscores do not matter."""
    names: tuple[str, ...] = get_args(choices)

    def read(value: object) -> object:
        if not isinstance(value, Scalar) or not value:
            return one_of(names, value)
        for name in names:
            if folded(name) == folded(value):
                return name
        remedy = f"Use one of {listed(names)}. Another distribution's arguments must be converted."
        if meant := _meant(re.sub(r"\W", "", folded(value)), names):
            remedy = Correction.of(str(value), meant)
        raise mistake(value.place, f"'{value[:50]}' is not one of the choices.", remedy)

    return BeforeValidator(read)
