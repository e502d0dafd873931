# The knockoff filter in plain R, to compare with vineko-bridge. It needs glmnet, and kde1d for the margins.
#
#   Rscript select.R X.csv knockoffs.csv y.csv folds.csv OUTPUT_FOLDER [FDR] [TOLERANCE]
#
# Each file has a header; y and folds have one column. It writes
#   statistics.csv  each variable's W (unscaled lasso coefficients at lambda.min), the threshold, and whether selected
#   margins.csv     each value of X under its column's kde1d CDF

fitted_cdfs <- function(x) {
  apply(x, 2, function(column) kde1d::pkde1d(column, kde1d::kde1d(column)))
}

lasso_statistic <- function(x, knockoffs, y, folds, tolerance = 1e-7) {
  settings <- list(thresh = tolerance, maxit = 1e7)
  if (utils::packageVersion("glmnet") >= "5.0") settings <- list(control = settings)
  run <- function(...) glmnet::cv.glmnet(cbind(x, knockoffs), y, foldid = match(folds, sort(unique(folds))), ...)
  fit <- do.call(run, settings)
  sizes <- matrix(abs(as.numeric(stats::coef(fit, s = "lambda.min"))[-1]), ncol = 2)
  sizes[, 1] - sizes[, 2]
}

knockoff_plus_threshold <- function(w, fdr) {
  candidates <- abs(w[w != 0])
  estimates <- vapply(candidates, function(t) (1 + sum(w <= -t)) / sum(w >= t), numeric(1))
  min(candidates[estimates <= fdr], Inf)
}

main <- function(arguments) {
  if (!length(arguments) %in% 5:7) {
    stop("usage: Rscript select.R X.csv knockoffs.csv y.csv folds.csv OUTPUT_FOLDER [FDR] [TOLERANCE]", call. = FALSE)
  }
  tables <- lapply(arguments[1:4], function(path) as.matrix(utils::read.csv(path, check.names = FALSE)))
  settings <- c(fdr = 0.1, tolerance = 1e-7)
  settings[seq_len(length(arguments) - 5)] <- as.numeric(arguments[-(1:5)])
  x <- tables[[1]]
  w <- lasso_statistic(x, tables[[2]], tables[[3]][, 1], tables[[4]][, 1], settings[["tolerance"]])
  threshold <- knockoff_plus_threshold(w, settings[["fdr"]])

  dir.create(arguments[5], showWarnings = FALSE, recursive = TRUE)
  save <- function(table, name) utils::write.csv(table, file.path(arguments[5], name), row.names = FALSE)
  save(data.frame(variable = colnames(x), W = w, threshold = threshold, selected = w >= threshold), "statistics.csv")
  if (requireNamespace("kde1d", quietly = TRUE)) {
    save(fitted_cdfs(x), "margins.csv")
  } else {
    message("kde1d is not installed, so the margins are left out.")
  }
  cat("Selected:", colnames(x)[w >= threshold], "\n")
}

if (sys.nframe() == 0) main(commandArgs(trailingOnly = TRUE))
