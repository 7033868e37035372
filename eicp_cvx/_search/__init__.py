"""Search: from the starts to the best judged point and its status. And the public entry points.

search      for each start: descend, judge, and keep the best
instance    a user's model, read once, and the splits that suit it
plan        how many starts to take, and of which kind
starts      where to begin, with `bend` and `region` for points that come from the model
runner      one start, from its first step to its judged end, with `watch` and `recording`
run         the record of that
escape      going on from a critical point that is no minimum
follow      going on along a curve that DCA has run off
integers    from the end of a descent to exact integers, with `lattice` and `flips`
finish      the last efforts on the best run, which `measure` puts before the judge
status      the one place where a status is made

`dca`, `steps` and `check` are public. `probes` serves `check`, and `textbook` shows a subproblem.
"""
