"""How many runs a problem each of chapter 7's experiments makes, and why.

Each size was fixed before its experiment was run, since adding runs until a test succeeds would
spoil the test. The reasons draw on chapter 6's runs and on smaller trials, whose seeds are also
the first seeds here.
"""

# EDPR and HEDSPR themselves, as in the thesis and in chapter 6.
FULL_RUNS = 100

# The least behind any claim. Over 22 problems it places a difference in the success rate to
# within about 3 runs in a hundred, and a gain must be 5 to count as considerable.
USUAL_RUNS = 30

# A difference that may lie close to that 5 needs the narrower interval of about 2.
CLOSE_CALL_RUNS = 60

# On g11 both algorithms succeed very seldom. If 3 runs in a thousand succeed, this many runs
# show a success 19 times in 20.
RARE_SUCCESS_RUNS = {"g11": 1_000}

# Here tuning seems to change HEDSPR's cost by 5 % or less, which 100 runs cannot show. On g24 the
# change is about 30 evaluations, and runs scatter by 300: 3,000 runs show that 9 times in 10.
SMALL_GAIN_RUNS = {"g15": 1_000, "g16": 1_000, "g24": 3_000}

# These explore questions that the thesis leaves open, and decide no claim.
SIMPLEX_POINTS_RUNS = 20
BOUND_RULE_RUNS = 6
OTHER_HEURISTICS_RUNS = 8
