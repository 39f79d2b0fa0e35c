"""The examples in the manual and in examples/ run, and the manual leaves nothing out."""

import doctest
import re
import runpy
from pathlib import Path

import pytest

import xvario
from xvario.estimators import ESTIMATORS
from xvario.models.term import FAMILIES

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page.read_text("utf-8") for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}

pytestmark = pytest.mark.filterwarnings("ignore::xvario.FitWarning")


@pytest.fixture(autouse=True)
def without_families_that_a_page_declares():
    before = dict(FAMILIES)
    yield
    FAMILIES.clear()
    FAMILIES.update(before)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "```python" in text])
def test_the_code_in_a_page_runs(page):
    namespace = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL)), namespace)
    assert "xvario" in namespace


@pytest.mark.filterwarnings("error::xvario.FitWarning")
@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "```pycon" in text])
def test_a_page_shows_what_its_code_prints(page):
    text = re.sub(r"^```.*", "", PAGES[page], flags=re.MULTILINE)
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert (failed, attempted) == (0, PAGES[page].count(">>> "))


def test_the_manual_names_everything_public():
    assert [name for name in xvario.__all__ if f":: xvario.{name}" not in PAGES["api.md"]] == []
    assert [name for name in ESTIMATORS if f"| `{name}`" not in PAGES["estimators.md"]] == []
    assert [name for name in FAMILIES if f"| `{name}`" not in PAGES["models.md"]] == []


@pytest.mark.parametrize("name", ["coalash", "dem", "models", "study"])
def test_an_example_saves_its_picture(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000
