# Margins by kde1d. Usage: source("margins.R"); fit_margin(rexp(500), lower = 0)

# Fit a kernel density to x. `lower` and `upper` bound its support; NaN means no bound.
# The grid and its values describe the fit in full, so it can be evaluated without R.
fit_margin <- function(x, lower = NaN, upper = NaN) {
  fit <- kde1d::kde1d(x, xmin = lower, xmax = upper)
  list(grid_points = fit$grid_points, values = fit$values, bandwidth = fit$bw)
}
