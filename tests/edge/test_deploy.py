import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pilewatch
from pilewatch_edge.config import read_config

DEPLOY = Path(__file__).parents[2] / "deploy"


def test_the_examples_are_valid():
    assert [len(read_config(path).channel) for path in DEPLOY.glob("examples/edge-*.toml")] == [
        4,
        4,
    ]
    assert pilewatch.read_pile(DEPLOY / "examples/pile.toml").test.target_capacity == 2.5e6


def test_installing_twice_keeps_the_settings_and_changes_nothing(site):
    root = site.folder / "root"
    (root / "boot/firmware").mkdir(parents=True)
    (root / "boot/firmware/config.txt").write_text("[pi5]\narm_boost=1\n")
    shutil.copy(site.pile, site.rig)

    def install():
        for arguments in (["logger", site.rig], ["host"]):
            subprocess.run(
                [DEPLOY / "install.sh", *arguments],
                env=os.environ | {"ROOT": str(root)},
                check=True,
            )
        return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}

    first = install()
    site.config.write_text("changed since")
    assert install() == first
    assert (
        read_config(root / "var/lib/pilewatch-edge/edge.toml").key_file.stat().st_mode & 0o077 == 0
    )
    assert len(list(root.glob("etc/systemd/system/*.service"))) == 3


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")
@pytest.mark.parametrize("unit", sorted(path.name for path in DEPLOY.glob("*.service")))
def test_systemd_accepts_each_unit(tmp_path, unit):
    # It asks that the program exists.
    text = (
        (DEPLOY / unit).read_text().replace("/opt/pilewatch/bin", str(Path(sys.executable).parent))
    )
    (tmp_path / unit).write_text(text)
    done = subprocess.run(
        ["systemd-analyze", "verify", tmp_path / unit], capture_output=True, text=True, check=False
    )
    assert (done.returncode, unit in done.stderr) == (0, False), done.stderr
