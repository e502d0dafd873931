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
  if (family == "cox") colnames(y) <- c("time", "status")
  passes <- if (tolerance < 1e-7) 1e7 else 1e5
  run <- function(solver, ...) {
    solver(x, y, family = family, alpha = alpha, lambda = lambdas, penalty.factor = penalty,
           thresh = tolerance, maxit = passes, ...)
  }
  if (is.null(foldid)) return(path_arrays(run(glmnet::glmnet), p))

  cv <- run(glmnet::cv.glmnet, foldid = foldid)
  # cv.glmnet leaves out the lambdas that it could not score; they are NA here.
  scored <- match(cv$glmnet.fit$lambda, cv$lambda)
  c(path_arrays(cv$glmnet.fit, p), list(cv_mean = cv$cvm[scored], cv_se = cv$cvsd[scored]))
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
