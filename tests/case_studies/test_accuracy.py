import pandas as pd

from case_studies import accuracy as study
from case_studies.accuracy import tables
from case_studies.accuracy.scenarios import COVERAGE, REPORT, TUNING


def test_a_cell_holds_the_mean_and_its_monte_carlo_error():
    common = {"scenario": "hard | steps | z | 1000", "method": "default", "level": 0.1}
    results = pd.DataFrame(
        [common | {"FDR": fdr, "power": 0.5, "converged": fdr < 0.1} for fdr in (0.08, 0.12)]
    )
    text = "\n".join(tables.error_tables(results))
    assert "| steps | 1,000 | 0.100(20) / 0.500(0) |" in text
    assert "default 1 of 2" in text


def test_every_scenario_has_its_own_name():
    for scenarios in (TUNING, REPORT + COVERAGE):
        assert len({scenario.key for scenario in scenarios}) == len(scenarios)


def test_the_command_prints_every_method(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(study, "REPORT", [s for s in REPORT if s.group == "informative"][:1])
    monkeypatch.setattr(study, "COVERAGE", COVERAGE[:1])
    study.accuracy(replicates=8, out=tmp_path)
    printed = capsys.readouterr().out
    assert "| data | n | default | masked | BH | FDRreg | MLE | true lfdr |" in printed
    assert "Coverage of 95% intervals" in printed
