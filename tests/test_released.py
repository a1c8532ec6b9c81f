"""What has been released keeps working. At each release the list grows, and no line ever leaves it."""

import pytest

from tests import surface


@pytest.mark.slow
def test_every_released_name_argument_flag_and_column_is_still_there():
    released = surface.released()
    assert "staff(target=0.9)" in released
    assert "Plan.prices(): extra_unit_hours" in released
    assert sorted(released - surface.today()) == []
