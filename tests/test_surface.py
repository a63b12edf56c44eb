from scripts import surface


def test_nothing_released_has_gone():
    assert not surface.released() - surface.current()


def test_nothing_becomes_public_unnoticed():
    assert not surface.current() - surface.released(), "If meant, run python -m scripts.surface"
