"""No command loses another study's results, or one of its own inputs."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import psa
from psa.cli.commands import app
from psa.results import earlier
from psa.results.folder import Draft
from psa.results.status import read_status


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(file, price, **parameters):
    ends = {"Old": {"end": {"cost": 0, "qaly": 1}}, "New": {"end": {"cost": "price", "qaly": "1 + gain"}}}
    parameters |= {"price": price, "gain": {"dist": "uniform", "low": 0, "high": 1}}
    text = {"outcomes": {"cost": {}, "qaly": {}}, "parameters": parameters, "strategies": ends}
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text(json.dumps(text))
    return file


def run(file, **options):
    return psa.run(file, **{"out": "out", "draws": 20, "only": "cea"} | options)


def prices(pattern="out/earlier/*"):
    return sorted(pd.read_csv(each / "tables/base_case.csv")["cost"].max() for each in Path().glob(pattern))


def test_another_study_of_the_same_name_is_kept_whole(tmp_path):
    for file in (study("breast/model.yaml", 1), study("lung/model.yaml", 2)):
        done = CliRunner().invoke(app, ["run", str(tmp_path / file), "--only", "cea", "--draws", "20"])
    (kept,) = Path("outputs/model/earlier").iterdir()
    assert (done.exit_code, prices("outputs/model"), prices("outputs/model/earlier/*")) == (0, [2], [1])
    assert str(kept) in done.stderr
    assert tmp_path.name not in Path("outputs/model/manifest.json").read_text()
    assert CliRunner().invoke(app, ["report", str(kept)]).exit_code == 0


def test_the_same_study_edited_or_moved_keeps_nothing():
    run(study("a/model.yaml", 1))
    run(study("a/model.yaml", 2, more=3), draws=30, seed=5)
    run(shutil.move("a/model.yaml", "moved.yaml"))
    assert prices() == []


def test_a_loop_of_settings_is_kept_up_to_a_limit(monkeypatch, caplog):
    monkeypatch.setattr(earlier, "MAX_KEPT", 2)
    for price in (1, 1, 2, 3, 4):
        run(study("model.yaml", 9), set={"price": price})
    assert (prices(), prices("out")) == ([1, 2], [4])
    assert caplog.text.count("and not keep them") == 1
    run(study("other.yaml", 5))
    assert prices() == [1, 2, 4]


@pytest.mark.parametrize("status", ["incomplete", "complete"])
def test_a_stop_while_files_are_swapped_loses_nothing(status, monkeypatch):
    run(study("a.yaml", 1))
    record = Draft._record

    def stop(draft, manifest, now, files):
        if now == status:
            raise KeyboardInterrupt
        return record(draft, manifest, now, files)

    with monkeypatch.context() as patch:
        patch.setattr(Draft, "_record", stop)
        with pytest.raises(KeyboardInterrupt):
            run(study("b.yaml", 2))
    run("b.yaml")
    assert (prices(), prices("out")) == ([1], [2])


def test_a_released_folder_is_kept_from_another_study_only():
    shutil.copytree(Path(__file__).parent / "folders/format_1", "out")
    shutil.copytree("out", "same")
    run(json.loads(Path("out/manifest.json").read_text())["study"], out="same")
    assert not Path("same/earlier").exists()
    found = run(study("model.yaml", 1))
    assert read_status(found.folder / found.manifest["earlier"])["results"] == "complete"


def test_draws_and_diagrams_of_the_same_name_are_kept():
    for price, name in enumerate("ab", 1):
        psa.diagram(study(f"{name}/model.yaml", price), out="drawn")
        pd.DataFrame({"strategy": ["A", "B"], "cost": [0, price], "qaly": [1, 2]}).to_csv(f"{name}/x.csv", index=False)
        psa.analyse(f"{name}/x.csv", out="out", only="cea")
    assert prices() == [1]
    assert len(list(Path().glob("drawn/earlier/*/decision_tree.dot"))) == 1


@pytest.mark.parametrize("name", ["out/r/parameters.csv", "out/parameters.parquet", "linked.csv"])
def test_an_input_among_the_results_is_refused(name, monkeypatch):
    run(study("model.yaml", 1), for_r=True)
    os.link("out/r/parameters.csv", "linked.csv")
    second, out = psa.load(study("model.yaml", 1, old={"dist": "empirical", "file": name})), Path("out").absolute()
    if name.endswith(".csv"):
        monkeypatch.chdir("out")
    with pytest.raises(psa.InputError, match="is an input"):
        run(second, out=out)
    assert read_status(out)["results"] == "complete"


def test_draws_are_not_analysed_into_their_own_folder():
    run(study("model.yaml", 1))
    with pytest.raises(psa.InputError, match="is an input"):
        psa.analyse("out/outcomes.parquet", out="out")


def test_an_export_knows_its_inputs_by_any_name():
    pd.DataFrame({"x": [1, 2]}).to_excel("inputs.xlsx", index=False)
    os.link("inputs.xlsx", "linked.xlsx")
    os.link("inputs.xlsx", "model.xlsx.part")
    before, file = Path("inputs.xlsx").read_bytes(), study("m.yaml", 1, d={"dist": "empirical", "file": "inputs.xlsx"})
    with pytest.raises(psa.InputError, match="would replace"):
        psa.export(file, excel="linked.xlsx")
    psa.export(file, excel="model.xlsx")
    assert Path("inputs.xlsx").read_bytes() == Path("model.xlsx.part").read_bytes() == before
