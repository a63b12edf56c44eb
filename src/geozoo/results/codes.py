"""Every kind of finding: what it does to the verdict, what it means, and what to do."""

from enum import Enum, unique
from typing import Literal

type Severity = Literal["unconverged", "unusable", "caution"]


@unique
class Effect(Enum):
    """A finding's severity, and the verdict that it gives. The gravest comes first."""

    UNCONVERGED = "unconverged", "NOT CONVERGED: do not use these numbers."
    NO_COMPARISON = "unconverged", "COMPARISON NOT RELIABLE: do not use the model probabilities."
    NO_SCORE = "unconverged", "NOT CONVERGED: do not use the cross-validation's score."
    WRONG_INPUT = (
        "unusable",
        "INPUTS CONTRADICTED: the data contradict what the study states. Do not use these numbers.",
    )
    BAD_DATA = "unusable", "BAD DATA: faulty or missing data decide the answer. Do not use it."
    UNSUPPORTED = (
        "unusable",
        "NOT SUPPORTED: the answer stands on something that cannot be relied on. Do not use it.",
    )
    POOR_FIT = (
        "unusable",
        "POOR FIT: the model does not explain the data. Do not use these numbers.",
    )
    CONTRADICTED = (
        "unusable",
        "CONTRADICTED BY THE GROUND: known values fall outside the intervals. Do not rely on them.",
    )
    NO_USE = (
        "unusable",
        "WORSE THAN ITS BASELINE: the answer is better without the geophysics. Do not use it.",
    )
    CAUTION = "caution", "This result can be used, once you have read its cautions."

    def __init__(self, severity: Severity, sentence: str) -> None:
        self.severity = severity
        self.sentence = sentence


@unique
class Code(Enum):
    """The table of findings. A code is saved as its name in lower case, so never rename one."""

    def __init__(self, effect: Effect, meaning: str, action: str) -> None:
        self.effect = effect
        self.meaning = meaning
        self.action = action

    def __str__(self) -> str:
        return self.name.lower()

    # The sampler
    TOO_FEW_DRAWS = (
        Effect.UNCONVERGED,
        "The draws are too few, never moved, or hold NaN.",
        "Take more draws.",
    )
    CHAINS_DISAGREE = Effect.UNCONVERGED, "R-hat is 1.01 or more.", "Take more draws, or try SMC."
    FEW_EFFECTIVE_DRAWS = (
        Effect.UNCONVERGED,
        "A value has 400 effective draws or fewer.",
        "Take more draws.",
    )
    DIVERGENCES = (
        Effect.UNCONVERGED,
        "Some draws diverged.",
        "Raise target_accept, or narrow the priors.",
    )
    ONE_CHAIN = Effect.UNCONVERGED, "One chain cannot show convergence.", "Run four."
    FROZEN_VARIABLE = Effect.UNCONVERGED, "A free variable never changed.", "Use SMC."
    NAN_DENSITY = Effect.UNCONVERGED, "The density is NaN at some draws.", "Narrow the priors."
    POOR_APPROXIMATION = (
        Effect.UNCONVERGED,
        "The Laplace or the quick approximation is unlike the posterior.",
        "Use NUTS.",
    )
    APPROXIMATE = (
        Effect.CAUTION,
        "The quick method gave this answer, and it passed its own check.",
        "Confirm it with NUTS before a costly decision.",
    )
    MISSED_MODE = Effect.UNCONVERGED, "Part of the posterior was never visited.", "Use SMC."
    POINT_MASS = (
        Effect.UNCONVERGED,
        "A prior has a point mass, which no sampler of a density visits.",
        "Infer the uncensored value, and clip it afterwards.",
    )
    INCONSISTENT_PRIOR = (
        Effect.UNCONVERGED,
        "A custom prior's draws and its density disagree.",
        "Mend whichever is wrong.",
    )
    SAMPLER_FAILED = (
        Effect.UNCONVERGED,
        "An earlier release found the sampling unsound, and saved no code.",
        "Follow the finding's text.",
    )
    MANY_TRACES_FAILED = (
        Effect.UNCONVERGED,
        "Over 2% of a survey's traces did not converge.",
        "Raise survey.effective_draws, or check the noise.",
    )
    TRACES_FAILED = (
        Effect.CAUTION,
        "A few of a survey's traces did not converge, and are gaps.",
        "Raise survey.effective_draws, or check the noise.",
    )

    # An iterated prior
    PRIOR_RAN_AWAY = (
        Effect.UNCONVERGED,
        "The iterated prior mean has no fixed point.",
        "Use the flat-topped prior.",
    )
    PRIOR_UNDETERMINED = (
        Effect.UNCONVERGED,
        "The data cannot pin down an iterated variable.",
        "Iterate fewer variables.",
    )
    PRIOR_UNSETTLED = (
        Effect.UNCONVERGED,
        "The iterated prior mean was still moving.",
        "Allow more inversions.",
    )
    ITERATION_UNSOUND = (
        Effect.CAUTION,
        "A study's iterated or flat-topped answer is unsound.",
        "Use the answer under the stated prior, which is not affected.",
    )

    # Evidence and comparisons
    EVIDENCE_IMPRECISE = (
        Effect.NO_COMPARISON,
        "The evidence's error is large or unknown.",
        "Take more draws or particles.",
    )
    EVIDENCE_NOT_GAUSSIAN = (
        Effect.NO_COMPARISON,
        "The posterior is too unlike the Gaussian from which the evidence is estimated.",
        "Use SMC.",
    )
    EVIDENCE_DRAWS_UNSOUND = (
        Effect.NO_COMPARISON,
        "The draws behind a bridge estimate are not the posterior's.",
        "Sample again, or use SMC.",
    )
    ALTERNATIVE_UNCONVERGED = (
        Effect.NO_COMPARISON,
        "An alternative did not converge.",
        "Mend its sampling.",
    )
    COMPARISON_FAILED = (
        Effect.NO_COMPARISON,
        "An earlier release found the comparison unreliable, and saved no code.",
        "Follow the finding's text.",
    )
    PRIOR_NORMALISED = (
        Effect.CAUTION,
        "A prior did not integrate to one, and was normalised.",
        "Check that this is the prior you meant.",
    )
    POTENTIAL_AS_LIKELIHOOD = (
        Effect.CAUTION,
        "A Potential counts as likelihood, so if it is a prior the evidence is off by a constant.",
        "Compare only models that share it.",
    )
    MIXED_MEASURES = (
        Effect.CAUTION,
        "One model gives the data a probability, and another a density.",
        "Check that the density changes little between whole numbers.",
    )
    LOO_DISAGREES = (
        Effect.CAUTION,
        "Leave-one-out and the evidence prefer different models.",
        "Check the widths of the priors.",
    )

    # The fit to the data
    POOR_FIT = (
        Effect.POOR_FIT,
        "The data miss their predictions by more than the noise allows.",
        "Let the noise be inferred, and look for a pattern in the residuals.",
    )
    MANY_TRACES_UNEXPLAINED = (
        Effect.POOR_FIT,
        "The layers do not explain over a fifth of a survey's traces.",
        "Check the polarity, the horizons and the layers.",
    )
    NOISE_HIDES_MISFIT = (
        Effect.POOR_FIT,
        "The fitted noise has swallowed signal.",
        "Check the polarity, the horizons and the layers.",
    )
    AMPLITUDE_MISMATCH = (
        Effect.WRONG_INPUT,
        "The seismic is far stronger or weaker than the tie expects.",
        "Tie the wells to this same volume.",
    )
    POLARITY_MISMATCH = (
        Effect.WRONG_INPUT,
        "The polarity of some or all of the seismic is not the tie's.",
        "Tie the wells to this same volume.",
    )
    TIE_UNSOUND = (
        Effect.UNSUPPORTED,
        "The study stands on a well tie that is not trusted.",
        "Mend the tie.",
    )
    TRACES_UNEXPLAINED = (
        Effect.CAUTION,
        "The layers do not explain some of a survey's traces.",
        "Check the polarity, the horizons and the layers.",
    )
    OUTLIERS = Effect.CAUTION, "Some data lie far from what the model expects.", "Check them."
    NOISE_NOT_AS_STATED = (
        Effect.CAUTION,
        "The fit needs more or less noise than was stated.",
        "Check noise_rms.",
    )
    RESIDUAL_DOMINATES = (
        Effect.CAUTION,
        "The residual field takes most of the anomaly.",
        "Check the density contrast.",
    )
    RESIDUAL_CANCELS = (
        Effect.CAUTION,
        "The residual field or the regional cancels much of the fill's pull.",
        "Check the boreholes and the density contrast.",
    )

    # What the study states
    UNREDUCED = (
        Effect.WRONG_INPUT,
        "The anomaly follows the terrain closely, as unreduced gravity does.",
        "Add the terrain or the water as a layer, or give a Bouguer anomaly.",
    )
    WRONG_SIGN = (
        Effect.WRONG_INPUT,
        "The data fit far better with the opposite sign or polarity.",
        "Check the data's sign, the density contrast's, or the polarity.",
    )
    STATED_VALUE_CONTRADICTED = (
        Effect.WRONG_INPUT,
        "A contrast, velocity, scale or other stated value has left its prior.",
        "Check that value, and the data's units.",
    )
    UNPHYSICAL_VALUE = (
        Effect.WRONG_INPUT,
        "An inferred value is one that the ground cannot have.",
        "Check the data's units, and what has been taken out of them.",
    )
    SIGNAL_CANCELLED = (
        Effect.WRONG_INPUT,
        "A nuisance term, such as the residual field or the noise, does the model's work.",
        "Check the signs, the units and any known depths.",
    )
    BEDS_NOT_FOLLOWED = (
        Effect.UNSUPPORTED,
        "The beds dip so far from the window that the prior is that of other rocks.",
        "Give horizons that follow them, in two-way time.",
    )
    FAR_EXTRAPOLATED = (
        Effect.UNSUPPORTED,
        "A trend is carried so far beyond where it was fitted that it decides the answer.",
        "Fit it over the depths that you invert, or make it level.",
    )

    # Faulty and missing data
    DATUM_DECIDES = (
        Effect.BAD_DATA,
        "One or a few wild data, which the text names, decide the answer.",
        "Correct or remove them.",
    )
    NOT_DATA = (
        Effect.BAD_DATA,
        "Samples that are muted, tapered, clipped or null were needed for the answer.",
        "Move the window off them, or use another volume.",
    )
    NO_SIGNAL = (
        Effect.BAD_DATA,
        "The data show nothing that the model could explain where it looks.",
        "Check the horizon, the window and the positions.",
    )
    MOSTLY_GAPS = (
        Effect.BAD_DATA,
        "Most of the area has no answer, so a total means little.",
        "Narrow the study to where there are data.",
    )
    REPEATS_DISAGREE = (
        Effect.CAUTION,
        "Readings at one place disagree by more than their noise allows.",
        "Check the lines that the text names.",
    )
    SAMPLES_LEFT_OUT = (
        Effect.CAUTION,
        "Samples that are muted, tapered or null were left out, or their traces are blank.",
        "Check that the rest cover the target.",
    )

    # Tests against the ground
    FIT_UNCONVERGED = (
        Effect.NO_SCORE,
        "A cross-validation's full fit did not converge.",
        "Mend its sampling.",
    )
    REFIT_UNCONVERGED = (
        Effect.NO_SCORE,
        "One of a cross-validation's refits did not converge.",
        "Take more draws.",
    )
    SCORE_CONTRADICTS = (
        Effect.CONTRADICTED,
        "Hidden values miss their intervals beyond chance.",
        "Check those values, and the model's assumptions.",
    )
    WELL_CONTRADICTS = (
        Effect.CONTRADICTED,
        "A well's reading cannot be reconciled with the geophysics.",
        "Check its units and position, and the rocks.",
    )
    BELOW_BASELINE = (
        Effect.NO_USE,
        "The model predicts hidden values clearly worse than its baseline does.",
        "Use the baseline, and check the model's assumptions.",
    )
    WELL_OUTSIDE_RANGE = (
        Effect.CAUTION,
        "A well lies just outside what the geophysics allows.",
        "Check the well, and the rocks' properties.",
    )
    HIDDEN_LOGS_MISSED = (
        Effect.CAUTION,
        "A tie's hidden logs fall outside their intervals too often.",
        "See `geozoo crossvalidate`.",
    )
    NO_SKILL = (
        Effect.CAUTION,
        "The trace predicts hidden logs no better than their prior.",
        "Improve the tie.",
    )
    UNTESTED = (
        Effect.CAUTION,
        "No blind test stands behind a prediction.",
        "Give what the test needs.",
    )

    # The prior
    PRIOR_CONFLICT = (
        Effect.CAUTION,
        "The data lie far from what the prior expects.",
        "Check the units and the stated values, and widen the priors.",
    )
    RESTS_ON_PRIOR = (
        Effect.CAUTION,
        "An answer rests on the prior more than on the data.",
        "Try other priors that you could defend.",
    )
    AT_LIMIT = (
        Effect.CAUTION,
        "A value presses on a limit of its prior or its search.",
        "Widen the limit.",
    )
    CLOSE_DECISION = (
        Effect.CAUTION,
        "The decision is within sampling error of going the other way.",
        "Take more draws.",
    )
    LENGTH_ASSUMED = (
        Effect.CAUTION,
        "The maps show no correlation length, so one is assumed.",
        "Set survey.correlation_length_m.",
    )
    DIPPING_BEDS = (
        Effect.CAUTION,
        "The beds dip across the window, so the same ones come out differently along it.",
        "Give horizons that follow them.",
    )
    WELLS_KRIGED = (
        Effect.CAUTION,
        "The wells are predicted better by kriging than by the seismic, so the maps are kriged.",
        "Check the rocks, the wavelet and the horizons, or accept what the wells alone say.",
    )
    EXTRAPOLATED = (
        Effect.CAUTION,
        "A law, table or wavelet is used beyond where it is known to hold.",
        "Extend it, or narrow the study.",
    )

    # What the model covers
    EDGE_EFFECT = (
        Effect.CAUTION,
        "The answer lies near an edge or a gap of the grid or the seismic.",
        "Widen the area.",
    )
    OFF_THE_LINE = (
        Effect.CAUTION,
        "Something lies off the line, and is taken to be on it.",
        "Check that nothing changes across the line.",
    )
    LINE_AS_MAP = (
        Effect.CAUTION,
        "Stations along one line are inverted as a map.",
        "Give the line's ends.",
    )
    OPPOSITE_SIGN = (
        Effect.CAUTION,
        "The anomaly's sign is opposite to the density contrast's.",
        "Check both signs, and the regional.",
    )
    FOLLOWS_TERRAIN = (
        Effect.CAUTION,
        "Part of the anomaly follows the terrain.",
        "Check its reduction, and the density that it used.",
    )
    BELOW_SLAB = (
        Effect.CAUTION,
        "A Bouguer slab with kriging predicts the hidden depths better.",
        "Check the contrast and the regional, or use the slab.",
    )
    REGIONAL_SUSPECTED = Effect.CAUTION, "The anomaly never comes near zero.", "Set basin.regional."
    GAPS = (
        Effect.CAUTION,
        "Part of the area has no usable data, and so no answer of its own.",
        "Allow for them in any total.",
    )
    NOTHING_FOUND = (
        Effect.CAUTION,
        "The data show almost none of what was sought, such as sand, fill or a source.",
        "Check their units and positions, and the contrast at a well.",
    )
    SAND_NOT_PREDICTED = (
        Effect.CAUTION,
        "The logs cannot tell sand from other rock.",
        "Check the tie's cut-offs.",
    )
    ANGLE_MISMATCH = (
        Effect.CAUTION,
        "The seismic's angle does not suit the model or the wavelet.",
        "Use a nearer stack, or tie this one.",
    )
    TIME_DEPTH_EXACT = (
        Effect.CAUTION,
        "The time-depth table is taken as exact.",
        "Give seismic.depth_error_m.",
    )

    # A well tie
    TIE_NO_BETTER_THAN_CHANCE = (
        Effect.UNSUPPORTED,
        "Unrelated logs could explain as much of the trace.",
        "Check the position, the time-depth relation and the logs.",
    )
    POOR_TIE = (
        Effect.CAUTION,
        "The synthetic correlates poorly with the trace.",
        "Check the position, the time-depth relation and the logs.",
    )
    SHORT_WINDOW = (
        Effect.CAUTION,
        "The window is under twice the wavelet's length.",
        "Widen the window, or shorten the wavelet.",
    )
    REVERSED_WAVELET = (
        Effect.CAUTION,
        "The wavelet is nearly upside down.",
        "Check the seismic's polarity.",
    )
    USELESS_TIE = (
        Effect.UNSUPPORTED,
        "The wavelet is little better than a guess: every well ties poorly, or its phase is open.",
        "Check the position, the time-depth relation and the logs.",
    )
    FROM_TIE = (
        Effect.CAUTION,
        "The tie that this study uses has a caution of its own.",
        "See the tie's report.",
    )

    # Input files
    INPUT_LEFT_OUT = Effect.CAUTION, "Part of a file is not used.", "Check that it is not needed."
    INPUT_ASSUMED = (
        Effect.CAUTION,
        "A file leaves something unsaid, and it is assumed.",
        "Confirm it with a key.",
    )
    INPUT_UNLIKELY = (
        Effect.CAUTION,
        "A file's values are possible but unusual.",
        "Check their units and columns.",
    )
    INPUT_INCONSISTENT = (
        Effect.CAUTION,
        "A file disagrees with itself, with another file or with a key.",
        "Check which is right.",
    )
    UNCODED = (
        Effect.CAUTION,
        "An earlier release gave this warning, and saved no code.",
        "Follow the finding's text.",
    )
