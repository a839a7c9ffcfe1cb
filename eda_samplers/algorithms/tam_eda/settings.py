"""The default's constants, by part. D is the dimension, and lengths are shares of each parameter's range.

Unless a comment gives a source, a value was tuned on BBOB's instances 1 to 10. A `PerDimension` pair (a, b)
stands for a D + b.
"""

from dataclasses import dataclass

PerDimension = tuple[float, float]


def scaled(setting: PerDimension, dimension: int) -> float:
    return setting[0] * dimension + setting[1]


@dataclass(frozen=True)
class SurveySettings:
    """Tuned on the real problems of `examples/benchmarks/real.py`."""

    opening: int = 5  # results before the first model
    covering_choice: int = 16  # candidates for each point until then
    covered: int = 64  # with more points than this, uniform draws cover as well
    # What bounds the cost, which is cubic in the results modelled.
    latest: int = 200
    best: int = 50
    constraints: int = 50
    batch: int = 32  # points of one `ask`; the rest come from the runs
    pending: int = 64
    # The EDA that searches the model.
    parents: int = 4
    uniform_draws: int = 250
    first_draws: int = 200
    later_draws: int = 100
    kept: int = 8
    gated: int = 100  # the most draws of a round that `allowed` is asked about
    widths: tuple[float, ...] = (0.3, 0.1, 0.03)
    moved: float = 0.5  # the share of coordinates that a draw changes
    cells: float = 0.5  # a discrete parameter's steps are at least so wide
    boldness: float = 2.0  # times the model's deviation; plain expected improvement settles too early
    noisy_boldness: float = 2.2
    negligible_noise: float = 1e-3  # a variance, as a share of the results'
    caution: float = 0.5  # deviations that count against a recommended point


@dataclass(frozen=True)
class TurnSettings:
    opening: PerDimension = (2, 15)  # results that the survey has to itself
    per_category: float = 1
    longest_opening: float = 60
    first_share: float = 0.5
    fading: float = 0.7  # after each of its points that is not the best so far
    faded: float = 0.05
    discrete_share: float = 0.8  # its least share if all parameters are discrete, which runs search poorly
    discrete_power: float = 0.5
    last_result: int = 200  # it has no turn after that
    last_recommended: int = 260
    most_dimensions: int = 30  # in more, so few results say little of the whole box


@dataclass(frozen=True)
class ReplaySettings:
    rounds: int = 120  # each costs a fit of the surrogate
    work: float = 50_000  # so there are at most this many over D^2
    growth: float = 1.03  # of each part over the one after it
    runs: int = 20


@dataclass(frozen=True)
class FocusSettings:
    spreads: float = 4  # the side of the box that the search begins in
    extent: float = 1.2  # over that of some points inside the rules
    vast: float = 200  # times the size of x0: a range that says nothing of the parameter's scale
    share_of_size: float = 0.5  # the spread that is then assumed
    size_of_zero: float = 10  # zero has no size, and is the usual guess of one who has none
    smallest: float = 1e-9  # leaves a run a few digits to work with


@dataclass(frozen=True)
class PenaltySettings:
    ratio: float = 100  # over the median of the values below it
    memory: int = 200
    most: int = 4  # different penalties


@dataclass(frozen=True)
class ScheduleSettings:
    first_width: float = 0.2  # of the first narrow run, which should see most of the box
    restart_width: float = 0.1  # later ones should stay in the basin that they start in
    refining_width: float = 0.01  # around a best point that no run found
    wide_width: float = 0.15
    narrow_margin: float = 0.1  # starts keep this far from the bounds
    central_margin: float = 0.35  # and this far, if the run is to see the whole box
    region_draws: int = 16  # inside rules, the mean of so many draws stands in for the centre
    population_factor: float = 2.5  # the first wide run's generation, over CMA-ES's 4 + 3 ln D
    noisy_population_factor: float = 1.3  # under noise the survey has done the wide looking
    noisy_width: float = 0.06  # and a wide run starts where the minimum seems to be
    doublings: int = 4  # of that generation, one for each wide run
    first_descents: float = 2.5  # narrow runs that cost as much as so many of the longest come before a wide one
    spare_descents: float = 5  # later, narrow runs get that many, and this share of what wide ones got:
    narrow_share: float = 0.5
    fit_runs: int = 10  # a fit from residuals descends so fast that it gets this many narrow runs first
    fit_ratio: float = 4  # and then this many evaluations for each in a wide run
    far: float = 50  # an outside point is in another basin beyond so many of the run's widths


@dataclass(frozen=True)
class RunSettings:
    least_window: int = 16  # the surrogate's points: half as many again as a quadratic needs, but at least
    window_per_dimension: int = 6
    costly_window: int = 300  # beyond this, the cubic cost of a fit allows only 2.5 D, and at most D + 500
    largest_surplus: int = 500
    windows_kept: int = 3  # in the archive, to choose the nearest points from
    indicators: int = 200  # categories that the surrogate can tell apart
    least_fitted: int = 3
    largest_constraint: float = 1e150  # its square must not overflow
    condition: float = 1e14  # of a shape: what double precision can still invert
    least_size: float = 1e-13  # below it, points differ by rounding


@dataclass(frozen=True)
class NarrowSettings:
    opening: PerDimension = (1, 3)  # points before the first model: a plane and a bowl
    categories: PerDimension = (5, 10)  # the most categories that the opening waits to see
    failures: PerDimension = (3, 10)  # results without two successes, before the run gives up
    # The draws that go with a step: min(D^2 / 250, D / 3) - 0.2, so that a costly fit serves more points.
    draws_by_square: float = 250
    draws_by_dimension: float = 3
    draws_offset: float = 0.2
    most_draws: int = 3  # times as many, while steps fail or once the run is
    old: float = 60  # evaluations per dimension old
    screened: int = 8  # draws that the surrogate ranks for each one that is evaluated
    screening_work: int = 20_000_000  # the most numbers that such a ranking may touch
    # The width: a success rule like Rechenberg's, against the elite's median.
    success_share: float = 0.25
    width_rate: float = 0.1  # for each draw
    narrowest: float = 0.7
    widest: float = 5
    widest_in_batches: float = 1.4  # a batch that replaces the whole elite passes its width on to the next model
    # The trust region, in typical lengths of a draw. Gauss-Newton steps get the textbook factors 2 and 1/2.
    least_radius: float = 0.05
    largest_radius: float = 4
    radius_factors: tuple[float, float] = (1.7, 0.7)
    fit_radius_factors: tuple[float, float] = (2, 0.5)
    repeat_factor: float = 0.8  # after a step that would repeat a point
    repeat_distance: float = 1e-2  # squared, as a share of the step's squared length
    least_step: float = 1e-14  # squared
    touching: float = 1e-9  # a step that ends this near to a rule was cut short by it
    compared_pending: int = 64
    compared_latest: int = 3
    late_rank: int = 2  # while points are out, a step is older than the best results, and need only beat the third
    jitter: float = 1e-7  # so that two optimizers with the same results never propose the same step
    refined_up_to: int = 30  # dimensions; each Newton round factorizes a matrix
    # How far inside the predicted constraints a step stays, in units of their spread.
    first_margin: float = 1e-2
    margin_factors: tuple[float, float] = (5, 0.5)  # after an infeasible step, and after a feasible one
    margin_limits: tuple[float, float] = (1e-8, 0.3)
    # The shape's learning rates, for each result. At first the elite is the opening sample, and its shape is noise.
    young: float = 20  # evaluations per dimension
    young_rate: float = 0.005
    shape_rate: float = 0.035
    shape_dimension: float = 10  # beyond it, the rate falls as 1 / D
    largest_rate: float = 0.5
    curvature_rate: float = 0.05  # toward the inverse of the surrogate's Hessian
    fit_curvature_rate: float = 0.02
    curvature_dimension: float = 20
    largest_pull: float = 0.2
    flattest: float = 1e-3  # a smaller share of the largest curvature is not trusted
    category_floor: float = 0.2  # the uniform share in an undecided category's distribution
    # The surrogate's weight on its quadratic part: 0.6 D^2 within limits.
    quadratic_weight: float = 0.6
    quadratic_limits: tuple[float, float] = (60, 400)
    large_residuals: float = 1.1  # an elite whose sums are within this factor is near a minimum that is not zero
    # The end. A sum of squares has no offset, so its last digits are not worth evaluations.
    tolerance: float = 1e-12
    fit_tolerance: float = 1e-7
    least_progress: float = 10  # tolerances
    patience: PerDimension = (20, 20)
    fit_patience: PerDimension = (8, 20)
    error_memory: PerDimension = (6, 20)  # draws over which the surrogate's rank error is averaged
    rough_error: float = 0.25  # anything smooth is more predictable than this
    # at these sizes. In many dimensions a run shrinks so slowly that waiting costs more than a wrong verdict.
    rough_sizes: tuple[float, float] = (5e-4, 3e-3)
    rough_dimensions: tuple[float, float] = (10, 20)
    striding_radius: float = 0.5  # a run whose steps succeed at such a radius is getting somewhere
    hopeless: float = 1e-4  # the elite's spread, as a share of its distance from the best of all runs


@dataclass(frozen=True)
class ValleySettings:
    # Evaluations per dimension in a narrow run that is still going on: 3 D within limits, as a quadratic has D^2 / 2
    # terms, and a walk that begins before the surrogate knows them has to learn them again.
    after: float = 3
    after_limits: tuple[float, float] = (30, 60)
    least_dimension: int = 1
    largest_batch: float = 0.25  # points out at once, over D; a line search has work for only one
    probe: float = 1e-3  # its length, over the last step's
    rounding: float = 1e-11  # a probe must change the value by at least this share of it
    same_point: float = 1e-14
    longest_step: float = 10  # over the last one
    line_tries: int = 4
    line_factor: float = 4  # a try is at most so many times as long as the last, or its square times as short
    near: float = 1.5  # no new try that would be within this factor of the last
    least_bend: float = 0.1  # of the curvature expected along a step
    short_step: float = 0.02
    far_rounds: int = 3
    short_rounds: int = 3
    tolerance: float = 1e-13
    patience: PerDimension = (2, 10)  # other points asked for while it waits for a result


@dataclass(frozen=True)
class WideSettings:
    """The rates of the size and the shape are CMA-ES's, and stand in `wide.py` with their equations."""

    lighter_tails: float = 2  # times D times the dof; heavy tails would rank the draws by length, not direction
    most_fitted: int = 400
    quadratic_weight: float = 0.5
    noisy_smoothing: float = 0.5
    noisy_quadratic_weight: float = 20  # under noise the bowl is better known than any detail
    luck_fence: float = 1.5  # Tukey's: interquartile ranges below the lower quartile
    first_error: float = 0.3  # the share of pairs that the surrogate puts in the wrong order
    error_rate: float = 0.3
    error_sample: int = 100
    spare_share: float = 0.05  # of a generation that is evaluated, beyond the error
    least_share: float = 0.15
    least_evaluated: int = 3
    match: float = 1e-3  # a result this near to a draw, in widths, is that draw's
    category_floor: float = 0.02
    size_limits: tuple[float, float] = (1e-15, 0.5)
    stalled_path: float = 0.6  # a longer excess of the size's path stops the shape's
    least_variance: float = 0.4  # of an axis that one generation can leave
    patience: PerDimension = (2, 20)  # generations
    tolerance: float = 1e-13
    hopeless: float = 1e-2


@dataclass(frozen=True)
class MutationSettings:
    scan_share: float = 0.8  # of the points proposed, while a scan is on
    jump_share: float = 0.02
    neighbour_share: float = 0.15
    jump_scale: float = 0.6  # the paper's equation 4
    jump_decay: float = 3.5  # jumps use that schedule down to exp(-3.5)
    jump_dof: float = 4  # the paper's
    single_steps: float = 0.7  # of an integer's moves
    spare_neighbours: int = 4  # drawn for each one wanted, as many are known already
    settled_size: float = 1e-4  # a run this small has chosen its basin
    early_scan_dimension: int = 4  # in fewer dimensions, a descent is as quick
    early_scan_after: float = 4  # evaluations per dimension


@dataclass(frozen=True)
class ScanSettings:
    strict_test: tuple[int, float] = (6, 1e-6)  # tests to pass, and the interaction allowed, before a basin is known
    test: tuple[int, float] = (3, 0.02)
    test_patience: int = 9  # proposals for each test, which takes three if none is lost
    test_moves: tuple[float, float] = (0.1, 0.9)
    patience: PerDimension = (50, 20)
    least_gain: float = 1e-4  # of a coordinate's median height
    polish_every: int = 8  # rounds
    samples: int = 300  # for each coordinate
    outstanding: int = 255
    match: float = 1e-4  # a result this near to a mutant is that mutant's
    precision: float = 1e-11
    lopsided: float = 30  # the ratio of a valley's two sides
    ambition: float = 1e-3  # STEP's epsilon, as a share of the median height


@dataclass(frozen=True)
class NoiseSettings:
    ruling: float = 0.05  # noise rules once a repeat differs by this share of the best results' spread
    leaders: int = 10  # that spread is of at least so many
    closer: float = 0.5  # slighter noise is measured again when the spread has shrunk by this factor
    compared: int = 20  # pairs of replicates in one `tell`
    few_results: int = 200  # kept to find replicates, where there is no regression
    hair: float = 1e-12  # the distance of a repeat from the best point
    relative: float = 1e-5  # a smaller difference is a solver's tolerance, not noise
    of_spread: float = 1e-9
    luck: float = 3  # a best value that is so many differences below the estimate is no luck
    recent: int = 50  # results whose interquartile range counts as such a difference too
    witnesses: int = 5  # the nearest results, whose median a low value or estimate must agree with
    outlier: float = 8  # median absolute residuals: over five deviations of normal noise
    trimmings: int = 3
    results: int = 3000  # kept for the regression, which has D^2 / 2 terms and so stops at
    regression_dimension: int = 20
    points_per_term: int = 4
    spare_points: int = 20
    misfit: float = 1.25  # times the least misfit so far: the quadratic no longer holds
    clear_curvature: float = 6  # times D standard errors


@dataclass(frozen=True)
class FrontSettings:
    """Tuned on instances 1 to 3 of bbob-biobj. Losses are scaled so that the front spans 0 to 1."""

    margin: float = 0.1  # of the reference point beyond the front, so that its ends count
    farthest: float = 1e6  # a worse loss counts as this
    size: int = 1500  # the most points of the front that the search works with
    latest: int = 800  # results that it keeps beside them
    # For 2 to 6 objectives, the points of the front that are cut into boxes: around a step, and by the survey.
    neighbours: tuple[int, ...] = (16, 16, 10, 8, 6)
    surveyed: tuple[int, ...] = (100, 40, 16, 10, 8)
    credited: int = 32  # results of one `tell` whose gain is computed
    spread_sample: int = 100
    fading_spread: float = 2  # the power of the front's size by which the spread of other results counts less
    boldness: float = 1.5
    sharpest_bend: float = 1  # of the survey's warps: a front needs all values modelled well, not only the best
    reference_quantile: float = 0.5  # of the results; the survey's reference point is no better
    worthwhile: float = 1e-3  # a gain that keeps the survey its share
    warm_start: PerDimension = (6, 0)  # results that a descent begins with
    end_weight: float = 0.03  # of the other objectives, so that an end does not give up much of them for nothing
    evenness: float = 4  # Dirichlet's parameter for the weights between the ends
    stint: PerDimension = (25, 0)  # evaluations of a descent between the ends
    least_stint: PerDimension = (8, 0)
    drift: float = 1.4  # a descent starts anew when the logarithms of the objectives' scales have moved so far apart
    ages: tuple[float, float, float] = (0, 3, 100)  # evaluations per dimension at which the plan changes
    end_share: float = 1  # for each point of the descent between the ends
    fills: tuple[float, float] = (2, 4)  # likewise, before and after the last of those ages
    by_gain: float = 0.5  # the part of the points that is shared by recent gain
    gain_rate: float = 0.05
    filled: int = 32  # points of one `ask` that get a surrogate each
    blind_width: float = 0.05


@dataclass(frozen=True)
class FillSettings:
    compared: int = 24  # gaps, with three or more objectives
    greed: float = 1.5  # the power of a gap's volume that its chance follows
    discouragement: float = 0.5  # for each earlier try
    window: PerDimension = (6, 10)
    largest_window: int = 100
    first_size: float = 0.1
    quadratic_weight: float = 5
    distrust: float = 1e-3
    first_draws: int = 120
    later_draws: int = 60
    kept: int = 5
    along: tuple[float, float] = (0.1, 0.9)  # of the way from one side of the gap to the other
    step_decades: tuple[float, float] = (-2, -0.5)
    widths: tuple[float, ...] = (0.3, 0.1)
    discrete_moves: float = 0.5  # expected for a draw


FRONT, FILL = FrontSettings(), FillSettings()
SCHEDULE, RUN, NARROW, WIDE = ScheduleSettings(), RunSettings(), NarrowSettings(), WideSettings()
MUTATION, SCAN, NOISE = MutationSettings(), ScanSettings(), NoiseSettings()
VALLEY, REPLAY = ValleySettings(), ReplaySettings()
SURVEY, TURNS, FOCUS, PENALTY = SurveySettings(), TurnSettings(), FocusSettings(), PenaltySettings()
