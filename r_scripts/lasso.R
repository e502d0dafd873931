# The lasso path by glmnet. Usage: source("lasso.R"); fit_lasso(x, y, foldid = rep_len(1:10, nrow(x)))

# Fit the path, and cross-validate it if `foldid` (1, 2, ... for each row) is given.
#
# y is a vector; for "cox" it is a matrix of two columns, time and event.
# The result holds `lambdas` (L), `coefficients` (p x L x K) and `intercepts` (L x K), where K is the number of
# classes for "multinomial" and 1 otherwise. With folds it also holds `cv_mean` and `cv_se`.
fit_lasso <- function(x, y, family = "gaussian", foldid = NULL, alpha = 1, lambdas = NULL,
                      penalty = rep(1, ncol(x)), tolerance = 1e-7) {
  p <- ncol(x)
  if (p == 1) {
    # glmnet needs two columns. A constant one never enters, and an equal factor keeps the penalty's scale.
    penalty <- rep(penalty, 2)
    x <- cbind(x, 0)
  }
  if (family == "cox") y <- ranked_times(y)
  settings <- solver_settings(family, tolerance)
  fit <- function(solver, ...) {
    solver(x, y, family = family, alpha = alpha, lambda = lambdas, penalty.factor = penalty, ...)
  }
  if (is.null(foldid)) return(path_arrays(do.call(fit, c(list(glmnet::glmnet), settings)), p))

  cv <- do.call(fit, c(list(glmnet::cv.glmnet, foldid = foldid), settings))
  # cv.glmnet leaves out the lambdas that it could not score; they are NA here.
  scored <- match(cv$glmnet.fit$lambda, cv$lambda)
  c(path_arrays(cv$glmnet.fit, p), list(cv_mean = cv$cvm[scored], cv_se = cv$cvsd[scored]))
}

# The Cox likelihood depends only on the order of the times, but glmnet's result depends on their unit: it keeps a
# censored row at risk for a tied event by adding 2e-14 to its time, which rounding loses on large times and which
# reorders tiny ones. So it gets ranks, with each censored row half a step later.
ranked_times <- function(y) {
  cbind(time = rank(y[, 1], ties.method = "min") + (y[, 2] == 0) / 2, status = y[, 2])
}

# The arguments for convergence and ties, in the form that a glmnet with the `known` arguments takes. Version 5 moves
# the first into `control`, and announces Efron's rule as the default for ties. Both engines use Breslow's.
solver_settings <- function(family, tolerance, known = names(formals(glmnet::glmnet))) {
  settings <- list(thresh = tolerance, maxit = if (tolerance < 1e-7) 1e7 else 1e5)
  if ("control" %in% known) settings <- list(control = settings)
  if (family == "cox" && "cox.ties" %in% known) settings$cox.ties <- "breslow"
  settings
}

# The first p coefficients of a glmnet fit, and its intercepts, as dense arrays.
path_arrays <- function(fit, p) {
  classes <- if (is.list(fit$beta)) fit$beta else list(fit$beta)
  steps <- length(fit$lambda)
  dense <- lapply(classes, function(beta) as.matrix(beta)[seq_len(p), ])
  list(
    lambdas = fit$lambda,
    coefficients = array(unlist(dense, use.names = FALSE), c(p, steps, length(classes))),
    intercepts = matrix(if (is.null(fit$a0)) 0 else t(fit$a0), steps, length(classes))
  )
}
