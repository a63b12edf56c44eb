import numpy as np
import segyio

from geozoo.formats.ibm_floats import from_ibm


def test_known_words():
    words = np.array([0xC276A000, 0x41100000, 0x42010000, 0, 0x7FFFFFFF], ">u4")
    assert from_ibm(words).tolist() == [-118.625, 1.0, 1.0, 0.0, np.inf]


def test_samples_are_decoded_as_segyio_decodes_them(tmp_path):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((1, 500)) * 10.0 ** rng.uniform(-30, 30, 500)
    path = tmp_path / "ibm.sgy"
    segyio.tools.from_array2D(str(path), values.astype(np.float32), format=1)
    words = np.fromfile(path, ">u4", offset=3600 + 240)
    with segyio.open(path, ignore_geometry=True) as file:
        assert np.array_equal(from_ibm(words), file.trace[0])
