import subprocess
import sys

import pytest

pytest.importorskip("resource")

FILLING = """
import resource, sys
from pathlib import Path
import numpy as np
from geozoo.formats.lattice import Lattice
from geozoo.formats.volume_writer import Layout, Output, volume_writer

lines = np.mgrid[:20, :20]
lattice = Lattice(np.arange(20), np.arange(20), np.arange(400).reshape(20, 20), *25.0 * lines)
outputs = [Output("impedance", "Synthetic", "")]
resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
layout = Layout(lattice, lines)
try:
    with volume_writer(Path(sys.argv[1]), layout, np.arange(100.0), outputs) as files:
        files.write(np.s_[:1, :], {"impedance": np.ones((20, 100))})
except OSError as error:
    print(error.strerror)
"""


def test_a_disk_that_fills_under_hdf5_is_an_error_and_no_crash(tmp_path):
    command = [sys.executable, "-c", FILLING, tmp_path / "cube.nc"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "File too large\n", "")
