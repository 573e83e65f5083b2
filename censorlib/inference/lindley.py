"""Lindley's approximation to Bayes estimates, for a batch of samples."""

from collections.abc import Sequence

import numpy as np

from censorlib.core import Array, CensorlibError, Estimates, GridPosterior, Target
from censorlib.core.likelihood import log_likelihood
from censorlib.core.losses import Loss, is_signed_mean
from censorlib.inference.bayes_estimates import TargetPosterior


@np.errstate(all="ignore")
def lindley(
    engine: GridPosterior, fits: Estimates, requests: Sequence[tuple[Target, Loss]]
) -> Array:
    """Approximate estimates, a column a request; NaN where the expansion leaves the range.

    The expansion is about the MLE, in the parameters that the prior names. Along axes on which
    the observed information is the identity, it reads

        E[g] = g + laplacian(g) / 2 + grad(g) . grad(log prior + laplacian(log L) / 2).
    """
    family, (count, d) = fits.family, fits.point.shape
    if family.threshold or family.upper_threshold:
        raise CensorlibError(
            "Lindley's approximation needs an interior maximum of a regular likelihood, and the "
            f"support of {family.__name__} ends at a parameter"
        )
    logs, stencil = family.logs()[:, None], np.column_stack([np.zeros(d), np.eye(d), -np.eye(d)])

    # Central differences on the stencil, not yet divided by the step or its square.
    def gradient(values: Array) -> Array:
        return (values[..., 1 : d + 1] - values[..., d + 1 :]) / 2

    def laplacian(values: Array) -> Array:
        return values[..., 1:].sum(axis=-1) - 2 * d * values[..., 0]

    nearby = fits.point[:, :, None] + 1e-4 * fits.covariance_root @ stencil
    nudged = family.at(list(nearby.swapaxes(0, 1)))
    stated = np.stack(engine.prior_coordinates(nudged), axis=1)
    axes = gradient(stated) / 1e-4
    h = 0.004 / np.maximum(np.abs(axes * logs).max(axis=(1, 2)), 0.4)
    # Straight lines in the parameters themselves, two steps deep.
    paths = (stencil[:, :, None] + stencil[:, None, :]).reshape(d, -1)
    shifts = h[:, None, None] * (axes @ paths)
    points = stated[:, :, :1] + np.where(logs, np.log1p(shifts), shifts)
    models = engine.model(list(points.swapaxes(0, 1)))
    _, first, back = np.unique(paths, axis=1, return_index=True, return_inverse=True)
    distinct = [x[:, first] for x in models.coordinates]
    loglik = log_likelihood(family, fits.batch, np.arange(count), distinct)[:, back.ravel()]
    curvature = laplacian(loglik.reshape(count, 2 * d + 1, -1)) / h[:, None] ** 2
    near = points[:, :, : 2 * d + 1]
    # Less the Jacobian, this is a density in the parameters rather than in their logarithms.
    log_prior = engine.log_prior(list(near.swapaxes(0, 1))) - (near * logs).sum(axis=1)
    drift = gradient(log_prior + curvature / 2)

    model, columns = engine.model(list(near.swapaxes(0, 1))), []
    for target, loss in requests:
        if loss.has_rule:
            post = TargetPosterior(
                engine, target, lambda *x: lindley(engine, fits, [x])[:, 0], None
            )
            columns.append(post.apply(loss))
            continue
        y, signed = target.linked(model), is_signed_mean(target, loss)
        log_g = y if signed else loss.log_kernel(target.link, y)
        change = log_g - log_g[:, :1] if signed else np.expm1(log_g - log_g[:, :1])
        correction = (laplacian(change) / 2 + (gradient(change) * drift).sum(axis=1)) / h**2
        if signed:
            columns.append(y[:, 0] + correction)
        else:
            columns.append(loss.from_log_mean(log_g[:, 0] + np.log1p(correction)))
    return np.where(fits.exists[:, None], np.column_stack(columns), np.nan)
