"""Runs the tests in web/test, which are written for Node's own runner."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


def assert_passes(web, name, **settings):
    environment = os.environ | {"PYTHON": sys.executable, **settings}
    words = ["node", "--test", "--test-reporter=spec", f"test/{name}.test.js"]
    assert subprocess.run(words, cwd=web, env=environment, timeout=600).returncode == 0


def test_the_packed_package(web):
    assert_passes(web, "package")


def test_the_element_in_chromium(web, chromium):
    assert_passes(web, "element", CHROMIUM=chromium)


def test_the_viewer_in_chromium(web, chromium):
    assert_passes(web, "viewer", CHROMIUM=chromium)
