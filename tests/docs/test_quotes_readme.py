"""The README quotes the committed verdict and claims."""

import re
from functools import partial

from quotes import ROOT, assert_quoted, table

quoted = partial(assert_quoted, "README.md")


def test_the_verdict():
    numbers = table("ch06/verdict").dropna(subset="published")
    counts = numbers["verdict"].value_counts()
    quoted(
        f"the {len(numbers):,} numbers",
        f"{counts['agrees']:,} agree within chance, {counts['differs']} differ, "
        f"and {counts['untestable']} cannot be tested",
    )
    differing = set(numbers.query("verdict == 'differs'")["problem"])
    assert differing > (large := {"g02", "g03", "g11", "g12"})
    quoted(f"{len(differing - large)} more problems")


def test_the_claims():
    claims = table("ch07/claims")
    counts = claims["verdict"].value_counts()
    quoted(
        f"tests {len(claims)} claims",
        f"{counts['holds']} hold, {counts['fails']} fail, "
        f"and our runs cannot decide {counts['undecided']}",
    )
    (ties,) = claims[claims["claim"].str.contains("tie rule")].itertuples()
    quoted(
        f"central claim {ties.verdict}", re.search(r"EDPR reaches .*? without", ties.evidence)[0]
    )
    (rivals,) = claims[claims["claim"].str.contains("fewer evaluations")].itertuples()
    assert rivals.verdict == "holds"


def test_the_winners():
    counts = table("ch07/winner_counts").query("table == 6.8")[["HEDSPR wins", "EDPR wins"]]
    printed, _, ours, beyond_chance = counts.to_numpy()
    quoted(
        "EDPR on {} problems and losing on {}".format(*printed),
        "We count {} and {}, of which {} and {} are beyond chance".format(*ours, *beyond_chance),
    )


def test_the_benchmarks_are_those_of_the_page_on_performance():
    """`make bench` measures these, so no table of a notebook holds them."""
    page = (ROOT / "docs/performance.md").read_text(encoding="utf-8")

    def row(label):
        return (
            re.search(rf"^\| {re.escape(label)} \|(.*)\|$", page, re.M)[1]
            .replace(" ", "")
            .split("|")
        )

    _, auto, pycma, *_ = row("all, of 60")
    quoted(
        f"EDPR is {row('pygmo (C++)')[-1]} times faster",
        "in every run, in {} evaluations".format(row("the thesis's 22")[1]),
        f"succeeds in {auto} of 60 runs, and pycma's CMA-ES in {pycma}",
    )
