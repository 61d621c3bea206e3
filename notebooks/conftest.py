"""Settings for nbval, which compares a notebook's outputs with those that are stored in it."""

import os

import pytest

os.environ["QCIGV_PROGRESS"] = "0"


def pytest_collectstart(collector: pytest.Collector) -> None:
    """Warnings and notes on the stored runs depend on the machine, and make does not store them."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr",)
