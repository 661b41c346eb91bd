"""The figure of the likelihood along one quantity."""

from matplotlib.axes import Axes

from vivax_bayes.assessment.priors.profile import SUPPORT_DROP, LikelihoodProfile
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Language, Words

_MIN_RATIO_FOR_LOG_AXIS = 100  # of the greatest value to the least
_MIN_DEPTH_SHOWN = 4.0  # log-likelihood; so that a flat curve looks flat


def plot_profile(profile: LikelihoodProfile, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Draw the likelihood along one quantity, over its 95% intervals before and after the counts.

    Parameters
    ----------
    profile
        The result of `profile_likelihood`.
    ax
        The axes to draw on. The default is a new figure.
    lang
        ``"en"`` or ``"ko"``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. The counts allow any value at which the curve is above the dashed line.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> vb.plot_profile(vb.profile_likelihood("fit.nc", "outside"))  # doctest: +SKIP
    """
    words = Words(lang)
    ax = style.resolve_one_axes(ax, words)
    values = profile.curve["value"]
    heights = profile.curve["log_likelihood"]
    if 0 < _MIN_RATIO_FOR_LOG_AXIS * values.min() < values.max():
        ax.set_xscale("log")
    ax.plot(values, heights, "o-", color=style.INK, markersize=3, zorder=3)
    limits = ax.get_xlim()
    ax.axvspan(*profile.prior_interval, color=style.FAINT, alpha=0.4, lw=0, label=words("profile.prior"))
    ax.axvspan(
        *profile.posterior_interval, color=style.SKY, alpha=0.35, lw=0, label=words("profile.posterior")
    )
    style.draw_reference_line(ax, y=-SUPPORT_DROP)
    depth = max(-heights.min(), _MIN_DEPTH_SHOWN)
    ax.set(xlim=limits, ylim=(-1.05 * depth, 0.05 * depth))
    style.set_number_ticks(ax.xaxis, words)
    style.set_number_ticks(ax.yaxis, words)
    style.add_legend(ax)
    return style.finish_axes(ax, words, profile.quantity, words("profile.axis"), synthetic=profile.synthetic)
