"""Model JSON that Python itself cannot hold."""

import pytest

import xvario


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[" * 100_000, "nested too deeply"),
        ('{"version": 1, "structures": [], "nugget": ' + "9" * 309 + "}", "too large"),
        ('{"version": 1, "structures": [], "nugget": ' + "9" * 5000 + "}", "too large"),
        ('{"version": 1, "structures": [], "nugget": 1e999}', "finite"),
    ],
    ids=["deep", "huge", "endless", "infinite"],
)
def test_the_cause_is_named(text, cause):
    with pytest.raises(ValueError, match=cause):
        xvario.Model.from_json(text)
