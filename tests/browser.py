"""A real Chromium, and `pilewatch serve` as a process on loopback."""

import shutil
import subprocess
from contextlib import contextmanager

from harness import HOST

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


def served(site, *options, archive=None):
    """The address of the site's dashboard."""
    command = (*HOST, "serve", archive or site.archive, "--port", 0, *options)
    return (
        site.start(*command, stdout=subprocess.PIPE, text=True)
        .stdout.readline()
        .split()[-1]
        .split("?")[0]
    )
