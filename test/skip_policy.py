"""A pytest plugin: tests skip for want of a system tool, except in CI, which must have them all."""

import os
import shutil
from pathlib import Path

import pytest

# launch_ros comes only with a ROS installation.
ALLOWED_IN_CI = "launch_ros"


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "needs(*tools): skip unless each command on PATH or absolute path exists"
    )


def pytest_collection_modifyitems(items):
    for item in items:
        tools = [tool for mark in item.iter_markers("needs") for tool in mark.args]
        if missing := [tool for tool in tools if not is_installed(tool)]:
            item.add_marker(pytest.mark.skip(reason=f"needs {', '.join(missing)}"))


def is_installed(tool):
    return Path(tool).exists() if Path(tool).is_absolute() else shutil.which(tool) is not None


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return fail_if_skipped_in_ci((yield))


def fail_if_skipped_in_ci(report):
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        *_, reason = report.longrepr
        if ALLOWED_IN_CI not in reason:
            report.outcome = "failed"
            report.longrepr = f"{reason}\nIn CI only tests that need {ALLOWED_IN_CI} may skip."
    return report
