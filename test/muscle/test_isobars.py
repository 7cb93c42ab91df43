import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from muscle_trials import muscle_arm

from lissom_core.assembly import load_arm
from lissom_core.errors import InputError
from lissom_core.muscle.force_law import FestoLaw, force
from lissom_core.muscle.isobars import fit_isobars, load_isobars
from lissom_core.muscle.trial import step_response
from lissom_core.robot_file import load_robot, save_robot, with_values

EXAMPLE = Path(__file__).parents[2] / "examples" / "data" / "isobars.csv"
LAW = FestoLaw(0.15, 0.17)
PRESSURE, CONTRACTION = (
    grid.ravel() for grid in np.meshgrid(np.arange(1, 7) * 1e5, np.arange(0, 0.171, 0.01))
)
FORCE = force(LAW, CONTRACTION, PRESSURE)
HEADER = "pressure [bar],contraction [%],force [N]"


def write(path, header=HEADER, columns=(PRESSURE / 1e5, CONTRACTION * 100, FORCE)):
    np.savetxt(path, np.column_stack(columns), "%.6g", ",", header=header, comments="")
    return path


def test_the_fit_recovers_the_surface_between_the_isobars(tmp_path):
    fit = load_isobars(write(tmp_path / "muscle.csv"))
    between = np.linspace(0, 0.15, 61)
    for pressure in (1.5e5, 3.5e5, 5.5e5):
        assert force(fit, between, pressure) == pytest.approx(force(LAW, between, pressure), abs=2)
    assert fit.rms_error < 1


def test_the_reported_error_is_the_scatter_of_a_hysteresis_loop():
    taut = FORCE > 10
    loop = np.concatenate([FORCE[taut] + 6, FORCE[taut] - 6])
    fit = fit_isobars(np.tile(PRESSURE[taut], 2), np.tile(CONTRACTION[taut], 2), loop, "loop")
    assert fit.rms_error == pytest.approx(6, abs=0.2)
    assert "error 6.0" in fit.describe()


def test_a_force_that_is_not_linear_in_pressure_is_followed():
    bent = force(LAW, CONTRACTION, 6e5 * (PRESSURE / 6e5) ** 0.8)
    assert fit_isobars(PRESSURE, CONTRACTION, bent, "bent").rms_error < 1.5


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.integers(15, 60))
def test_few_noisy_points_still_give_a_muscle(seed, count):
    random = np.random.default_rng(seed)
    rows = random.choice(np.flatnonzero(FORCE > 0), count)
    noisy = FORCE[rows] + random.normal(0, 15, count)
    fit = fit_isobars(PRESSURE[rows], CONTRACTION[rows], noisy, "noisy")
    pressures = np.linspace(0, fit.top_pressure, 13)
    surface = np.array([force(fit, np.linspace(-0.02, 0.25, 50), p) for p in pressures])
    assert np.diff(surface, axis=0).min() >= 0 and np.diff(surface, axis=1).max() <= 1e-9


def test_an_arm_runs_on_its_isobars_and_reports_the_fit():
    arm = muscle_arm({"muscles.isobars": str(EXAMPLE)})
    assert "N RMS" in arm.summary()[0]
    assert arm.statics.lone_limits()[0] > muscle_arm().statics.lone_limits()[0] + 0.02
    response = step_response(arm, 2, np.radians(15))
    assert response.overshoot < 0.05 and response.settling_time < 1


def test_valves_far_above_the_measured_pressures_are_refused():
    arm = muscle_arm({"muscles.isobars": str(EXAMPLE), "valves.max_pressure_bar": 8})
    with pytest.raises(InputError, match=r"measured up to 6 bar.*max_pressure_bar"):
        arm.summary()


def test_the_path_follows_the_robot_file_wherever_it_is_saved(tmp_path, monkeypatch):
    for folder in ("lab", "fits/today"):
        (tmp_path / folder).mkdir(parents=True)
    csv = write(tmp_path / "lab" / "muscle.csv")
    monkeypatch.chdir(tmp_path)
    save_robot(muscle_arm({"muscles.isobars": str(csv)}).robot, Path("lab/arm.yaml"))
    assert "isobars: muscle.csv" in Path("lab/arm.yaml").read_text()
    save_robot(with_values(load_robot("lab/arm.yaml"), {"payload": 1}), Path("fits/today/arm.yaml"))
    monkeypatch.chdir("fits")
    assert "muscle.csv" in load_arm("today/arm.yaml").summary()[0]


def test_an_edited_file_is_read_again(tmp_path):
    path = write(tmp_path / "muscle.csv")
    before = force(load_isobars(path), np.zeros(1), 6e5)
    os.utime(write(path, columns=(PRESSURE / 1e5, CONTRACTION * 100, 2 * FORCE)), (1, 1))
    assert force(load_isobars(path), np.zeros(1), 6e5) == pytest.approx(2 * before, rel=1e-3)


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        ("pressure,contraction,force", (PRESSURE / 1e5, CONTRACTION, FORCE), r"pressure \[bar\]"),
        ("pressure,contraction,force", (PRESSURE, 100 * CONTRACTION, FORCE), r"row 8.*\[%\]"),
        ("pressure,contraction,force", (0 * PRESSURE + 6e5, CONTRACTION, FORCE), "two or more"),
        ("pressure,contraction,force", (PRESSURE, CONTRACTION, -FORCE), "positive force"),
        ("pressure,contraction,force", (PRESSURE, -CONTRACTION, FORCE), "their signs"),
        ("pressure,length,force", (PRESSURE, CONTRACTION, FORCE), "no column `contraction`"),
    ],
)
def test_a_table_that_is_no_muscle_is_refused(tmp_path, header, columns, words):
    with pytest.raises(InputError, match=words) as refusal:
        load_isobars(write(tmp_path / "muscle.csv", header, columns))
    assert "muscle.csv" in str(refusal.value) and "--column" not in str(refusal.value)


def test_a_missing_file_names_its_key(tmp_path):
    with pytest.raises(InputError, match=r"muscles\.isobars"):
        load_isobars(tmp_path / "absent.csv")
