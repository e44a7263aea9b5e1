"""iohinspector's analyses of an export whose runs start infeasible, or stay so."""

import numpy as np
import pandas as pd
import pytest

from thesis_tools.evaluation.trace import Trace
from thesis_tools.reporting.ioh import export_ioh

NEVER_FEASIBLE = [(1, 0.5, 3.0), (50, 0.1, 1.0)]
HISTORIES = [  # of (evaluations, f, violation)
    [(1, 0.0, 2.0), (10, 100.0, 0.0), (40, 1.0, 0.0)],
    NEVER_FEASIBLE,
    NEVER_FEASIBLE,
    [(1, 100.0, 0.0), (20, 10.0, 0.0)],
]
RUNS = pd.DataFrame(
    {"problem": "p", "algorithm": "a", "dimension": 2, "evaluations": 100}
    | {"trace": Trace(*map(np.array, zip(*history, strict=True)))}
    for history in HISTORIES
)


@pytest.fixture
def iohinspector():
    return pytest.importorskip("iohinspector")


def load(iohinspector, folder):
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    return manager.load(include_meta_data=True)


def test_running_times_count_an_infeasible_run_as_a_failure(iohinspector, tmp_path):
    data = load(iohinspector, export_ioh(RUNS, tmp_path))
    ends = iohinspector.metrics.aggregate_running_time(data, eval_max=100).iloc[[0, -1]]
    assert ends.raw_y.tolist() == pytest.approx([1, 100])
    assert ends.success_ratio.tolist() == [1 / 4, 2 / 4]
    assert ends.ERT.iloc[0] == 40 + 3 * 100


def test_areas_give_an_infeasible_run_nothing(iohinspector, tmp_path):
    data = load(iohinspector, export_ioh(RUNS, tmp_path, infeasible=np.inf))
    shares = iohinspector.metrics.transform_fval(data, lb=1, ub=100)
    area = iohinspector.metrics.get_aocc(shares, eval_max=100).AOCC.item()
    assert area == pytest.approx((0.6 * 1 + 0 + 0 + 0.8 * 0.5) / 4)


def test_an_ecdf_can_be_made_from_the_documented_columns(iohinspector, tmp_path):
    data = load(iohinspector, export_ioh(RUNS, tmp_path, infeasible=np.inf))
    data = data.select("data_id", "algorithm_name", "evaluations", "raw_y")
    ecdf = iohinspector.metrics.get_data_ecdf(data, f_min=1, f_max=100, eval_values=[10, 20, 40])
    assert ecdf.eaf.tolist() == pytest.approx([0, 0.5 / 4, 1.5 / 4])


@pytest.mark.parametrize("infeasible", [1e9, -np.inf, None, "inf"])
def test_nothing_that_looks_like_a_result_may_stand_for_infeasible(infeasible, tmp_path):
    with pytest.raises(ValueError, match="nan or inf"):
        export_ioh(RUNS, tmp_path, infeasible=infeasible)
