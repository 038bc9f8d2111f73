"""The manual and the notebooks run, and say what is so."""

import re
import shlex
import shutil

import jax
import matplotlib.pyplot as plt
import nbformat
import pytest
from helpers import ROOT, shared
from nbclient import NotebookClient

import experiments.reservoirs
import resjax
from resjax._files.options import Keys
from resjax.optimizers._methods import METHODS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", text_of(name), re.DOTALL)
    assert found
    return found


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["tutorial", "recipes"])
@pytest.mark.searches
@pytest.mark.slow
def test_commands(name, cli):
    if name == "tutorial":
        shutil.copy(shared("data/agency-formats/usgs-11176400-daily.rdb"), "gauge.rdb")
    for line in "".join(blocks(f"docs/{name}.md", "sh")).splitlines():
        quickly = ["--generations", 30] * (" recommend " in line)
        code, _, err = cli(*shlex.split(line)[1:], *quickly)
        assert code == 0, (line, err)


@pytest.mark.slow
def test_the_studies_of_the_recipes(tmp_path):
    (tmp_path / "data").symlink_to(shared("data"))
    results = []
    for text in blocks("docs/recipes.md", "toml"):
        (tmp_path / "study.toml").write_text(text)
        results.append(resjax.simulate(resjax.load_study("study.toml")))
    powell, shihmen, colorado = results
    assert "31 Jan      3,700 (23,313,829)  3,370 (0)  3,370 (0)" in repr(powell)
    assert "Mm3" not in repr(powell)
    assert powell.beside_observed.observed.iloc[1] == pytest.approx(7.5e6 * 1233.48e-6, rel=0.01)
    assert shihmen.objective == pytest.approx(
        resjax.simulate(experiments.reservoirs.shihmen(shared("data"))).objective, rel=0.01
    )
    assert colorado.series["Flaming Gorge.returned"].max() == pytest.approx(800 * 0.3048**3 * 31 * 0.0864)


@pytest.mark.parametrize("name", ["README.md", "docs/python.md"])
@pytest.mark.searches
@pytest.mark.slow
def test_python_examples(name):
    exec("\n".join(blocks(name, "python")), {})
    plt.close("all")


def test_the_study_in_the_manual(tmp_path):
    resjax.init(tmp_path).write_text(*blocks("docs/study-file.md", "toml"))
    assert resjax.load_study(tmp_path / "study.toml").demand["towns"].iloc[0] == pytest.approx(4 * 30 * 0.0864)


def test_every_key_setting_and_name_is_in_the_manual():
    def keys_of(kind):
        names = {field.alias or name for name, field in kind.model_fields.items()}
        return names.union(*map(keys_of, kind.__subclasses__()))

    resjax.Study  # noqa: B018  (loads the schema)
    code = " ".join(re.findall(r"`([^`\n]+)`", " ".join(map(text_of, PAGES))))
    settings = {name for defaults in METHODS.values() for name in defaults}
    assert (keys_of(Keys) - {"function"} | settings | set(resjax.__all__)) - set(re.findall(r"\w+", code)) == set()


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page)):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_notebooks_run_and_are_stored_without_output(path, monkeypatch):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", jax.config.jax_compilation_cache_dir)
    monkeypatch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    NotebookClient(notebook, timeout=600).execute()
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))
