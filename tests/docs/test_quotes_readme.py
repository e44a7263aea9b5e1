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
    assert set(numbers.query("verdict == 'differs'")["problem"]) > {"g02", "g03", "g11", "g12"}
    under_the_readings = table("appendix_c/verdict")["verdict"] == "differs"
    quoted(f"only {under_the_readings.sum()} numbers differ")


def test_the_claims():
    claims = table("ch07/claims")
    is_reading = claims["claim"].str.startswith("The selection rule, read as")
    counts = claims[~is_reading]["verdict"].value_counts()
    quoted(
        f"tests {counts.sum() + 1} claims",
        f"Of the other {counts.sum()}, {counts['holds']} hold, {counts['fails']} fails "
        f"and {counts['undecided']} is undecided",
    )
    whole, ties = claims[is_reading].itertuples()
    quoted(
        "the claim {}: EDPR reaches the optimum in {} of runs, against {}".format(
            whole.verdict, *re.findall(r"\d+\.\d %", whole.evidence)
        ),
        "it {}: {} with that rule and {} without".format(
            ties.verdict, *re.findall(r"\d+\.\d %", ties.evidence)
        ),
    )
    (rivals,) = claims[claims["claim"].str.contains("fewer evaluations")].itertuples()
    assert rivals.verdict == "holds"
    quoted("both are worse on " + re.search(r"both rivals on (.*?)\.", rivals.evidence)[1])
    (always,) = claims[claims["claim"].str.startswith("In most cases")].itertuples()
    assert always.verdict == "fails"
    quoted(re.search(r"\d+ of the \d+ cases", always.evidence)[0])


def test_the_winners():
    counts = table("ch07/winner_counts").query("table == 6.8")[["HEDSPR wins", "EDPR wins"]]
    printed, _, ours, beyond_chance = counts.to_numpy()
    quoted(
        "the thesis counts {} wins and {} losses".format(*printed),
        "HEDSPR wins on {} problems and loses on {}".format(*ours),
        "Only {} of the wins and {} of the losses".format(*beyond_chance),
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
