"""From a filled-in sheet to findings, and from a plan to the power of its tests.

Each term is tested against the noise of its own *stratum*. Say that four bakes hold two cakes each. The oven's
heat changes only between bakes, and the recipe within them:

    bake     1    1    2    2    3    3    4    4
    Heat     -    -    +    +    -    -    +    +
    Recipe   -    +    -    +    -    +    -    +

The bakes have 3 degrees of freedom: 1 for Heat, and 2 for the error that tests it. The 4 within bakes go to
Recipe, Heat:Recipe and 2 for their error. Plain blocks are a stratum too, but one that tests nothing.

`results.analyse` takes a response through these steps, and each value holds the one before it:

    Model    fittable_terms   which terms the runs can fit, and in which stratum; no response yet
    Matrix   matrix           their columns, those of curvature and covariates, and regressions beside blocks
    Fitted   fitting          `estimates` and errors: by least squares, `reml` or a `logistic` fit
    Judged   judging          which terms are active, by their own tests or by `lenth`
    Chosen   modelling        the model that is reported, which may take more fits, and a `reduction` by `selection`
    Results  results          all this for one response, on the scale of its `transforms`

`result_rows`, `coefficients`, `prediction`, `best_settings` and `cautions` read their answers from those values.
`goals` and `goal_limits` say what is best, and `goal_search` finds it. A model with squares takes the same steps:
`surface_screens` reduces one that the runs cannot fit whole, and `surface_shape` says if it has a peak.
`power` works out the same tests for a plan that has no results yet.
"""
