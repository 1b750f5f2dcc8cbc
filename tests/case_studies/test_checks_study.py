import pandas as pd

from case_studies import checks as study
from case_studies.checks.cases import FAULTY, SOUND


def test_every_case_has_its_own_name_and_a_complete_table():
    cases = [*SOUND, *FAULTY]
    assert len({case.key for case in cases}) == len(cases)
    assert all(case.sample(400, 0)["y"].nunique() > 1 for case in cases)


def test_rates_are_shares_of_data_sets_and_harmless_drifts_are_left_out():
    rows = [
        *(("sound | noise", name, 0.0) for name in ("", "", "", "null_misfit")),
        *(("drift | mean", *seen) for seen in [("null_varies", 0.5), ("", 0.3), ("", 0.1)]),
    ]
    text = study.report(pd.DataFrame(rows, columns=["case", "serious", "false"]).assign(rows=400))
    assert "| noise | 25% | 0.00 | `null_misfit` |" in text
    assert "| drift: mean | 33% | 0.30 | `null_varies` |" in text
    assert "the stated null | 50.0% of 2 |" in text
    assert "| `null_misfit` | 25.0% of 4 |" in text


def test_the_command_fits_each_case(tmp_path, capsys, monkeypatch):
    kept = ("sound | ordinary signals", "wrong column | absolute values")
    monkeypatch.setattr(study, "_CASES", {key: study._CASES[key] for key in kept})
    monkeypatch.setattr(study, "SIZES", (2_000,))
    study.checks(replicates=1, out=tmp_path)
    printed = capsys.readouterr().out
    assert "| ordinary signals | 0% |" in printed
    assert "| wrong column: absolute values | 100% | 0.00 | `refusal` |" in printed
