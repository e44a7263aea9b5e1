"""Numbers that others published, exactly as printed. Nothing here is computed."""

from importlib.resources import files
from typing import Any

import pandas as pd

TABLES = ("6.2", "6.3", "6.4", "6.7", "6.8")
EVALUATION_TABLES = ("6.3", "6.8")  # the others are of objective values


def published_results(table: str) -> pd.DataFrame:
    """Table "6.2", "6.3", "6.4", "6.7" or "6.8" of the thesis, one number a row.

    `printed` is the text and `published` its value. The one correction is in Table 6.8, whose
    success rates for g01 to g08 are labelled as costs. Source: A. Menchaca Méndez, *Algoritmo
    híbrido para resolver problemas de optimización con restricciones*, CINVESTAV-IPN, 2008.
    """
    rows = all_published_results()
    return rows[rows["table"] == table].drop(columns="table").reset_index(drop=True)


def all_published_results() -> pd.DataFrame:
    """The five tables of `published_results` as one, with a column `table`."""
    rows = read_data("published_results.csv", dtype=str).rename(columns={"value": "printed"})
    return rows.assign(published=rows["printed"].astype(float))


def published_problems() -> pd.DataFrame:
    """Table 6.1 of the thesis."""
    return read_data("published_problems.csv")


def published_cec2006() -> pd.DataFrame:
    """Success rate and mean evaluations to success of two record holders on the 22 problems.

    `epsilon_de`: Takahama and Sakai, CEC 2006. `mcea`: Sun et al., Information Sciences, 2016,
    doi 10.1016/j.ins.2016.01.003, Table 5.
    """
    return read_data("published_cec2006.csv")


def read_data(name: str, **keywords: Any) -> pd.DataFrame:
    """One of the CSV files in `data/`."""
    with (files("thesis_book.results") / "data" / name).open(encoding="utf-8") as file:
        return pd.read_csv(file, **keywords)
