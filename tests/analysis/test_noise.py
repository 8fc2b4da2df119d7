"""A patient's incremental benefit is a normal parameter plus normal noise, so both variances are known."""

import re

import pytest

import psa
from tests.studies import model


def run(patients, se=1, draws=1500):
    study = {"parameters": {"gain": {"dist": "normal", "mean": 0.5, "se": se}}}
    study["strategies"] = {"Old": {"end": {}}, "New": {"to": "M"}}
    noise = {"z": {"dist": "normal", "mean": 0, "se": 10}}
    return psa.run(
        model({"A": {"entry": {"x": "gain + z"}}}, study=study, patients=noise),
        draws=draws,
        patients=patients,
        only="cea",
    )


def test_noise_is_told_from_parameter_uncertainty_and_the_advice_holds():
    few = run(100)
    row = few.tables["noise"].iloc[0]
    assert row["patient_variance"] == pytest.approx(100, rel=0.02)
    assert (row["total_variance"], row["parameter_variance"]) == pytest.approx((2, 1), abs=0.2)
    (warning,) = few.warnings
    needed = int(re.search(r"About ([\d,]+) patients", warning)[1].replace(",", ""))
    assert needed == row["patients_needed"] == 2000  # At 1,000, noise is 8% of the EVPI of this normal benefit.
    enough = run(needed)
    assert enough.warnings == []
    assert enough.tables["noise"]["noise_share"].iloc[0] == pytest.approx(0.05 / 1.05, rel=0.15)  # 100 / 2,000 is 0.05.


def test_noise_that_hides_the_parameters_is_said_to():
    assert "Noise hides" in run(100, se=1e-3, draws=200).warnings[0]
